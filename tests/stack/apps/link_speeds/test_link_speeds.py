"""Link sharing between whole stations, on either band."""

import itertools

import pytest

from noroshi import Fix, HazardsConfig, LinksConfig, T109Config, VehicleConfig
from noroshi.geo import distance
from noroshi.ldm.map_features import Road
from noroshi.ldm.roads import RoadMap
from noroshi.messages.links import LINKS_PORT
from support.effort import examples
from support.frames import TOKYO, east
from support.t109 import basic_frame, ethernet, record, telling
from support.world import BOTH_BANDS, NEW_YEAR_2024, T109, World

BANDS = {"760 MHz": T109, "5.9 GHz": None, "both": BOTH_BANDS}


def street(shift=0):
    """It runs east, with side roads at -200 m and at 0."""
    main = Road(0, "primary", tuple(east(x, shift) for x in (-400, -200, 0, 200)), name="Meiji")
    sides = (Road(x, "residential", (east(x, shift), east(x, 100))) for x in (-200, 0))
    return RoadMap([main, *sides])


def held(node):
    return list(node.station.ldm.link_records)


def tell(world, node, *, age=0, **options):
    utc = NEW_YEAR_2024 + world.timers.now
    node.receive(ethernet(7, telling([record(utc=utc - age, **options)], utc)), radio="t109")


def link_packets(world):
    return [sent for sent in world.packets("shb") if sent.parts.segment.port == LINKS_PORT]


@pytest.mark.parametrize("radios", BANDS.values(), ids=BANDS)
@pytest.mark.parametrize("utc", [NEW_YEAR_2024 - 25, NEW_YEAR_2024 + 15 * 3600 - 25], ids=["UTC", "JST"])
def test_a_measured_speed_crosses_a_station_with_no_map_at_midnight(radios, utc):
    world = World(utc=utc)
    driver = world.station(None, street(), radios=radios)
    relay, far = world.station(east(400), radios=radios), world.station(east(800), street(6), radios=radios)
    world.drive(driver, east(-260), 90, 12.5, 30)
    world.run(32)
    (made,) = held(driver)
    assert held(relay) == held(far) == [made]
    assert made.time <= utc + 260 / 12.5 < made.time + 15
    (link,) = far.station.ldm.links
    assert (link.start, link.end, link.link.name) == (east(-200, 6), east(0, 6), "Meiji")
    assert link.speed == pytest.approx(12.5, abs=0.3)
    assert [entry.station_id for entry in far.station.ldm.objects] == [102]


def test_a_record_is_the_same_after_a_chain_of_50_moving_stations():
    world = World(reach=200, utc=NEW_YEAR_2024 - 3)
    options = {"radios": T109, "t109": T109Config(geonet=False)}
    nodes = [world.station(None, **options) for _ in range(51)]
    for number, node in enumerate(nodes):
        world.drive(node, east(150 * number), 180 * (number % 2), 7, 6)
    made = record(utc=NEW_YEAR_2024 - 3)
    nodes[0].receive(ethernet(7, telling([made], NEW_YEAR_2024 - 3)), radio="t109")
    world.run(6)
    assert [held(node) for node in nodes] == [[made]] * 51


@pytest.mark.parametrize("method", ["least_heard", "both", "suppression"])
@pytest.mark.parametrize("seed", range(examples(4)))
def test_two_neighbours_do_not_split_the_records_so_that_a_third_gets_only_half(method, seed):
    world, options = World(), {"radios": T109, "links": LinksConfig(method=method)}
    for _ in range(seed):
        world.station(None)
    for number, node in enumerate(world.chain(2, **options)):
        tell(world, node, end=(0, 100 * number))
    world.run(3)
    third = world.station(east(800), **options)
    world.run(2)
    assert len(held(third)) == 2


def test_on_760_mhz_sharing_takes_no_frame_of_its_own():
    world = World()
    tell(world, world.station(radios=T109))
    world.run(3)
    assert (link_packets(world), {len(sent.frame) - 14 for sent in world.basics()}) == ([], {60})


def test_on_5_9_ghz_a_bundle_goes_one_hop_at_each_interval_while_there_are_records():
    world = World()
    node = world.station(links=LinksConfig(interval=2))
    world.run(10)
    tell(world, node, age=870)
    world.run(60)
    sent = link_packets(world)
    assert [b.time - a.time for a, b in itertools.pairwise(sent)] == pytest.approx([2] * 9, abs=0.45)
    assert {(each.parts.packet.traffic_class, each.parts.message.type) for each in sent} == {(3, "links")}
    assert (held(node), len(node.station.ldm.links)) == ([], 0)


@pytest.mark.parametrize("middle", [{"radios": BOTH_BANDS}, {"radios": BOTH_BANDS, "role": "rsu"}])
@pytest.mark.parametrize("source", [0, 2])
def test_records_pass_between_the_bands(middle, source):
    world = World()
    nodes = world.station(radios=T109), world.station(east(400), **middle), world.station(east(800))
    tell(world, nodes[source])
    world.run(3)
    assert held(nodes[2 - source]) == [record()]


def test_a_station_on_both_bands_sends_every_record_on_each():
    world = World()
    both, high = world.station(radios=BOTH_BANDS), world.station(east(50), links=LinksConfig(interval=60))
    for number in range(6):
        tell(world, both, end=(0, 50 * number))
    world.run(40)
    assert len(held(high)) == 6


def test_a_new_record_of_its_own_goes_first_on_each_band():
    world = World()
    both = world.station(None, street(), radios=BOTH_BANDS)
    listeners = world.station(east(50), radios=T109), world.station(east(50))
    for number in range(400):
        tell(world, both, end=(0, 500 + 5 * number))
    world.drive(both, east(-260), 90, 12.5, 30)
    while not both.station.counts.links_measured:
        world.run(0.1)
    world.run(0.7)
    assert [held(both)[-1] in held(node) for node in listeners] == [True, True]


@pytest.mark.parametrize("links", [LinksConfig(enabled=False), LinksConfig(service_id=1)])
def test_a_station_that_takes_no_part_still_sees_the_vehicle(links):
    world = World()
    node = world.station(radios=T109, links=links)
    tell(world, node)
    assert (held(node), len(node.station.ldm.objects)) == ([], 1)


def test_another_services_data_under_the_same_id_is_counted_and_the_vehicle_is_kept():
    node = World().station(radios=T109)
    node.receive(basic_frame(7, free=b"not a bundle"), radio="t109")
    assert (node.station.counts.bad_bundles, held(node), len(node.station.ldm.objects)) == (1, [], 1)


def test_a_bicycle_measures_nothing():
    world = World()
    node = world.station(None, street(), vehicle=VehicleConfig(type="bicycle"))
    world.drive(node, east(-260), 90, 12.5, 30)
    world.run(35)
    assert held(node) == []


@pytest.mark.parametrize("roads", [None, street()], ids=["no map", "map"])
def test_records_of_one_link_give_one_speed_in_which_the_newest_counts_most(roads):
    world = World()
    node = world.station(roads=roads, radios=T109)
    tell(world, node, speed=5)
    tell(world, node, speed=15, age=120, start=(-204, 3), end=(3, -4))
    tell(world, node, speed=10, start=(0, 0), end=(-200, 0))
    speeds = {round(distance(link.end, TOKYO), -2): link.speed for link in node.station.ldm.links}
    assert speeds == pytest.approx({0: (5 + 15 / 4) / 1.25, 200: 10})


def test_restored_records_wait_for_a_clock_that_was_wrong_at_the_start():
    world = World(utc=0)
    node = world.station(None, radios=T109)
    node.station.restore_links(0, [(record(), 3)])
    assert (held(node), node.station.stored_links()) == ([], [(record(), 3)])
    node.set_fix(Fix(TOKYO, time=NEW_YEAR_2024 + 60))
    assert node.station.ldm.link_records.counts() == [(record(), 3)]


def jams(node):
    return [each for each in node.station.ldm.hazards if each.shown and each.kind == "congestion"]


def test_two_slow_records_raise_one_warning_for_all_and_a_quick_one_ends_it():
    world = World()
    nodes = world.chain(3, 40, east(-300), roads=street(), radios=BOTH_BANDS)
    tell(world, nodes[0], speed=0.5, age=60)
    world.run(5)
    assert [jams(node) for node in nodes] == [[]] * 3
    tell(world, nodes[0], speed=0.5)
    world.run(5)
    (warning,) = jams(nodes[0])
    assert [[each.key for each in jams(node)] for node in nodes] == [[warning.key]] * 3
    assert distance(warning.position, TOKYO) < 1
    assert warning.denm.heading == pytest.approx(90, abs=0.2)
    tell(world, nodes[0], speed=10)
    world.run(5)
    assert [jams(node) for node in nodes] == [[]] * 3


@pytest.mark.parametrize(
    ("station", "records", "warned"),
    [
        ({}, {}, True),
        ({"role": "rsu"}, {}, True),
        ({}, {"speed": 2}, False),
        ({}, {"age": 150}, False),
        ({"at": east(600)}, {}, False),
        ({"links": LinksConfig(warn=False)}, {}, False),
        ({"hazards": HazardsConfig(automatic=False)}, {}, False),
    ],
    ids=["jam", "roadside", "red light", "stale", "far", "links.warn", "hazards.automatic"],
)
def test_only_a_fresh_jam_nearby_is_warned_of_and_the_warning_lapses(station, records, warned):
    world = World()
    node = world.station(**station)
    for _ in range(2):
        tell(world, node, **{"speed": 0.5} | records)
        world.run(15)
    assert len(jams(node)) == warned
    world.run(60)
    assert jams(node) == []
