"""No frame, however cut or corrupted, raises: each is delivered or counted under one reason."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi import Area, Reason
from noroshi.wire.dissect import dissect
from noroshi_platform.schema.listing import LISTS
from noroshi_tools.captures.files import read_records
from noroshi_tools.captures.link_types import to_ethernet
from support.answers import event_json, frame_json, list_json
from support.effort import examples
from support.frames import TOKYO, cam, east, one_of_each_message, signed
from support.needs import data, data_names
from support.world import World, request


def damaged(frame, random, count):
    for _ in range(count):
        copy = bytearray(frame)
        for _ in range(random.choice((1, 1, 2, 5, 20))):
            at = random.randrange(12, len(copy))
            copy[at] = random.choice(
                (0, 255, 0x80, random.randrange(256), copy[at] ^ 1 << random.randrange(8))
            )
        yield bytes(copy)


def survive(frames, at=TOKYO):
    world = World()
    node = world.station(at)
    count = 0
    for count, frame in enumerate(frames, 1):
        parts = dissect(frame)
        frame_json(parts)
        node.receive(parts)
        world.run(0.5)
        if count % 20 == 0:
            for name in LISTS:
                list_json(node.station, name, node.now(), Area.circle(at, 1e6))
    for event in node.events:
        event_json(event)
    counts = node.station.counts
    assert counts.frames_received == count == counts.frames_delivered + counts.drops.total()
    for reason in counts.drops:
        assert isinstance(reason, Reason)
    return counts


def every_kind_of_frame():
    world = World()
    nodes = world.chain(3)
    nodes[0].send(request("guc", destination=nodes[2].station.address))
    nodes[0].send(request("gac", area=Area("ellipse", east(800), 90, 40, 20)))
    nodes[0].send(request("tsb", store_carry_forward=True))
    world.run(1)
    return {sent.parts.packet.kind.value: sent.frame for sent in world.sent} | one_of_each_message()


FRAMES = every_kind_of_frame()


@pytest.mark.parametrize("wrap", [bytes, signed])
@pytest.mark.parametrize("name", FRAMES)
def test_every_cut_of_a_frame_is_truncated(name, wrap):
    frame = wrap(FRAMES[name])
    assert survive(frame[:length] for length in range(len(frame))).drops == {"truncated": len(frame)}


@pytest.mark.parametrize("name", FRAMES)
def test_corrupted_frames_of_every_kind(name):
    random = Random(name)
    counts = survive(
        [*damaged(FRAMES[name], random, examples(600)), *damaged(signed(FRAMES[name]), random, examples(200))]
    )
    assert len(counts.drops) >= 3


@pytest.mark.parametrize("name", data_names("captures/*.pcap*"))
def test_corrupted_real_frames(name):
    frames = [to_ethernet(record) for record in read_records(data(name))][:12]
    random = Random(name)
    corrupted = [each for frame in frames for each in damaged(frame, random, examples(600) // len(frames))]
    assert survive(corrupted, at=dissect(frames[0]).packet.source.position).drops


@given(st.integers(0, 60), st.binary(max_size=300))
def test_a_good_start_followed_by_anything(kept, rest):
    assert survive([cam(1)[:kept] + rest, signed(cam(1))[:kept] + rest]).frames_received == 2


def test_an_oversized_frame_is_refused():
    assert survive([cam(1) + bytes(3000)]).drops == {"oversized": 1}
