"""The bounds on what the bridge holds for a slow broker."""

import asyncio
import json

from noroshi_platform.mqtt import outbox
from noroshi_platform.system.connection import Connection


async def drain(box):
    """What is published, up to the word of a loss."""
    published = []
    while not published or published[-1][0] != "events/overflow":
        with await box.take(lambda lost: box.put_event("overflow", lambda: {"lost": lost})) as (topic, data):
            published.append((topic, json.loads(data)))
    return published


def test_a_full_outbox_loses_the_newest_says_how_many_and_still_answers():
    box = outbox.Outbox(counts := Connection("broker"))
    with box.opened():
        for number in range(12):
            box.put_event("data", lambda number=number: {"number": number, "payload": "0" * 2**20})
        for _ in range(outbox.MAX_REPLIES + 5):
            box.put_reply({})
        published = asyncio.run(drain(box))
    assert published[: outbox.MAX_REPLIES] == [("replies", {})] * outbox.MAX_REPLIES
    assert [event["number"] for _, event in published[outbox.MAX_REPLIES : -1]] == list(range(8))
    assert (published[-1][1], counts.unsent, counts.sent) == ({"lost": 4}, 9, len(published))


def test_an_event_that_waited_too_long_is_not_published(monkeypatch):
    box = outbox.Outbox(Connection("broker"))
    with box.opened():
        monkeypatch.setattr(outbox, "MAX_WAIT", -1)
        box.put_event("data", dict)
        box.put_event("data", dict)

        def tell(lost):
            monkeypatch.undo()
            box.put_event("overflow", lambda: {"lost": lost})

        with asyncio.run(box.take(tell)) as published:
            assert published == ("events/overflow", b'{"lost":2}')
