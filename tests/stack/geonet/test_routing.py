import pytest

from noroshi import AccessConfig, Area, DropError, Fix, Position, Station, StationConfig
from noroshi.geonet import location_service, router
from noroshi.geonet.forwarding import carry
from noroshi.geonet.forwarding.standard import StandardForwarding
from noroshi_tools.scapy_layers import BTPB, GeoNetGUC, GeoNetTSB
from support import tshark
from support.frames import TOKYO, TRAILER_SIZE, beacon, east, frame, gbc, mac, shb, signed, source, write_pcap
from support.world import World, deliveries, delivery_counts, request

HEMISPHERES = [
    TOKYO,
    Position(48.3, -3.6),
    Position(-33.9, 151.2),
    Position(-34.6, -58.4),
    Position(-16.8, 179.99),
]
MODES = [
    {"forwarding": mode, "area_forwarding": inside, "non_area_forwarding": outside}
    for inside in ("contention", "simple")
    for mode in ("merged", "standard")
    for outside in ("greedy", "contention")
]
STANDARD = {"forwarding": "standard"}
UNGATED = AccessConfig(congestion_control="off")
NOBODY = bytes.fromhex("1400020000000099")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("origin", HEMISPHERES)
def test_a_geobroadcast_crosses_five_stations_and_is_delivered_once_inside_its_area(origin, mode):
    world = World()
    nodes = world.chain(5, origin=origin, geonet=mode)
    nodes[0].send(request("gbc", area=Area.circle(east(1400, origin=origin), 300)))
    world.run(2)
    assert delivery_counts(nodes) == [0, 0, 0, 1, 1]
    assert world.senders("gbc") == [0, 1, 2, 3, 4]
    assert [sent.parts.packet.hops_left for sent in world.packets("gbc")] == [10, 9, 8, 7, 6]
    assert nodes[1].station.counts.drops["outside_area"] == 1


@pytest.mark.parametrize("shape", ["rectangle", "ellipse"])
@pytest.mark.parametrize(("azimuth", "expected"), [(90, [0, 1, 1, 1, 0]), (0, [0, 0, 1, 0, 0])])
def test_the_azimuth_decides_who_is_inside(shape, azimuth, expected):
    world = World()
    nodes = world.chain(5)
    nodes[0].send(request("gbc", area=Area(shape, east(800), 450, 30, azimuth)))
    world.run(2)
    assert delivery_counts(nodes) == expected
    assert nodes[4].station.counts.unsent["left_area"] == expected[3]


def test_greedy_forwarding_unicasts_to_the_neighbour_nearest_the_area():
    world = World()
    nodes = world.chain(5, spacing=160, geonet=STANDARD)
    nodes[0].receive(
        gbc(9, east(2900), centre=east(-9000), basic={"hops_left": 1})
    )  # nearer, but no neighbour
    nodes[0].send(request("gbc", area=Area.circle(east(3000), 100), hop_limit=2))
    world.run(1)
    assert world.packets("gbc")[0].parts.ethernet.destination == nodes[3].station.address[2:]
    assert nodes[1].station.counts.drops["other_receiver"] == 2


def test_in_contention_the_farthest_relays_and_the_rest_give_up():
    world = World(reach=600)
    nodes = [world.station(east(metres)) for metres in (0, 100, 300, 500)]
    world.run(0.5)
    nodes[0].send(request("gbc", area=Area.circle(TOKYO, 1000)))
    world.run(1)
    first, second = world.packets("gbc")
    assert second.node is nodes[3]
    assert second.time - first.time == pytest.approx(0.0505, abs=0.001)
    assert delivery_counts(nodes) == [0, 1, 1, 1]
    assert [node.station.counts.unsent["relayed_by_other"] for node in nodes] == [0, 1, 1, 0]


def test_a_station_neither_delivers_nor_repeats_its_own_geobroadcast():
    world = World()
    nodes = world.chain(2)
    address = nodes[0].station.address
    nodes[0].send(request("gbc", area=Area.circle(TOKYO, 1000)))
    world.run(1)
    assert world.senders("gbc") == [0, 1]
    assert delivery_counts(nodes) == [0, 1]
    assert nodes[0].station.counts.drops == {"own_packet": 1}
    assert nodes[0].station.address == address


def test_a_burst_longer_than_the_standards_duplicate_list_is_still_delivered_once():
    world = World()
    nodes = world.chain(3)
    for _ in range(50):
        nodes[0].send(request("gbc", area=Area.circle(TOKYO, 1000)))
    world.run(2)
    assert delivery_counts(nodes) == [0, 50, 50]


def test_a_restarted_source_may_use_a_sequence_number_again():
    node = World().station()
    for timestamp in (1000, 1000, 5000):
        node.receive(gbc(1, timestamp=timestamp))
    assert len(deliveries(node)) == 2


def test_a_geoanycast_stops_at_the_first_station_inside():
    world = World()
    nodes = world.chain(5)
    nodes[0].send(request("gac", area=Area.circle(east(1400), 300)))
    world.run(1)
    assert delivery_counts(nodes) == [0, 0, 0, 1, 0]


@pytest.mark.parametrize("transport", ["tsb", "gbc"])
@pytest.mark.parametrize("hops", [1, 2, 3, 255])
def test_the_hop_limit_asked_for_is_sent_in_both_fields_and_obeyed(transport, hops):
    world = World()
    nodes = world.chain(5)
    area = Area.circle(east(800), 1000) if transport == "gbc" else None
    nodes[0].send(request(transport, area=area, hop_limit=hops))
    world.run(2)
    sent = world.packets(transport)[0].frame
    assert (sent[17], sent[24]) == (hops, hops)
    assert delivery_counts(nodes) == [int(0 < index <= hops) for index in range(5)]


def test_more_hops_left_than_the_limit_is_refused():
    node = World().station()
    node.receive(gbc(1, basic={"hops_left": 11}))
    assert node.station.counts.drops == {"bad_header": 1}


@pytest.mark.parametrize("mode", MODES[:4])
def test_a_geounicast_finds_its_destination_through_the_location_service(mode):
    world = World()
    nodes = world.chain(5, geonet=mode)
    unicast = request("guc", destination=nodes[4].station.address, source_port=77)
    assert [nodes[0].send(unicast), nodes[0].send(unicast)] == ["locating"] * 2
    world.run(0.9)
    assert world.senders("ls_request") == [0, 1, 2, 3]
    assert world.senders("ls_reply") == [4, 3, 2, 1]
    assert nodes[0].send(unicast) == "sent"
    world.run(1)
    assert delivery_counts(nodes) == [0, 0, 0, 0, 3]
    assert deliveries(nodes[4])[0].segment.source_port == 77


def test_the_location_service_asks_eleven_times_and_then_says_so():
    world = World()
    node = world.station()
    node.send(request("guc", destination=NOBODY))
    world.run(15)
    assert [sent.time for sent in world.packets("ls_request")] == pytest.approx(list(range(11)))
    assert node.station.counts.unsent == {"not_located": 1}


def test_a_packet_does_not_outlive_its_lifetime_in_the_location_service():
    world = World()
    node = world.station()
    for lifetime in (1, 10):
        node.send(request("guc", destination=NOBODY, lifetime=lifetime))
    world.run(4)
    node.receive(beacon(0x99))
    world.run(0.1)
    assert [sent.parts.packet.lifetime for sent in world.packets("guc")] == [6]
    assert node.station.counts.unsent == {"expired": 1}


def test_a_relay_updates_the_destination_position_unless_it_is_signed():
    world = World()
    node = world.station()
    node.receive(beacon(2, east(100), timestamp=9000))
    for sequence, wrap in enumerate((bytes, signed)):
        stale = {"destination_mac": mac(2), "destination_lat": 35.0, "destination_lon": 139.0}
        node.receive(wrap(frame(GeoNetGUC(**source(1), **stale, sequence=sequence) / BTPB(port=5000))))
    world.run(0.1)
    assert [sent.parts.packet.destination.timestamp for sent in world.packets("guc")] == [9000, 0]
    assert {sent.parts.ethernet.destination.hex(":") for sent in world.packets("guc")} == {mac(2)}


@pytest.mark.parametrize("transport", ["shb", "tsb", "gbc"])
def test_a_packet_is_carried_until_a_neighbour_appears(transport):
    world = World()
    first = world.station()
    area = Area.circle(east(400), 100) if transport == "gbc" else None
    for lifetime in (2, 30):
        assert (
            first.send(request(transport, area=area, lifetime=lifetime, store_carry_forward=True))
            == "buffered"
        )
    world.run(10)
    assert first.station.counts.unsent == {"expired": 1}
    late = world.station(east(400))
    world.run(1)
    assert [event.packet.lifetime for event in deliveries(late)] == [19]


@pytest.mark.parametrize(("mode", "senders"), [("standard", [0]), ("merged", [0, 1])])  # 1: a receipt
def test_a_relay_carries_a_packet_across_a_gap(mode, senders):
    world = World()
    origin, courier = world.chain(2, geonet={"forwarding": mode})
    far = world.station(east(3000))
    origin.send(request("gbc", area=Area.circle(east(3000), 100), store_carry_forward=True))
    world.run(5)
    assert world.senders("gbc") == senders
    courier.set_fix(Fix(east(2600), surveyed=True))
    world.run(5)
    assert len(deliveries(far)) == 1


def test_waiting_packets_have_limits():
    node = World().station()
    for _ in range(carry.LIMIT):
        node.send(request(store_carry_forward=True))
    with pytest.raises(DropError, match="buffer_full"):
        node.send(request(store_carry_forward=True))
    for number in range(location_service.MAX_SEARCHES):
        node.send(request("guc", destination=number.to_bytes(8)))
    with pytest.raises(DropError, match="buffer_full"):
        node.send(request("guc", destination=NOBODY))


def test_an_area_above_the_limit_is_not_sent_or_relayed_but_is_delivered():
    world = World()
    node = world.station()
    with pytest.raises(DropError, match="area_too_large"):
        node.send(request("gbc", area=Area.circle(TOKYO, 1800)))
    node.receive(gbc(1, radius=1800))
    world.run(1)
    assert (len(deliveries(node)), world.senders("gbc")) == (1, [])


@pytest.mark.parametrize("through_one_relay", [False, True])
def test_a_source_or_sender_above_the_data_rate_is_not_relayed_until_it_slows(through_one_relay):
    world = World()
    node = world.station(access=UNGATED)
    node.receive(beacon(1))

    def hear(sequence):
        header = GeoNetTSB(**source(sequence + 2 if through_one_relay else 1), sequence=sequence)
        node.receive(frame(header / BTPB(port=5000) / bytes(1000), sender=mac(1)))

    for sequence in range(200):
        hear(sequence)
    assert len(deliveries(node)) == 200
    assert len(world.packets("tsb")) == 100_000 // 1044
    world.run(2)
    hear(200)
    assert world.packets("tsb")[-1].parts.packet.sequence == 200


@pytest.mark.parametrize("payload", [b"not a DENM", b""])
@pytest.mark.parametrize(("mode", "added"), [("standard", 0), ("merged", TRAILER_SIZE)])
def test_a_signed_packet_is_relayed_with_its_envelope_intact_whatever_it_holds(payload, mode, added):
    world = World()
    node = world.station(geonet={"forwarding": mode})
    heard = signed(gbc(1, port=2002, payload=payload, common={"reserved_end": 9}))
    node.receive(heard + b"\xde\xad\xbe\xef")
    world.run(1)
    (relayed,) = world.packets("gbc")
    assert (relayed.frame[18 : len(heard)], len(relayed.frame)) == (heard[18:], len(heard) + added)
    assert (relayed.frame[14], relayed.parts.packet.hops_left, relayed.parts.packet.lifetime) == (0x12, 9, 59)


def test_beacons_come_every_three_seconds_unless_cams_do_their_job():
    world = World()
    world.station(), world.station(cams=True)
    world.run(60)
    times = [sent.time for sent in world.packets("beacon")]
    assert set(world.senders("beacon")) == {0}
    gaps = [times[index + 1] - times[index] for index in range(len(times) - 1)]
    assert 3 <= min(gaps) < max(gaps) <= 3.75


def test_a_duplicate_address_is_given_up_but_an_echo_is_not_one():
    world = World()
    node = world.station()
    address = node.station.address
    node.send(request())
    node.receive(world.sent[-1].frame + bytes(8))
    assert (node.station.address, node.station.counts.drops) == (address, {"own_packet": 1})
    node.receive(shb(0, 5000, b"twin", mac=address[2:].hex(":")))
    node.send(request())
    world.run(0.05)
    assert address != node.station.address == world.sent[-1].parts.packet.source.address
    assert world.sent[-1].parts.ethernet.source == node.station.address[2:]
    assert len(deliveries(node)) == 1


def test_a_configured_address_is_kept_and_the_clash_reported():
    node = World().station(mac=mac(1))
    node.receive(beacon(1))
    assert node.station.address.hex() == "9400020000000001"
    assert node.station.counts.drops == {"duplicate_address": 1}


def test_without_a_fix_nothing_is_originated_and_single_hop_packets_are_still_heard():
    world = World()
    node = world.station(at=None, cams=True)
    with pytest.raises(DropError, match="no_position"):
        node.send(request())
    node.receive(shb(1, 5000, b"hi"))
    node.receive(gbc(1))
    world.run(10)
    assert (world.sent, len(deliveries(node)), node.station.counts.drops) == ([], 1, {"no_position": 1})


def test_broadcasts_use_every_radio_and_a_unicast_the_one_that_hears_its_receiver():
    station = Station(StationConfig(access=UNGATED), now=0, utc=0, seed=1, radios=["left", "right"])
    station.set_fix(0, Fix(TOKYO))
    station.receive(0, beacon(0x99), "right")
    station.send(0, request())
    station.send(0, request("guc", destination=NOBODY))
    assert [sent.radio for sent in station.take_transmissions()] == ["left", "right", "right"]
    # One transmission heard on both radios is not someone else's relay.
    station.receive(0, gbc(1), "left")
    station.receive(0, gbc(1), "right")
    station.advance(0.2)
    assert station.counts.packets_relayed == 2  # once on each radio


def test_other_forwarding_rules_plug_in(monkeypatch):
    class NeverRelay(StandardForwarding):
        def relay(self, packet, frame):
            pass

    monkeypatch.setitem(router.FORWARDING_MODES, "standard", NeverRelay)
    world = World()
    nodes = world.chain(3, geonet={"forwarding": "standard"})
    nodes[0].send(request("tsb"))
    world.run(1)
    assert delivery_counts(nodes) == [0, 1, 0]


def test_wireshark_finds_nothing_wrong_in_any_kind_of_packet(tmp_path):
    world = World()
    origin = Position(-34.6, -58.4)
    nodes = world.chain(3, origin=origin)
    nodes[0].send(request("guc", destination=nodes[2].station.address))
    nodes[0].send(request("shb", source_port=9, traffic_class=3))
    nodes[0].send(request("tsb", payload=bytes(1394), lifetime=600))
    for transport in ("gbc", "gac"):
        for shape in ("circle", "rectangle", "ellipse"):
            nodes[0].send(request(transport, area=Area(shape, east(800, origin=origin), 100, 50, -30)))
    world.run(1)
    path = write_pcap(tmp_path / "all.pcap", [sent.frame for sent in world.sent])
    rows = tshark.assert_clean(path, "geonw.ch.htype", "geonw.gxc.angle", "geonw.gxc.distanceb")
    types = {int(row["geonw.ch.htype"][0], 16): row for row in rows}
    assert types.keys() == {0x10, 0x20, 0x30, 0x31, 0x32, 0x40, 0x41, 0x42, 0x50, 0x51, 0x60, 0x61}
    assert (types[0x41]["geonw.gxc.angle"], types[0x41]["geonw.gxc.distanceb"]) == (["330"], ["50"])


def test_a_single_hop_packet_heard_on_two_radios_is_delivered_once():
    station = Station(StationConfig(), now=0, utc=0, seed=1, radios=["left", "right"])
    for now, radio in ((0, "left"), (0.001, "right"), (0.1, "left"), (0.101, "right")):
        station.receive(now, shb(1, 5000, b"again"), radio)
    assert (station.counts.frames_delivered, station.counts.drops) == (2, {"duplicate": 2})


def test_a_carried_packet_waits_for_a_fix_and_leaves_with_the_present_position():
    world = World()
    node = world.station()
    node.send(request(store_carry_forward=True))
    node.set_fix(Fix(east(1000)))
    world.run(10)
    other = world.station(east(1100), cams=True)
    world.run(5)
    assert deliveries(other) == []
    node.set_fix(Fix(east(1010)))
    world.run(1.5)
    assert [event.packet.source.position.to_wire() for event in deliveries(other)] == [east(1010).to_wire()]
