"""A roadside unit keeps speaking for what its sensors see, whatever less trusted senders say."""

from itertools import zip_longest

import pytest

from noroshi import Reported
from noroshi.geo import distance
from noroshi.wire.report import Report, Sighting
from support.frames import cam
from support.pki import Pki
from support.roadside import PEDESTRIAN, at, detect, proxies, seen, unit, watch
from support.world import NEW_YEAR_2024, World

PKI, STRANGERS = Pki(), Pki(seed=2)
SENDERS = {"unsigned": None, "untrusted": STRANGERS, "trusted": PKI}


def signed_by(pki):
    return {"trust": PKI.trust, "credentials": pki.credentials()} if pki else {}


def report(node, reporter, places):
    sightings = tuple(Sighting(1000 + n, at(*place), 0.0, 0.0, 0.0, 5) for n, place in enumerate(places))
    node.call(node.station.receive_report, Report(reporter, NEW_YEAR_2024 + node.now(), True, sightings))


@pytest.mark.parametrize("trust", SENDERS)
def test_only_a_trusted_cam_stops_a_signing_pole_from_speaking_for_a_road_user(trust):
    world = World()
    pole = unit(world, station=signed_by(PKI))
    world.station(at(10), cams=True, **signed_by(SENDERS[trust]))
    world.run(2)
    watch(world, pole, lambda _: [seen(10)], 3)
    world.run(3)
    (track,) = pole.station.proxy.tracks.by_id.values()
    assert track.equipped == (trust == "trusted")
    assert (len(proxies(world)) >= 3) == (trust != "trusted"), proxies(world)


@pytest.mark.parametrize("trust", SENDERS)
def test_a_signing_pole_adopts_an_id_only_from_a_trusted_unit(trust):
    world = World()
    pole, other = unit(world, station=signed_by(PKI)), unit(world, 50, station=signed_by(SENDERS[trust]))
    world.run(2)
    detect(other, seen(10, track=1))
    tracks = other.station.proxy.tracks
    tracks.rename(*tracks.by_id.values(), 1)
    for node in (pole, other):
        watch(world, node, lambda _: [seen(10, track=1)], 3)
    world.run(3)
    assert (1 in {message.station_id for _, message in proxies(world, pole)}) == (trust == "trusted")


def test_unsigned_cams_cannot_use_up_a_signing_poles_budget():
    world = World()
    pole = unit(world, station=signed_by(PKI), budget=100_000)
    world.run(1)
    for number in range(1000):
        frame = cam(number % 50 + 1, at(300, number % 50 * 5))
        world.timers.after(number / 250, lambda frame=frame: pole.receive(frame))
    watch(world, pole, lambda _: [seen(10, kind=PEDESTRIAN)], 4)
    world.run(4)
    assert len(proxies(world)) >= 4


@pytest.mark.parametrize("flooder", ["peer", "sensor"])
def test_a_table_that_another_has_filled_takes_and_keeps_the_poles_pedestrian(flooder):
    world = World()
    pole = unit(world, max_objects=50)
    # All are nearer than the pedestrian.
    places = [(n % 10 * 5, n // 10 * 5) for n in range(60)]
    known = set()
    for _ in range(5):
        if flooder == "peer":
            report(pole, 7, places)
        else:
            detect(pole, *(seen(*place, track=n) for n, place in enumerate(places)), sensor="lidar")
        assert detect(pole, seen(200, track=1, kind=PEDESTRIAN), sensor="camera") == {}
        known.add(pole.station.proxy.track_of("camera", 1))
        world.run(0.1)
    assert [track.alive for track in known] == [True]
    assert len(pole.station.proxy.tracks.by_id) == 50
    assert {table for table, _ in pole.station.counts.crowding} == {"tracks"}


def test_an_object_that_gives_way_to_one_of_its_own_batch_is_not_called_accepted():
    pole = unit(World(), max_objects=2)
    assert list(detect(pole, seen(90), seen(50), seen(10))) == [0]


def test_batches_whose_steps_take_turns_with_each_other_and_the_cycle_lose_no_track():
    world = World()
    pole = unit(world, timeout=10)
    proxy = pole.station.proxy
    scenes = {
        name: [seen(n % 50 * 8, side * (20 + n // 50 * 8)) for n in range(1500)]
        for name, side in (("north", 1), ("south", -1))
    }
    ids = []
    for _ in range(3):
        pole.events.clear()
        batches = [proxy.detect_in_steps(scene, name, pole.now()) for name, scene in scenes.items()]
        for _ in zip_longest(*batches):
            pole.pump()
            world.run(0.005)
        pole.pump()
        reports = [event.report for event in pole.events if isinstance(event, Reported)]
        ids.append({each.station_id: each.position for sent in reports for each in sent.sightings})
    assert len(ids[0]) == 3000 and ids[0].keys() == ids[2].keys() == proxy.tracks.by_id.keys()
    assert max(distance(ids[0][key], ids[2][key]) for key in ids[0]) < 0.01
