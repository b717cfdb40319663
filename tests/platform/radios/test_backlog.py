"""What a station that is behind reads first, in virtual time."""

import itertools
from random import Random

import pytest

from noroshi.geo import Area
from noroshi.geonet.request import SendRequest
from noroshi.messages.registry import DENM, SPATEM
from noroshi.wire.dissect import dissect
from noroshi.wire.glance import glance
from noroshi_platform.radios.backlog import MAX_WAIT, Backlog
from support.effort import examples
from support.floods import KINDS, flood_of, warning
from support.frames import TOKYO, beacon, cam, denm_payload, one_of_each_message, shb, signed
from support.pki import Pki
from support.t109 import basic_frame
from support.world import World

TURN = 0.01  # s


@pytest.mark.parametrize("signs", [False, True])
@pytest.mark.parametrize("transport", ["shb", "tsb", "gbc", "gac", "guc"])
def test_a_glance_finds_a_denm_under_every_header(transport, signs):
    world, pki, payload = World(), Pki(), denm_payload()
    sender, receiver = world.chain(2, 100, credentials=pki.credentials() if signs else None)
    where = {"gbc": {"area": Area.circle(TOKYO, 500)}, "guc": {"destination": receiver.station.address}}
    where["gac"] = {"area": Area.circle(receiver.position, 50)}
    sender.send(SendRequest(port=2002, payload=payload, transport=transport, **where.get(transport, {})))
    world.run(0.2)
    frame = next(sent.frame for sent in world.packets(transport))
    tagged = frame[:12] + b"\x81\x00\x00\x05" + frame[12:]
    for each in (frame, tagged):
        assert glance(each) == (DENM.message_id, signs, frame[6:12], sender.station.address, payload[:24])


def test_a_glance_agrees_with_the_dissector_and_never_raises():
    random = Random(1)
    frames = [*one_of_each_message().values(), beacon(7), shb(7, 5000, denm_payload())]
    for frame in [*frames, *map(signed, frames), basic_frame(7)]:
        damaged = [frame[:size] for size in range(len(frame))]
        for _ in range(examples(200)):
            at = random.randrange(len(frame))
            damaged.append(frame[:at] + random.randbytes(1) + frame[at + 1 :])
        for each in (frame, *damaged):
            seen, parts = glance(each), dissect(each)
            if parts.fault is None:
                expected = {"denm": DENM.message_id, "spatem": SPATEM.message_id}.get(
                    parts.message and parts.message.type
                )
                assert (seen and seen.message_id) == expected or parts.message is None
    assert [glance(frame) for frame in frames[-2:]] == [None, None]


def run(flood, others, turns=300, offered=200, served=20):
    """Ten times what the station can take. `others` has a frame for some turns. Gives what was taken when."""
    backlog, frames, taken, shed = Backlog(), itertools.cycle(flood), [], 0
    for turn in range(turns):
        batch = [*itertools.islice(frames, offered), *others.get(turn, ())]
        backlog.add(turn * TURN, [(frame, None) for frame in batch])
        shed += backlog.shed(turn * TURN)
        taken += [(turn, backlog.pop()[0]) for _ in range(served)]
    shed += backlog.shed(turns * TURN + MAX_WAIT)
    assert (len(taken) + shed, bool(backlog)) == (turns * offered + sum(map(len, others.values())), False)
    return taken


@pytest.mark.parametrize("kind", KINDS)
def test_another_senders_new_warning_is_taken_at_once(kind):
    new = {turn: warning(1000 + turn) for turn in range(20, 300, 35)}
    flood = flood_of(kind, 20_000 if "denm" in kind else 200)
    # Also as the flood's own relay passes them on, unless that makes them look just like the flood.
    if kind != "denms_through_one_relay":
        relayed = {turn + 1: warning(turn) for turn in new}
        new |= {turn: frame[:6] + flood[0][6:12] + frame[12:] for turn, frame in relayed.items()}
    assert set(new.items()) <= set(run(flood, {turn: [frame] for turn, frame in new.items()}))


def test_among_invented_senders_a_warning_gets_through_if_it_is_signed_or_repeated():
    repeated, secured = warning(1000), signed(warning(1001))
    taken = run(flood_of("denms_from_many", 30_000), {50: [repeated], 60: [repeated, secured]}, turns=150)
    assert {(60, repeated), (60, secured)} <= set(taken)


def test_denms_go_first_then_spatems_but_nothing_starves():
    messages = one_of_each_message()
    flood = [messages["cam"], messages["spatem"], messages["denm"]]
    taken = [frame for _, frame in run(flood, {}, turns=40)]
    assert [taken.count(frame) for frame in flood] == [100, 200, 500]


def test_a_burst_loses_nothing_and_keeps_its_order():
    backlog, frames = Backlog(), [cam(7) + number.to_bytes(2) for number in range(50)] * 100
    backlog.add(0, [(frame, -60) for frame in frames])
    assert backlog.shed(MAX_WAIT) == 0
    assert list(iter(backlog.pop, None)) == [(frame, -60) for frame in frames]
