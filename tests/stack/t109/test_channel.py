"""The host's airtime limits on 760 MHz, and GeoNetworking within them."""

import contextlib

import pytest

from noroshi import Area, DropError, HazardRequest, T109Config
from noroshi.events import Unsent
from noroshi.t109.framing import from_air, to_air
from noroshi.t109.limits import BASE_STATION, VEHICLE
from support.frames import TOKYO, east, gbc, mac
from support.t109 import basic_frame, ethernet, record, telling
from support.world import BOTH_BANDS, T109, World, deliveries, delivery_counts, request

AROUND = Area.circle(TOKYO, 300)


@pytest.mark.parametrize(
    ("rate", "largest", "of_60", "of_100"),
    [
        (3, 32, 376, 480),
        (4.5, 80, 264, 336),
        (6, 128, 208, 264),
        (9, 224, 152, 192),
        (12, 320, 128, 152),
        (18, 512, 96, 120),
    ],
)
def test_airtime_agrees_with_the_table_worked_out_from_public_sources(rate, largest, of_60, of_100):
    assert (VEHICLE.largest(rate), VEHICLE.airtime(60, rate), VEHICLE.airtime(100, rate)) == (
        largest,
        of_60,
        of_100,
    )


def airtimes(world, limits, rate):
    return [(sent.time, limits.airtime(len(to_air(sent.frame)[1]), rate)) for sent in world.sent]


def fullest_window(frames):
    return max(sum(spent for when, spent in frames if 0 <= when - start < 0.1 - 1e-6) for start, _ in frames)


@pytest.mark.parametrize("rate", [4.5, 6, 18])
def test_a_flooded_vehicle_keeps_to_660_microseconds_and_loses_no_basic_message(rate):
    world = World()
    node = world.station(radios=T109, t109=T109Config(rate=rate))
    node.receive(ethernet(7, telling([record()])), radio="t109")
    for number in range(200):
        node.send(request(payload=bytes(number * 37 % (VEHICLE.largest(rate) - 43))))
        world.run(0.013)
    frames = airtimes(world, VEHICLE, rate)
    assert max(spent for _, spent in frames) <= 300
    assert 450 < fullest_window(frames) <= 660
    assert len(world.basics()) == 26


def test_a_base_station_has_ten_and_a_half_milliseconds():
    world = World()
    node = world.station(radios=T109, role="rsu")
    for _ in range(50):
        node.send(request(payload=bytes(1000)))
    world.run(2)
    assert len(world.packets("shb")) == 50
    assert 9000 < fullest_window(airtimes(world, BASE_STATION, 6)) <= 10_500


@pytest.mark.parametrize(
    ("transport", "forwarding", "largest"),
    [("shb", "merged", 84), ("tsb", "merged", 84), ("gbc", "merged", 32), ("gbc", "standard", 68)],
)
def test_the_largest_payload_goes_and_one_octet_more_is_refused_with_the_cause(
    transport, forwarding, largest
):
    world = World()
    sender, listener = world.chain(2, 100, radios=T109, geonet={"forwarding": forwarding})
    area = {"area": AROUND} if transport == "gbc" else {}
    sender.send(request(transport, bytes(largest), **area))
    with pytest.raises(DropError, match=r"too_long: 129 octets take 304 µs at 6 Mbit/s.*raise t109\.rate"):
        sender.send(request(transport, bytes(largest + 1), **area))
    world.run(1)
    assert [len(event.segment.payload) for event in deliveries(listener)] == [largest]
    assert sender.station.counts.unsent["too_long"] == 1


def test_what_is_too_long_for_760_mhz_still_goes_on_the_other_band():
    world = World()
    both, high, low = (world.station(radios=radios) for radios in (BOTH_BANDS, None, T109))
    world.run(1)
    for size in (10, 500):
        both.send(request(payload=bytes(size)))
        world.run(0.5)
    assert delivery_counts([high, low]) == [2, 1]
    assert both.station.counts.unsent == {"too_long": 1}


@pytest.mark.parametrize("forwarding", ["merged", "standard"])
def test_a_geobroadcast_is_relayed_to_a_distant_area(forwarding):
    world = World()
    nodes = world.chain(4, radios=T109, geonet={"forwarding": forwarding})
    nodes[0].send(request("gbc", area=Area.circle(east(1200), 100)))
    world.run(2)
    assert delivery_counts(nodes) == [0, 0, 0, 1]
    assert world.senders("gbc")[:3] == [0, 1, 2]
    assert {sent.parts.trailer is not None for sent in world.packets("gbc")} == {forwarding == "merged"}


def test_a_geounicast_finds_its_destination():
    world = World()
    nodes = world.chain(3, radios=T109)
    nodes[0].send(request("guc", destination=nodes[2].station.address))
    world.run(3)
    assert delivery_counts(nodes) == [0, 0, 1]


def test_a_station_on_both_bands_relays_from_one_to_the_other():
    world = World()
    nodes = [world.station(east(400 * n), radios=each) for n, each in enumerate((T109, BOTH_BANDS, None))]
    world.run(1)
    nodes[0].send(request("gbc", area=Area.circle(east(400), 500)))
    world.run(1)
    assert delivery_counts(nodes) == [0, 1, 1]


@pytest.mark.parametrize(
    ("role", "speed", "rate", "fits"),
    [
        ("obu", 0, 6, False),
        ("obu", 0, 9, True),
        ("obu", 15, 6, False),
        ("obu", 15, 9, True),  # with part of its trace
        ("obu", 15, 12, True),
        ("rsu", 0, 6, True),
    ],
)
def test_a_vehicles_warning_needs_a_higher_rate_and_a_base_stations_fits(role, speed, rate, fits):
    world, config = World(), T109Config(rate=rate)
    sender = world.station(None, radios=T109, role=role, t109=config)
    listener = world.station(east(-100), radios=T109, t109=config)
    world.drive(sender, east(-20 * speed), 90, speed, 21)
    world.run(20)
    with contextlib.nullcontext() if fits else pytest.raises(DropError, match=r"raise t109\.rate"):
        sender.station.raise_hazard(sender.now(), HazardRequest(kind="accident"))
    sender.pump()
    world.run(3)
    assert len(listener.station.ldm.hazards) == fits
    assert fits or "raise t109.rate" in next(e.detail for e in sender.events if isinstance(e, Unsent))


@pytest.mark.parametrize(
    "options", [{"radios": T109, "t109": T109Config(geonet=False)}, {"radios": {"t109": "t109_basic_only"}}]
)
def test_a_radio_for_basic_messages_alone_sends_nothing_else(options):
    world = World()
    node = world.station(cams=True, **options)
    with pytest.raises(DropError, match="no_radio"):
        node.send(request())
    world.run(5)
    assert len(world.sent) == len(world.basics()) == 50


@pytest.mark.parametrize(("frame", "more"), [(basic_frame(7), 0), (gbc(7), 0), (gbc(7, to=mac(8)), 7)])
def test_a_frame_crosses_a_band_that_has_no_ethertype_and_no_unicast(frame, more):
    sender, data = to_air(frame)
    assert (from_air(sender, data), len(data)) == (frame, len(frame) - 14 + more)


def test_a_vehicle_that_sends_cams_here_stays_visible_as_its_path_grows():
    world = World()
    node = world.station(None, radios=T109, cams=True, t109=T109Config(basic=False))
    world.drive(node, TOKYO, 90, 15, 30)
    world.run(30)
    assert len([time for time, _ in world.cams() if time > 20]) >= 9
