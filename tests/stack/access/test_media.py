"""A medium that exists only as a row of the table works between whole stations."""

import pytest

from noroshi import DropError, Reason
from noroshi.access.media import ITS_G5, MEDIA, Medium
from noroshi.wire.ethernet import HEADER_SIZE
from support.frames import east
from support.pki import Pki
from support.world import World, deliveries, request

SMALL = Medium(kind="small", signs=True, max_payload=600, uses_dcc=False)
UNSIGNED = Medium(kind="unsigned", signs=False)
SILENT = Medium(kind="silent", carries_geonet=False)


@pytest.fixture(autouse=True)
def rows(monkeypatch):
    for medium in (SMALL, UNSIGNED, SILENT):
        monkeypatch.setitem(MEDIA, medium.kind, medium)


def pair(*media, **options):
    """Two stations that sign and trust each other, with one radio of each medium."""
    world = World()
    pki = Pki()
    radios = {medium.kind: medium.kind for medium in media}
    sender, receiver = (
        world.station(east(metres), radios=radios, trust=pki.trust, credentials=pki.credentials(), **options)
        for metres in (0, 100)
    )
    world.run(0.5)
    return world, sender, receiver


@pytest.mark.parametrize(("medium", "trust"), [(SMALL, "trusted"), (UNSIGNED, "unsigned")])
def test_packets_and_cams_are_signed_as_the_row_says(medium, trust):
    world, sender, receiver = pair(medium, cams=True)
    sender.send(request())
    world.run(2)
    assert [event.packet.trust for event in deliveries(receiver)] == [trust]
    assert receiver.station.counts.messages["cam"] >= 2
    assert world.basics() == []


def test_no_frame_passes_the_largest_payload_once_it_is_signed():
    world, sender, receiver = pair(SMALL)
    refusals = []
    sizes = range(0, SMALL.max_payload, 10)
    for size in sizes:
        try:
            sender.send(request(payload=bytes(size)))
        except DropError as refusal:
            refusals.append(refusal.reason)
        world.run(0.3)
    assert set(refusals) == {Reason.TOO_LONG}
    assert len(deliveries(receiver)) == len(sizes) - len(refusals)
    longest = max(len(sent.frame) for sent in world.sent) - HEADER_SIZE
    assert SMALL.max_payload - 50 < longest <= SMALL.max_payload


@pytest.mark.parametrize(("medium", "later"), [(SMALL, "sent"), (ITS_G5, "queued")])
def test_only_a_medium_with_dcc_makes_a_burst_wait(medium, later):
    _, sender, _ = pair(medium)
    assert [sender.send(request()) for _ in range(5)][1:] == [later] * 4


def test_a_long_packet_leaves_only_by_the_radio_that_has_room():
    world, sender, receiver = pair(SMALL, ITS_G5)
    sender.send(request(payload=bytes(700)))
    world.run(1)
    assert [event.radio for event in deliveries(receiver)] == [ITS_G5.kind]


def test_a_medium_without_geonetworking_gets_no_packet():
    world, sender, _ = pair(SILENT, cams=True)
    with pytest.raises(DropError) as refusal:
        sender.send(request())
    world.run(5)
    assert refusal.value.reason is Reason.NO_RADIO
    assert world.sent == []
