"""A roadside unit with sensors, heard by a car."""

import math
from itertools import pairwise
from random import Random

import pytest

from noroshi import AccessConfig, Detection, Fix, LdmConfig, StationType
from noroshi.geo import distance, offset, shifted
from noroshi.messages.cpm import Cpm, PerceivedObject
from noroshi.messages.cpm_codec import encode_cpm
from noroshi.messages.registry import CPM
from support import needs, tshark
from support.frames import TOKYO, read_pcap, shb, write_pcap
from support.roadside import PEDESTRIAN, at, detect, proxies, reported, seen, unit, watch
from support.world import NEW_YEAR_2024, World

NO_DCC = {"access": AccessConfig(congestion_control="off")}
both_outputs = pytest.mark.parametrize("output", ["cam", "cpm"])


def scene(station=None, **proxy):
    world = World()
    roadside, car = unit(world, station=station, **proxy), world.station(at(0, -80))
    world.run(1)
    return world, roadside, car


@both_outputs
def test_a_pedestrian_reaches_a_car_at_once_and_is_marked_as_hearsay(output):
    world, roadside, car = scene(output=output)
    detect(roadside, seen(20, 5, kind=PEDESTRIAN, speed=1.2, heading=90))
    world.run(0.03)
    (entry,) = reported(car)
    assert (entry.source, entry.station_type) == ("proxy" if output == "cam" else "cpm", PEDESTRIAN)
    assert (entry.speed, entry.heading) == (1.2, 90)
    assert distance(entry.position, at(20, 5)) < 0.05
    assert car.station.router.location_table.nearest_to(at(20, 5), 5) is None


@both_outputs
@pytest.mark.parametrize("with_ids", [True, False])
def test_noisy_positions_alone_give_stable_ids_speeds_and_headings(output, with_ids):
    world, roadside, car = scene(output=output)
    random, keys = Random(1), set()

    def road(time):
        places = [(-40 + 12 * time - 8 * row, 3.2 * lane) for row in range(3) for lane in (0, 1)]
        places += [(40 - 15 * time, -3.2)]
        found = [
            seen(x + random.gauss(0, 0.15), y + random.gauss(0, 0.15), number if with_ids else None)
            for number, (x, y) in enumerate(places)
        ]
        return random.sample(found, len(found))

    watch(world, roadside, road, 6)
    for _ in range(11):
        world.run(0.5)
        keys |= {entry.key for entry in reported(car)}
    assert len(keys) == 7
    assert sorted(round(entry.speed / 3) for entry in reported(car)) == [4] * 6 + [5]
    assert sorted(round(entry.heading / 10) for entry in reported(car)) == [9] * 6 + [27]


def test_a_predictable_object_goes_once_a_second_and_a_braking_one_more_often():
    world, roadside, car = scene()
    stop = lambda time: min(time, 4) * (16 - 2 * min(time, 4))  # noqa: E731
    watch(world, roadside, lambda time: [seen(10 * time, 0, "steady"), seen(stop(time), 9, "braking")], 6)
    errors = []
    for step in range(1, 60):
        world.run(0.1)
        errors += [
            distance(entry.position_at(car.now()), at(stop(step / 10), 9))
            for entry in reported(car)
            if offset(TOKYO, entry.position)[1] > 5 and step > 3
        ]
    steady = [time for time, cam in proxies(world) if offset(TOKYO, cam.position)[1] < 5]
    assert 6 <= len(steady) <= 9 and len(proxies(world)) > 2 * len(steady)
    assert max(b - a for a, b in pairwise(steady)) <= 1
    assert max(errors) < 0.8


@both_outputs
def test_when_a_sensor_falls_silent_nothing_more_is_sent_and_its_objects_go(output):
    world, roadside, car = scene(output=output)
    watch(world, roadside, lambda time: [seen(10, 0, 1)], 2, sensor="north")
    world.run(2)
    proxy = roadside.station.proxy
    sensor, frames = proxy.sensors.by_name["north"], proxy.disseminator.frames
    assert reported(car) and not proxy.sensors.is_silent(sensor, roadside.now())
    world.run(3.1)
    assert proxy.sensors.is_silent(sensor, roadside.now())
    assert (reported(car), proxy.tracks.by_id, proxy.disseminator.frames) == ([], {}, frames)


@pytest.mark.parametrize("error", [(0, 0), (2.5, 0), (-1, -2), (0, 1.5)])
def test_an_equipped_car_gets_no_ghost_and_the_car_beside_it_a_proxy(error):
    world, roadside, listener = scene()
    world.drive(world.station(None, cams=True), at(-60 + error[0], error[1]), 90, 10, 8, interval=0.1)
    world.run(1)
    watch(world, roadside, lambda time: [seen(-50 + 10 * time), seen(-50 + 10 * time, 3.2)], 6)
    world.run(6)
    assert {round(offset(TOKYO, cam.position)[1]) for _, cam in proxies(world)} == {3}
    assert len(reported(listener)) == 1


def test_a_match_that_was_once_clear_survives_an_offset_towards_the_next_lane():
    world, roadside, _ = scene()
    world.station(at(0, 2.2), cams=True)
    world.run(1)
    watch(world, roadside, lambda time: [seen(0, 0, "a"), seen(min(0, -30 + 8 * time), 3.2, "b")], 30)
    world.run(30)
    assert {round(offset(TOKYO, cam.position)[1]) for _, cam in proxies(world)} == {3}


def test_a_pedestrian_beside_an_equipped_car_is_not_taken_for_it():
    world, roadside, listener = scene()
    world.station(at(10), cams=True)
    world.run(1)
    detect(roadside, seen(10, 1, kind=PEDESTRIAN))
    world.run(0.1)
    assert [entry.station_type for entry in reported(listener)] == [PEDESTRIAN]


def test_a_vehicle_that_stops_sending_gets_a_proxy():
    world, roadside, listener = scene()
    car = world.station(at(10), cams=True)
    world.run(1)
    watch(world, roadside, lambda time: [seen(10)], 8)
    world.run(3)
    assert not reported(listener)
    world.switch_off(car)
    world.run(4)
    assert len(reported(listener)) == 1


def test_a_pedestrian_who_sends_vams_is_in_the_ldm_and_gets_no_proxy():
    frames = read_pcap(needs.data("captures/flexstack_vam.pcap"))
    world = World()
    roadside = world.station(None, role="rsu")
    roadside.receive(frames[-1])
    (person,) = roadside.station.ldm.objects
    assert (person.source, person.station_id) == ("vam", person.vam.station_id)
    roadside.set_fix(Fix(person.position, surveyed=True))
    beside = Detection(shifted(person.position, 1, 1), station_type=person.station_type)
    stranger = Detection(shifted(person.position, 22, 0), station_type=person.station_type)
    detect(roadside, beside, stranger)
    world.run(0.5)
    assert [round(distance(cam.position, person.position)) for _, cam in proxies(world)] == [22]


@both_outputs
def test_a_car_shows_no_proxy_of_itself_but_does_show_its_neighbour(output):
    world, roadside, _ = scene(output=output)
    silent = world.station(None)
    world.drive(silent, at(-49, -1), 90, 10, 5, interval=0.1)
    watch(world, roadside, lambda time: [seen(-50 + 10 * time, lane, lane) for lane in (0, 3)], 5)
    for _ in range(45):
        world.run(0.1)
        assert [round(offset(TOKYO, entry.position)[1]) for entry in reported(silent)] == [3]


def test_two_sensors_that_see_one_car_give_it_one_identity():
    world, roadside, car = scene()
    watch(world, roadside, lambda time: [seen(10 * time, 0, 7)], 3, sensor="west")
    world.run(1.05)
    watch(world, roadside, lambda time: [seen(10.5 + 10 * time, 0.4, 7), seen(30, 20, 8)], 5, sensor="east")
    world.run(5)
    assert len({cam.station_id for _, cam in proxies(world)}) == len(reported(car)) == 2


def test_with_room_for_three_the_newcomer_goes_first_and_then_the_largest_errors():
    world, roadside, _ = scene(NO_DCC, method="budget", budget=3.5 * 99 * 8 * 10)
    still = {"speed": 0, "heading": 0}
    detect(roadside, *(seen(20 * number, 0, number, **still) for number in (1, 2, 3, 4)))
    world.run(0.1)
    world.sent.clear()
    moved = {1: 0, 2: 3, 3: 2, 4: 4, 5: 0}
    detect(roadside, *(seen(20 * number, north, number, **still) for number, north in moved.items()))
    world.run(0.09)
    assert [round(offset(TOKYO, cam.position)[0] / 20) for _, cam in proxies(world)] == [5, 4, 2]


@pytest.mark.parametrize("method", ["budget", "adaptive"])
def test_equipped_vehicles_use_up_the_budget_and_only_newcomers_exceed_it(method):
    world, roadside, _ = scene(NO_DCC, method=method, budget=20_000)
    for lane in range(4):
        world.drive(world.station(None, cams=True), at(-200, 40 + 5 * lane), 90, 45, 8, interval=0.1)
    world.run(1)
    watch(world, roadside, lambda time: [seen(5 * time**2, 0, 1), seen(0, 9, 2)][: 1 + (time > 2)], 4)
    world.run(4)
    assert len(proxies(world)) == len({cam.station_id for _, cam in proxies(world)}) == 2


def ring(count, radius, time=0):
    turns = (2 * math.pi * number / count + time * 8 / radius for number in range(count))
    return [seen(radius * math.sin(a), radius * math.cos(a), f"{radius} {n}") for n, a in enumerate(turns)]


@both_outputs
@pytest.mark.slow
def test_congestion_control_holds_and_the_reach_shrinks_and_grows_with_the_load(output):
    world, roadside, car = scene(output=output, station={"cams": True})
    far = 150 if output == "cam" else 400
    watch(
        world,
        roadside,
        lambda time: (
            ring(12, 100, time) + [each for radius in (500, 700, 900) for each in ring(far, radius, time)]
        ),
        6,
    )
    world.run(6)
    queue = roadside.station.proxy.disseminator.queue
    own = [sent for sent in world.sent if sent.node is roadside and sent.time > 1]
    assert min(b.time - a.time for a, b in pairwise(own)) >= 0.025 - 1e-9
    assert sum(len(sent.frame) + 24 for sent in own) * 8 / 6e6 < 0.03 * 6
    assert sum(sent.parts.message.station_id == 101 and sent.parts.message.type == "cam" for sent in own) >= 5
    assert queue.reach < 900
    near = [each for each in reported(car) if distance(each.position, TOKYO) < 150]
    truth = [each.position for each in ring(12, 100, 6)]
    assert len(near) == 12
    for each in near:
        assert min(distance(each.position_at(car.now()), true) for true in truth) < 1.5
    watch(world, roadside, lambda time: ring(12, 100, 6 + time), 12)
    world.run(12)
    assert queue.reach == 1000


def test_nearer_objects_get_the_higher_access_category_and_those_out_of_reach_nothing():
    world, roadside, _ = scene(max_distance=500)
    detect(roadside, seen(400), seen(600), seen(100))
    world.run(0.2)
    classes = [
        (round(distance(TOKYO, sent.parts.message.body.position)), sent.parts.packet.traffic_class)
        for sent in world.packets("shb")
    ]
    assert classes == [(100, 2), (400, 3)]


def test_a_waiting_object_is_sent_once_with_its_newest_state():
    world, roadside, _ = scene()
    detect(roadside, *(seen(10 * number, 0, number, speed=0) for number in range(12)))
    world.run(0.1)
    detect(roadside, *(seen(10 * number, 2, number, speed=0) for number in range(12)))
    world.run(1)
    late = [cam for time, cam in proxies(world) if time > 1.1]
    assert len(late) == 12
    for cam in late:
        assert offset(TOKYO, cam.position)[1] > 1.9


@pytest.mark.parametrize(("method", "admitted"), [("uncontrolled", 1000), ("priority", 400)])
def test_the_published_queue_admits_by_occupancy_and_distance(method, admitted):
    _, roadside, _ = scene(method=method)
    detect(roadside, *ring(1200, 600.5))
    assert len(roadside.station.proxy.disseminator.queue) in (admitted - 1, admitted)


def test_what_cannot_be_tracked_is_refused_by_index_and_the_rest_is_kept():
    _, roadside, car = scene(max_objects=2)
    refused = detect(roadside, seen(0, 0, 1), seen(9, 0, 1), seen(90_000), seen(20, 0, 2), seen(30, 0, 3))
    assert sorted(refused) == [1, 2, 4]
    assert ["twice" in refused[1], "km" in refused[2], "max_objects" in refused[4]] == [True] * 3
    with pytest.raises(ValueError, match="--role rsu"):
        detect(car, seen(0))


def test_tshark_dissects_proxy_cams(tmp_path):
    world, roadside, _ = scene()
    kinds = [StationType[name] for name in ("CAR", "HEAVY_TRUCK", "BICYCLE", "PEDESTRIAN", "UNKNOWN")]
    detect(roadside, *(seen(10 * n, kind=kind, speed=3.5, heading=45) for n, kind in enumerate(kinds)))
    world.run(0.3)
    write_pcap(tmp_path / "proxy.pcap", [sent.frame for sent in world.packets("shb")])
    rows = tshark.assert_clean(
        tmp_path / "proxy.pcap", "geonw.src_pos.addr.type", "cam.stationType", "its.speedValue"
    )
    assert sorted(tuple(int(cell[0]) for cell in row.values()) for row in rows) == [
        (15, kind, 350) for kind in sorted(kinds)
    ]


def test_other_stacks_cpms_fill_the_ldm_and_expire():
    world = World()
    car = world.station(None)
    for frame in read_pcap(needs.data("captures/van3twin_2024_cam_cpm.pcapng")):
        car.receive(frame)
    assert car.station.counts.messages["cpm"] == 562
    assert reported(car) and {entry.source for entry in reported(car)} == {"cpm"}
    world.run(3.1)
    assert not reported(car)


def test_a_flood_of_objects_neither_evicts_neighbours_nor_keeps_new_ones_out():
    world = World()
    car = world.station(at(0, -900), ldm=LdmConfig(max_objects=100))
    for batch in range(8):
        objects = tuple(PerceivedObject(50 * batch + n, at(5 * n, 5 * batch)) for n in range(50))
        car.receive(shb(1, CPM.port, encode_cpm(Cpm(1, NEW_YEAR_2024, TOKYO, True, objects))))
    car.receive(shb(2, 5000, b"hello"))
    assert sum(entry.source == "beacon" for entry in car.station.ldm.objects) == 2
    assert len(reported(car)) == 74
