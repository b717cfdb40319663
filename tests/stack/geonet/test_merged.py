"""Beacons merged with GeoBroadcast, between whole stations."""

import itertools
import struct
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi import AccessConfig, Area, Fix, Position, Station, StationConfig
from noroshi.geo import Sector, distance
from noroshi.geonet.forwarding import handover
from noroshi.wire.dissect import dissect
from support import tshark
from support.effort import examples
from support.frames import (
    BROADCAST,
    TOKYO,
    TRAILER_SIZE,
    beacon,
    cam,
    cam_payload,
    east,
    gbc,
    mac,
    shb,
    signed,
    trailer,
    write_pcap,
)
from support.world import World, deliveries, delivery_counts, request

UNGATED = AccessConfig(congestion_control="off")
FAR = Area.circle(east(3000), 100)
RELAYED = {"basic": {"hops_left": 9}, "common": {"hop_limit": 10}}


def mac_of(node):
    return node.station.address[2:]


def named(world):
    """For each GeoBroadcast frame, its sender and its relay, by their numbers."""
    numbers = {mac_of(node): number for number, node in enumerate(world.nodes)}
    relays = [sent.parts.trailer.relay for sent in world.packets("gbc")]
    return list(zip(world.senders("gbc"), [numbers.get(each, each) for each in relays], strict=True))


def stations(world, *places, **options):
    nodes = [world.station(east(*place), **options) for place in places]
    world.run(0.5)
    return nodes


def known(node):
    return {entry.key.hex(":"): entry for entry in node.station.ldm.objects}


@pytest.mark.parametrize(("mode", "beacons"), [("standard", 5), ("merged", 2)])
def test_three_geobroadcasts_in_half_a_second_turn_eight_transmissions_into_five(mode, beacons):
    world = World()
    node = world.station(geonet={"forwarding": mode, "beacon_interval": 0.1}, access=UNGATED)
    while not world.sent:
        world.run_until(world.timers.next_due())
    start = world.timers.now
    for offset in (0.2, 0.3, 0.4):
        world.run_until(start + offset)
        node.send(request("gbc", area=FAR))
    world.run_until(start + 0.4999)
    assert (len(world.packets("beacon")), len(world.packets("gbc"))) == (beacons, 3)


def test_every_copy_is_a_broadcast_that_names_the_relay_and_only_that_one_carries_it():
    world = World()
    nodes = world.chain(7, spacing=160)
    nodes[0].send(request("gbc", area=Area.circle(east(1000), 100)))
    world.run(1)
    assert named(world) == [(0, 3), (3, 6), (6, None)]
    assert {sent.parts.ethernet.destination.hex(":") for sent in world.packets("gbc")} == {BROADCAST}
    assert [sent.parts.packet.hops_left for sent in world.packets("gbc")] == [10, 9, 8]
    assert nodes[1].station.counts.unsent["other_relay"] == 1


def test_a_station_inside_delivers_what_names_another_and_spreads_it_when_all_are_asked():
    world = World()
    nodes = stations(world, (0,), (480,), (400, 280), (500, 760))
    nodes[0].send(request("gbc", area=Area.circle(east(900), 899)))
    world.run(0.0004)
    assert delivery_counts(nodes) == [0, 1, 1, 0]
    world.run(1)
    assert named(world) == [(0, 1), (1, None), (2, None), (3, None)]
    assert delivery_counts(nodes) == [0, 1, 1, 1]


@pytest.mark.parametrize(("lifetime", "longest"), [(1, 0.02), (2, 0.04), (60, 0.1)])
def test_the_longest_wait_inside_an_area_shrinks_with_the_lifetime(lifetime, longest):
    world = World()
    first, _ = stations(world, (0,), (0,))
    first.send(request("gbc", area=Area.circle(TOKYO, 1000), lifetime=lifetime))
    world.run(1)
    sent, relayed = world.packets("gbc")
    assert relayed.time - sent.time == pytest.approx(longest, abs=0.0005)


def test_whoever_overhears_any_copy_learns_where_its_transmitter_is_and_may_name_it():
    world = World()
    node = world.station()
    for number in (2, 3):
        copy = gbc(1, east(-900), east(3000), 100, sender=mac(number), **RELAYED)
        node.receive(copy + trailer(number, east(100 * number), relay=mac(9)))
    assert distance(known(node)[mac(3)].position, east(300)) < 0.02
    assert [known(node)[mac(number)].radio for number in (1, 2, 3)] == [None, "radio", "radio"]
    node.send(request("gbc", area=FAR))
    assert world.sent[-1].parts.trailer.relay.hex(":") == mac(3)


def test_stations_that_keep_relaying_send_no_beacons_and_stay_known():
    world = World()
    nodes = world.chain(4)
    world.sent.clear()
    for _ in range(30):
        nodes[0].send(request("gbc", area=Area.circle(east(1200), 100)))
        world.run(1)
    assert (world.packets("beacon"), named(world)[-4:]) == ([], [(0, 1), (1, 2), (2, 3), (3, None)])
    world.run(3)
    assert sorted(world.senders("beacon")) == [0, 1, 2, 3]


@pytest.mark.parametrize(("transport", "beacons"), [("tsb", False), ("guc", True)])
def test_an_own_broadcast_counts_as_a_beacon_and_a_unicast_does_not(transport, beacons):
    world = World()
    first, second = world.chain(2)
    world.sent.clear()
    for _ in range(30):
        first.send(request(transport, destination=second.station.address if transport == "guc" else None))
        world.run(1)
    assert (0 in world.senders("beacon")) == beacons
    assert second.station.router.location_table.is_current(known(second)[mac_of(first).hex(":")])


def test_quick_beacons_do_not_take_the_turns_that_congestion_control_allows():
    world = World()
    node = world.station(geonet={"beacon_interval": 0.1}, access=AccessConfig(congestion_control="reactive"))
    for _ in range(10):
        node.send(request("gbc", bytes(1394), area=FAR, traffic_class=3))
    world.run(2)
    assert [sent.parts.packet.kind for sent in world.sent[:10]] == ["gbc"] * 10


@pytest.mark.parametrize("control", ["off", "adaptive"])
@pytest.mark.parametrize("radius", [100, 420])  # the second has both relays inside
def test_with_the_named_relay_switched_off_every_packet_still_arrives_within_a_tenth(control, radius):
    world = World()
    access = AccessConfig(congestion_control=control)
    source, _, best, goal = stations(world, (0,), (380,), (450,), (790,), access=access)
    delays = []
    goal.listeners.append(lambda event: event in deliveries(goal) and delays.append(world.timers.now - sent))
    for number in range(20):
        if number == 10:
            world.switch_off(best)
        sent = world.timers.now
        source.send(request("gbc", area=Area.circle(east(790), radius)))
        world.run(0.25)
    assert len(delays) == 20
    assert 0.017 < delays[10] == max(delays) < 0.1
    assert [relay for sender, relay in named(world) if sender == 0] == [2] * 11 + [None] + [1] * 9
    assert source.station.counts.take_overs == 1


def test_a_relay_whose_copy_was_not_heard_answers_with_a_receipt_and_does_not_relay_twice():
    world = World()
    node, _ = stations(world, (0,), (400,))
    me = mac_of(node).hex(":")
    for _ in range(2):
        node.receive(gbc(1, east(-400), east(3000), 100) + trailer(1, east(-400), relay=me))
        world.run(0.2)
    assert named(world) == [(0, 1), (1, None), (0, 0)]


def test_one_that_only_overheard_a_packet_relays_it_when_a_later_copy_names_it():
    world = World()
    (node,) = stations(world, (0,))
    for relay in (mac(9), mac_of(node).hex(":")):
        assert world.senders("gbc") == []
        node.receive(gbc(1, east(-400), TOKYO, 100) + trailer(1, east(-400), relay=relay))
        world.run(0.2)
    assert (world.senders("gbc"), len(deliveries(node))) == ([0], 1)


def test_a_packet_that_may_be_carried_outlives_a_dead_relay_and_is_delivered_once():
    world = World()
    source, relay = world.chain(2)
    world.switch_off(relay)
    source.send(request("gbc", area=Area.circle(east(300), 100), store_carry_forward=True))
    world.run(5)
    late = world.station(east(300))
    world.run(5)
    assert (len(deliveries(late)), len({sent.parts.packet.identity for sent in world.packets("gbc")})) == (
        1,
        1,
    )


def test_a_sender_with_no_nearer_neighbour_is_helped_by_one_who_knows_a_way_round():
    world = World()
    nodes = stations(world, (0,), (0, 450), (-300,), (450, 450), (800, 100))
    nodes[0].send(request("gbc", area=Area.circle(east(800), 150)))
    world.run(1)
    assert named(world) == [(0, None), (1, 3), (3, 4), (4, None)]
    assert nodes[2].station.counts.unsent == {"no_progress": 1}


def test_the_last_hop_is_not_watched():
    world = World()
    nodes = world.chain(2)
    nodes[0].send(request("gbc", area=FAR, hop_limit=1))
    world.run(1)
    assert (named(world), nodes[0].station.counts.take_overs) == ([(0, 1)], 0)


def test_past_their_limit_packets_go_unwatched():
    world = World()
    node = world.station(access=UNGATED)
    node.receive(beacon(1, east(400)))
    for _ in range(handover.LIMIT + 5):
        node.send(request("gbc", area=FAR))
    world.run(1)
    assert node.station.counts.take_overs == handover.LIMIT


@pytest.mark.parametrize("transport", ["gbc", "guc"])
def test_a_neighbour_that_has_fallen_silent_is_not_chosen(transport):
    world = World()
    node = world.station()
    node.receive(
        gbc(7, east(3000), east(-9000), sender=mac(1), basic={"hops_left": 1}, common={"hop_limit": 5})
    )
    target = (
        {"area": FAR} if transport == "gbc" else {"destination": bytes(2) + bytes.fromhex("020000000007")}
    )
    for step in range(60):
        node.receive(beacon(1, east(200)))
        if step < 55:
            node.receive(beacon(2, east(450)))
        world.run(0.1)
    node.send(request(transport, **target))
    world.run(0.001)
    parts = world.packets(transport)[0].parts
    assert (parts.trailer.relay if parts.trailer else parts.ethernet.destination).hex(":") == mac(1)


@pytest.mark.parametrize(
    ("metres", "heading", "chosen"),
    [(420, 90, 2), (420, 270, 1), (990, 90, 1)],  # keeps its lead; has fallen behind; is out of range
)
def test_the_choice_goes_by_where_a_neighbour_will_be_by_now(metres, heading, chosen):
    world = World()
    node = world.station()
    node.receive(beacon(1, east(400)))
    node.receive(beacon(2, east(metres), speed=30, heading=heading))
    world.run(1)
    node.send(request("gbc", area=FAR))
    assert world.packets("gbc")[0].parts.trailer.relay.hex(":") == mac(chosen)


def test_a_proxied_vehicle_or_a_distant_source_is_never_named():
    world = World()
    node = world.station()
    node.receive(shb(1, 2001, cam_payload(55, east(450)), east(100), station_type=15))
    node.receive(
        gbc(2, east(900), east(-9000), sender=mac(1), basic={"hops_left": 1}, common={"hop_limit": 5})
    )
    assert len(node.station.ldm.objects) == 3
    node.send(request("gbc", area=FAR))
    assert world.packets("gbc")[0].parts.trailer.relay.hex(":") == mac(1)


def test_a_relay_is_named_only_on_the_radio_that_hears_it():
    station = Station(StationConfig(), now=0, utc=0, seed=1, radios=["left", "right"])
    station.set_fix(0, Fix(TOKYO))
    station.receive(0, beacon(1, east(400)), "right")
    station.send(0, request("gbc", area=FAR))
    relays = {sent.radio: dissect(sent.frame).trailer.relay for sent in station.take_transmissions()}
    assert relays == {"left": None, "right": bytes.fromhex("020000000001")}


def test_a_trailer_that_another_stack_repeats_counts_for_nothing():
    world = World()
    node = world.station()
    node.receive(
        gbc(1, east(-900), east(3000), 100, sender=mac(2), **RELAYED) + trailer(1, east(5), relay=mac(9))
    )
    world.run(0.1)
    assert (known(node)[mac(1)].radio, known(node)[mac(1)].position.to_wire()) == (None, east(-900).to_wire())
    (relayed,) = world.packets("gbc")
    assert relayed.frame.count(b"Nr\x01") == 1
    assert relayed.parts.packet.trailer.transmitter.address == node.station.address


@pytest.mark.parametrize(("repeater", "take_overs"), [(1, 0), (2, 0), (3, 1)])
@pytest.mark.parametrize("to", [BROADCAST, mac(8)])
def test_another_stacks_repeat_ends_the_watch_only_if_it_is_ahead(repeater, take_overs, to):
    world = World()
    node = world.station()
    for number, metres in ((1, 450), (2, 200), (3, -200)):
        node.receive(beacon(number, east(metres), accurate=1))
    node.send(request("gbc", area=FAR))
    sent = world.sent[-1].frame
    link = bytes.fromhex((to + mac(repeater)).replace(":", ""))
    node.receive(link + sent[12:17] + b"\x09" + sent[18:])
    world.run(1)
    assert node.station.counts.take_overs == take_overs


def test_a_trailer_never_overwrites_or_poses_as_a_signed_position():
    world = World()
    node = world.station()
    node.receive(signed(cam(2, east(100))))
    world.run(5)
    for number in (2, 3):
        copy = signed(gbc(1, sequence=number, sender=mac(number), **RELAYED))
        node.receive(copy + trailer(number, east(444)))
    seen = [
        (round(distance(TOKYO, each.position)), each.trust) for each in map(known(node).get, map(mac, (2, 3)))
    ]
    assert seen == [(100, "unknown_signer"), (444, "unsigned")]


def test_a_signed_source_stays_signed_beside_its_own_trailer():
    node = World().station()
    node.receive(signed(gbc(1, east(100))) + trailer(1, east(101)))
    entry = known(node)[mac(1)]
    assert (entry.trust, entry.position.to_wire(), entry.radio) == (
        "unknown_signer",
        east(100).to_wire(),
        "radio",
    )


@given(st.binary(max_size=60), st.booleans())
def test_the_trailer_is_found_whatever_follows_it(padding, is_signed):
    parts = dissect((signed if is_signed else bytes)(gbc(1)) + trailer(1, east(7), relay=mac(2)) + padding)
    found = parts.packet.trailer
    assert (found.relay.hex(":"), found.transmitter.position.to_wire()) == (mac(2), east(7).to_wire())
    assert parts.segment.payload == b"hi"


def test_a_cut_damaged_or_later_trailer_is_ignored_and_its_packet_kept():
    good = trailer(1, relay=mac(2))
    flipped = [(int.from_bytes(good) ^ 1 << bit).to_bytes(len(good)) for bit in range(8 * len(good))]
    for tail in [*flipped, *(good[:size] for size in range(len(good))), trailer(1, version=2)]:
        parts = dissect(gbc(1) + tail)
        assert (parts.trailer, parts.fault, parts.segment.payload) == (None, None, b"hi")


def test_a_sector_is_passed_on_and_an_unknown_option_skipped():
    world = World()
    node = world.station(at := Position(-34.6, -58.4))
    options = b"\x63\x03abc" + b"\x01\x0e" + struct.pack(">iiHHH", -346000000, -584000000, 2700, 300, 500)
    node.receive(gbc(1, at, at) + trailer(1, at, options=options))
    world.run(1)
    sector = world.packets("gbc")[0].parts.trailer.sector
    assert sector == Sector(at, 270, 30, 500)


def test_a_packet_that_leaves_no_room_for_a_trailer_goes_by_the_standard():
    world = World()
    node = world.station()
    node.receive(beacon(2, east(400)))
    node.receive(signed(gbc(1, east(-400), east(3000), 100, payload=bytes(1340))))
    node.send(request("gbc", bytes(1394), area=FAR))
    world.run(0.2)
    foreign, own = world.packets("gbc")[:2]
    assert (foreign.parts.trailer, foreign.parts.ethernet.destination.hex(":")) == (None, mac(2))
    assert own.parts.trailer is not None
    assert max(len(foreign.frame), len(own.frame)) <= 14 + 1500


def test_standard_mode_sends_no_trailer_and_reads_none():
    world = World()
    node = world.station(geonet={"forwarding": "standard"})
    heard = gbc(1, east(-900), east(3000), 100, sender=mac(2), **RELAYED)
    node.receive(heard + trailer(2, east(-400), relay=mac(9)))
    assert (list(known(node)), len(world.packets("gbc")[0].frame)) == ([mac(1)], len(heard))


@pytest.mark.parametrize("modes", list(itertools.product(["merged", "standard"], repeat=3)))
def test_the_two_modes_work_together(modes):
    world = World()
    nodes = [world.station(east(400 * n), geonet={"forwarding": modes[n % 3]}) for n in range(6)]
    world.run(0.5)
    nodes[0].send(request("gbc", area=Area.circle(east(1800), 300)))
    world.run(2)
    assert delivery_counts(nodes) == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize("seed", range(examples(20)))
def test_among_scattered_stations_it_reaches_all_that_the_standard_does_and_then_stops(seed):
    reached = {}
    for mode in ("merged", "standard"):
        world, random = World(reach=400), Random(seed)
        places = [(0,), *((random.uniform(0, 1500), random.uniform(-200, 200)) for _ in range(25))]
        nodes = stations(world, *places, geonet={"forwarding": mode})
        nodes[0].send(request("gbc", area=Area.circle(east(1200), 300)))
        world.run(2)
        reached[mode] = delivery_counts(nodes)
        assert len(world.packets("gbc")) <= len(nodes)
    for merged, standard in zip(*reached.values(), strict=True):
        assert 1 >= merged >= standard


def test_the_packet_itself_is_the_standards_and_wireshark_finds_nothing_wrong(tmp_path):
    frames = {}
    for mode in ("merged", "standard"):
        world = World()
        node = world.station(geonet={"forwarding": mode})
        node.send(request("gbc", area=FAR))
        frames[mode] = world.sent[0].frame
    assert frames["merged"][:-TRAILER_SIZE] == frames["standard"]
    tshark.assert_clean(write_pcap(tmp_path / "merged.pcap", [frames["merged"]]))
