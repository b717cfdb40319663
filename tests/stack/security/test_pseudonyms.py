"""A vehicle that changes its pseudonym, as a listener by the road would record it."""

from itertools import groupby, pairwise

import pytest

from noroshi import Area, HazardRequest, PseudonymChanged, PseudonymsConfig
from noroshi.security.signer import Credentials
from support.frames import TOKYO
from support.pki import DAY, NOW, Pki
from support.world import BOTH_BANDS, World, request

PKI = Pki()


def vehicle(world, speed=20, seconds=60, tickets=8, credentials=None, **pseudonyms):
    node = world.station(
        None,
        cams=True,
        radios=BOTH_BANDS,
        station_id=None,
        credentials=credentials or PKI.credentials(tickets),
        pseudonyms=PseudonymsConfig(**pseudonyms),
    )
    world.drive(node, TOKYO, 90, speed, seconds, interval=0.1)
    return node


def changes(node):
    return [event for event in node.events if isinstance(event, PseudonymChanged)]


def names_in(sent):
    packet, message = sent.parts.packet, sent.parts.message
    names = {sent.parts.ethernet.source, message and message.station_id}
    if packet:
        names |= {packet.source.address, packet.envelope and packet.envelope.digest}
        names |= {packet.trailer and packet.trailer.transmitter.address}
    return names - {None}


def test_every_name_and_counter_changes_at_once_and_the_path_starts_again():
    world = World()
    node = vehicle(world, seconds=50, metres=1e6)
    for _ in range(6):
        for _ in range(20):
            world.run(0.3)
            node.send(request("gbc", area=Area.circle(node.position, 100)))
        assert node.station.change_pseudonym(node.now())
    lives = [list(frames) for _, frames in groupby(world.sent, key=lambda sent: sent.parts.ethernet.source)]
    assert len(lives) == 6
    names = [set().union(*map(names_in, life)) for life in lives]
    assert [len(each) for each in names] == [4] * 6 and len(set().union(*names)) == 24

    def steps(counter, modulus):
        series = [[value for sent in life if (value := counter(sent.parts)) is not None] for life in lives]
        return [(later[0] - earlier[-1]) % modulus for earlier, later in pairwise(series)]

    assert (
        min(
            steps(lambda parts: parts.packet.sequence if parts.packet and parts.packet.area else None, 65_536)
        )
        > 100
    )
    assert (
        sorted(steps(lambda parts: parts.message.body.counter if parts.ethernet.is_basic else None, 256))[1]
        > 3
    )
    cams = [
        [sent for sent in life if sent.parts.message and sent.parts.message.type == "cam"] for life in lives
    ]
    for earlier, later in pairwise(cams):
        assert later[0].time - earlier[-1].time < 0.5
        assert later[0].parts.packet.envelope.signer == "certificate"
        assert later[0].parts.message.body.low_frequency.path == ()
        assert max(len(each.path) for sent in earlier if (each := sent.parts.message.body.low_frequency)) > 3


@pytest.mark.parametrize(
    ("speed", "settings", "fewest", "most"),
    [
        (0, {"seconds": 10}, 5, 8),
        (20, {"metres": 400}, 2, 4),
        (0, {"metres": 50}, 0, 0),
        (20, {"enabled": False, "seconds": 2}, 0, 0),
    ],
)
def test_it_changes_by_time_and_by_distance(speed, settings, fewest, most):
    world = World()
    node = world.station(
        None, station_id=None, credentials=PKI.credentials(3), pseudonyms=PseudonymsConfig(**settings)
    )
    world.drive(node, TOKYO, 90, speed, 60)
    world.run(60)
    assert fewest <= len(changes(node)) <= most


def test_it_waits_for_the_end_of_its_own_warning():
    world = World()
    node = vehicle(world, speed=0)
    world.run(1)
    key = node.station.raise_hazard(node.now(), HazardRequest(kind="accident"))
    assert not node.station.change_pseudonym(node.now())
    node.pump()
    world.run(10)
    assert not changes(node) and "warnings" in node.station.pseudonyms.waiting_for
    node.station.end_hazard(node.now(), key)
    world.run(10)
    (change,) = changes(node)
    new_key = node.station.raise_hazard(node.now(), HazardRequest(kind="accident"))
    assert new_key.originator == change.station_id and (new_key.sequence - key.sequence) % 65_536 > 100


def test_a_ticket_that_ends_takes_the_other_names_with_it():
    world = World()
    tickets = PKI.ticket(start=NOW - DAY + 3, seconds=DAY), PKI.ticket(start=NOW + 3)
    node = vehicle(world, credentials=Credentials(tickets))
    world.run(6)
    signed = [sent.parts.packet for sent in world.sent if sent.parts.packet and sent.parts.packet.envelope]
    assert len(changes(node)) == 1
    assert len({(packet.source.address, packet.envelope.digest) for packet in signed}) == 2


def test_with_one_ticket_a_change_would_hide_nothing_and_is_not_made():
    world = World()
    node = vehicle(world, tickets=1)
    assert not node.station.change_pseudonym(0)
    assert node.station.pseudonyms.waiting_for == "another valid ticket"


@pytest.mark.parametrize("config", [{"role": "rsu", "station_id": None}, {"station_id": 5}])
def test_a_unit_and_a_vehicle_with_a_fixed_id_keep_their_names(config):
    node = World().station(credentials=PKI.credentials(3), **config)
    with pytest.raises(ValueError, match="uses no pseudonyms"):
        node.station.change_pseudonym(0)
