import pytest

from noroshi import Area, LdmConfig
from noroshi.geo import distance, offset
from noroshi.ldm.map_features import Junction
from noroshi.ldm.roads import RoadMap
from noroshi.ldm.table import Entry, SharedTableState, Table
from noroshi.messages.cam import LowFrequency, SpecialVehicle
from noroshi.messages.units import StationType
from support.answers import list_json
from support.frames import TOKYO, beacon, cam, denm_payload, east, lane, mapem_payload, shb, spatem_payload
from support.world import World


@pytest.fixture
def world():
    return World()


def listed(node, name, area=None):
    return list_json(node.station, name, node.now(), area)


def test_a_car_is_reckoned_forward_for_three_seconds(world):
    node = world.station()
    node.receive(cam(1, speed=20.0, heading=90.0))
    node.receive(cam(2, speed=2.0, heading=90.0, reversing=True))
    node.receive(cam(3, speed=20.0))
    for now, metres in ((1.5, 30), (10, 60)):
        reckoned = [offset(TOKYO, entry.position_at(now))[0] for entry in node.station.ldm.objects]
        assert reckoned == pytest.approx([metres, metres / 10, 0], abs=0.02)


def test_an_area_query_finds_a_car_where_it_is_now(world):
    node = world.station()
    node.receive(cam(1, speed=50.0, heading=90.0))
    node.receive(cam(2, east(100, 30)))
    world.run(2)
    strip = Area("rectangle", east(100), 50, 10, 90)
    assert [entry["station_id"] for entry in listed(node, "objects", strip)] == [1]
    assert listed(node, "objects", Area.circle(TOKYO, 50)) == []


def test_a_station_is_one_entry_for_the_router_and_for_applications(world):
    node = world.station()
    node.receive(beacon(1))
    node.receive(
        cam(1, east(5), low_frequency=LowFrequency("rescue"), special=SpecialVehicle("rescue", True))
    )
    node.receive(cam(1, east(6)))
    node.receive(beacon(1, east(2)))
    (entry,) = node.station.ldm.objects
    assert node.station.router.location_table.nearest_to(east(900), within=900) is entry
    assert (entry.source, entry.special.light_bar, round(distance(TOKYO, entry.position))) == ("cam", True, 6)
    world.run(3)
    node.receive(beacon(1, east(40)))
    assert (entry.source, entry.station_id, round(distance(TOKYO, entry.position))) == ("beacon", 1, 40)


def test_a_cam_sent_by_a_roadside_unit_for_a_car_is_not_the_unit(world):
    node = world.station()
    node.receive(shb(1, 2001, cam(9, east(30))[58:], station_type=15))
    assert [entry.station_type for entry in node.station.ldm.objects] == [
        StationType.ROADSIDE_UNIT,
        StationType.CAR,
    ]
    assert node.station.router.location_table.nearest_to(east(900), within=890) is None


def test_a_subscription_follows_a_car_through_its_area(world):
    node = world.station()
    node.receive(cam(2))
    changes = []
    subscription = node.station.ldm.subscribe(
        lambda change: changes.append((change.kind, change.entry.station_id)),
        ["objects"],
        Area.circle(TOKYO, 100),
    )
    for metres in (-150, -50, 50, 150):
        node.receive(cam(1, east(metres)))
    world.run(21)
    assert changes == [("added", 2), ("added", 1), ("updated", 1), ("removed", 1), ("removed", 2)]
    subscription.cancel()
    node.receive(cam(1))
    assert len(changes) == 5


def test_a_full_table_keeps_those_it_has_and_counts_the_rest(world):
    node = world.station(ldm=LdmConfig(max_objects=3))
    for number in (1, 2, 3, 4, 5, 1):
        node.receive(cam(number))
    assert [entry.station_id for entry in node.station.ldm.objects] == [1, 2, 3]
    assert (node.station.ldm.objects.refused, node.station.counts.messages["cam"]) == (2, 6)
    world.run(21)
    node.receive(cam(4))
    assert [entry.station_id for entry in node.station.ldm.objects] == [4]


def test_shrinking_lifetimes_do_not_grow_the_heap():
    table = Table("test", 4, SharedTableState())
    for expires in range(1000, 0, -1):
        table.put(Entry(key=1, expires=expires))
    assert len(table._expiries) <= 8
    table.expire(1)
    assert len(table) == 0


def test_a_hazard_lasts_for_its_validity_and_an_old_copy_cannot_undo_its_end(world):
    node = world.station()

    def hear(seconds, **management):
        node.receive(
            shb(1, 2002, denm_payload(time=631152005000 + 1000 * seconds, validityDuration=30, **management))
        )
        return [hazard["cause"] for hazard in listed(node, "hazards")]

    assert hear(1, cause=3) == ["roadworks"]
    assert hear(0, cause=2) == ["roadworks"]
    assert hear(2, termination="isCancellation") == []
    assert hear(1, cause=3) == []
    assert hear(3) == ["accident"]
    world.run(29)
    assert listed(node, "hazards")[0]["expires_in"] == 1
    world.run(2)
    assert listed(node, "hazards") == []


def test_a_mapem_fills_in_the_road_maps_junction(world):
    node = world.station(
        roads=RoadMap(junctions=[Junction(11, east(8), 4, name="Cross"), Junction(12, east(90), 3)])
    )
    computed = {"referenceLaneId": 2, "offsetXaxis": ("small", 0), "offsetYaxis": ("small", 350)}
    node.receive(shb(1, 2003, mapem_payload()))
    node.receive(
        shb(1, 2003, mapem_payload(lanes=[lane(2, [(0, 0), (0, 900)]), lane(3, ("computed", computed))]))
    )
    filled, plain = listed(node, "junctions")
    assert (filled["id"], filled["osm_id"], filled["name"], filled["signalled"]) == ("3-9", 11, "Cross", True)
    assert (plain["source"], plain["osm_id"]) == ("osm", 12)
    (layout,) = node.station.ldm.junctions
    drawn = [
        [tuple(round(x, 1) for x in offset(TOKYO, at)) for at in each.points]
        for each in layout.intersection.lanes
    ]
    assert drawn == [[(10, 0), (30, 5)], [(0, 0), (0, 9)], [(0, 3.5), (0, 12.5)]]
    node.receive(shb(1, 2003, mapem_payload(revision=2)))
    assert len(listed(node, "junctions")[0]["lanes"]) == 1


def test_a_signal_counts_down_across_the_hour_and_goes_when_its_controller_is_silent(world):
    node = world.station()
    node.receive(shb(1, 2003, mapem_payload(east(40))))
    node.receive(shb(1, 2004, spatem_payload(minute=59, millisecond=50_000, end=100)))
    world.run(2)
    (signal,) = listed(node, "signals", Area.circle(east(40), 5))
    assert signal["groups"] == [
        {
            "group": 4,
            "state": "stop_and_remain",
            "min_remaining": 18.0,
            "likely_remaining": None,
            "max_remaining": None,
        }
    ]
    world.run(4)
    assert listed(node, "signals") == []


def test_a_station_that_restarts_under_a_new_id_leaves_no_phantom(world):
    node = world.station()
    node.receive(cam(1, station_id=111))
    for _ in range(4):
        world.run(1)
        node.receive(cam(1, east(50), station_id=222))
    assert [(entry["station_id"], entry["radio"]) for entry in listed(node, "objects")] == [(222, "radio")]


def test_beacons_between_a_standing_stations_rare_cams_do_not_replace_them(world):
    node = world.station()
    node.receive(cam(1))
    world.run(9)
    node.receive(beacon(1))
    assert listed(node, "objects")[0]["source"] == "cam"


@pytest.mark.parametrize(("detected_ago", "left"), [(590, 10), (86_400, 600), (-5, 600)])
def test_validity_runs_from_detection_unless_the_clocks_plainly_differ(world, detected_ago, left):
    node = world.station()
    node.receive(shb(1, 2002, denm_payload(time=631152005000 - 1000 * detected_ago)))
    assert listed(node, "hazards")[0]["expires_in"] == left
