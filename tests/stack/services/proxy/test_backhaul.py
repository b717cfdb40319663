"""Roadside units that are joined by a wire, or that only hear each other."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi import Position, Reported, Station, StationConfig
from noroshi.geo import distance
from noroshi.wire.report import Report, Sighting, encode_report, parse_report
from support.roadside import PEDESTRIAN, at, detect, proxies, reported, seen, unit, watch, wire
from support.world import NEW_YEAR_2024, World

both_outputs = pytest.mark.parametrize("output", ["cam", "cpm"])


def edge_server(world):
    config = StationConfig(role="rsu", station_id=900)
    return world.add(
        Station(config, now=world.timers.now, utc=NEW_YEAR_2024 + world.timers.now, seed=9, radios=())
    )


@both_outputs
def test_a_car_learns_of_a_pedestrian_through_a_unit_with_no_sensor(output):
    world = World(reach=150)
    seeing, sending, too_far = (unit(world, east, output=output) for east in (0, 600, 1400))
    car, other_car = world.station(at(650)), world.station(at(1450))
    wire(world, seeing, sending, too_far)
    world.run(1)
    detect(seeing, seen(10, kind=PEDESTRIAN))
    world.run(0.03)
    assert [round(distance(entry.position, at(10)), 1) for entry in reported(car)] == [0]
    assert not reported(other_car) and not too_far.station.proxy.tracks.by_id


@both_outputs
def test_a_car_that_hears_three_units_shows_each_object_once(output):
    world = World()
    units = [unit(world, east, output=output) for east in (0, 100, 200)]
    car = world.station(at(100, -50))
    wire(world, *units)
    watch(world, units[0], lambda time: [seen(12 * time, lane, lane) for lane in (0, 3)], 5)
    for _ in range(45):
        world.run(0.1)
        assert len(reported(car)) == 2
    assert {len(entry.reporters) for entry in reported(car)} == {3}


@both_outputs
@pytest.mark.parametrize("wired", [True, False])
@pytest.mark.parametrize("later", [0, 1.03])
def test_an_object_that_two_units_see_soon_has_one_identity(output, wired, later):
    world = World()
    one, other, car = unit(world, 0, output=output), unit(world, 60, output=output), world.station(at(0, -70))
    if wired:
        wire(world, one, other)
    world.run(1)
    watch(world, one, lambda time: [seen(5 * time, 0, "a")], 8)
    world.run(later)
    watch(world, other, lambda time: [seen(5 * (time + later) + 0.5, 0.3, "b")], 8)
    world.run(2)
    world.sent.clear()
    for _ in range(30):
        world.run(0.1)
        assert len(reported(car)) == 1
    if output == "cam":
        assert len({cam.station_id for _, cam in proxies(world)}) == 1
        # Neither took the other's proxy for an equipped vehicle.
        assert proxies(world, one) and proxies(world, other)


def test_a_car_keeps_its_identity_from_one_sensor_to_the_next():
    world = World()
    one, other = unit(world, 0), unit(world, 100)
    wire(world, one, other)
    watch(world, one, lambda time: [seen(20 + 10 * time)], 3)
    world.run(3)
    watch(world, other, lambda time: [seen(50 + 10 * time)], 3)
    world.run(3)
    assert len({cam.station_id for _, cam in proxies(world)}) == 1
    assert distance(proxies(world, one)[-1][1].position, at(75)) < 6


def test_an_edge_server_needs_no_radio_or_fix_and_no_unit_sends_a_ghost_of_its_objects():
    world = World(reach=150)
    near, far, edge = unit(world, 0), unit(world, 600), edge_server(world)
    world.station(at(21), cams=True)
    wire(world, near, far, edge)
    world.run(1)
    watch(world, edge, lambda time: [seen(20), seen(40)], 5)
    world.run(5)
    for sender in (near, far):
        assert {round(distance(cam.position, at(0))) for _, cam in proxies(world, sender)} == {40}


def test_reports_that_were_held_up_or_are_replayed_are_not_sent():
    world = World(reach=150)
    seeing, sending, reports = unit(world, 0), unit(world, 600), []
    seeing.listeners.append(lambda event: isinstance(event, Reported) and reports.append(event.report))
    detect(seeing, seen(10, 0, 1))
    sending.station.receive_report(sending.now(), reports[0])
    world.run(0.2)
    detect(seeing, seen(30, 0, 2))
    for wait in (0.8, 5):
        world.run(wait)
        sending.call(sending.station.receive_report, reports[1])
    assert len(proxies(world, sending)) == 1
    assert sending.station.proxy.peers.counts == {"taken": 1, "stale": 2}


def test_a_clock_that_is_a_second_off_moves_no_object():
    world = World(reach=150)
    seeing, sending, car = unit(world, 0), unit(world, 600), world.station(at(650))
    seeing.station.set_system_time(0, NEW_YEAR_2024 - 1)
    wire(world, seeing, sending)
    watch(world, seeing, lambda time: [seen(20 * time, 0, 1)], 4)
    world.run(3)
    assert distance(reported(car)[0].position_at(car.now()), at(60)) < 0.3


def test_a_long_report_is_split_and_reads_back():
    sightings = tuple(
        Sighting(n, Position(-33.5, -70.25), 12.5, None, 0.02, 5, n % 2 == 0) for n in range(130)
    )
    parts = list(encode_report(Report(7, NEW_YEAR_2024 + 0.25, True, sightings)))
    assert [len(part) for part in parts] == [1214, 1214, 214]
    assert sum((parse_report(part).sightings for part in parts), ()) == sightings


@given(st.lists(st.binary(min_size=20, max_size=20), max_size=5), st.binary(max_size=2))
def test_any_report_is_refused_or_taken_without_a_fault(sightings, rest):
    world = World()
    roadside = unit(world, output="cpm")
    lat, lon = at(5).to_wire()
    nearby = [each[:4] + lat.to_bytes(4) + lon.to_bytes(4) + each[12:] for each in sightings]
    data = b"\x01\x01\0\0\0\x07" + (NEW_YEAR_2024 * 1000).to_bytes(8) + b"".join(nearby) + rest
    if rest:
        with pytest.raises(ValueError, match="octets"):
            parse_report(data)
    else:
        roadside.station.receive_report(0, parse_report(data))
        roadside.pump()
        world.run(0.3)
        for sent in world.sent:
            assert sent.parts.fault is None
