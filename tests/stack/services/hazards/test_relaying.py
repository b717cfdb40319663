"""Who relays a warning: its sector, the order of the relays, and bridges over gaps."""

import pytest

from noroshi import HazardsConfig, Position
from noroshi.ldm.map_features import Junction
from noroshi.ldm.roads import RoadMap
from support.frames import TOKYO, east
from support.hazards import AS_PUBLISHED, cars, counts, listed
from support.town import warn
from support.world import World


@pytest.mark.parametrize("origin", [TOKYO, Position(-34.6, -58.4), Position(-16.8, -179.999)])
@pytest.mark.parametrize("config", [HazardsConfig(), AS_PUBLISHED])
def test_hard_braking_reaches_the_car_two_hops_behind_and_nobody_else_relays_it(origin, config):
    world = World(reach=150)
    nodes = cars(world, (0,), (-140,), (-280,), (-420,), (30,), (140,), origin=origin, hazards=config)
    warn(nodes[0], "hard_braking")
    world.run(0.9)
    assert counts(nodes) == [1, 1, 1, 0, 0, 0]
    assert set(world.senders("gbc")) == {0, 1, 2}
    assert nodes[4].station.counts.unsent == {"outside_sector": 1}
    world.run(1.2)
    assert counts(nodes) == [0] * 6
    assert max(sent.time for sent in world.packets("gbc")) < 2.4


def test_in_standard_mode_a_warning_goes_to_its_area_with_no_trailer():
    world = World(reach=150)
    nodes = cars(world, (0,), (-140,), (-280,), (140,), geonet={"forwarding": "standard"})
    warn(nodes[0], "accident")
    world.run(0.9)
    assert (counts(nodes), {sent.parts.trailer for sent in world.packets("gbc")}) == ([1, 1, 1, 0], {None})


def test_a_warning_for_a_distant_place_is_carried_there():
    world = World()
    nodes = world.chain(6)
    warn(nodes[0], "road_closed", position=east(1800), distance=300)
    world.run(0.5)
    assert counts(nodes) == [1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(("junction", "relay", "wait"), [(False, 2, 0.018 + 0.02), (True, 1, 0.027)])
def test_the_farthest_relays_first_unless_another_is_in_a_junction_and_the_rest_give_up(
    junction, relay, wait
):
    world = World()
    roads = RoadMap(junctions=[Junction(1, east(-105), 4)] * junction)
    nodes = cars(world, (0,), (-100,), (-400,), roads=roads)
    warn(nodes[0], "congestion")
    world.run(0.9)
    first, second = world.packets("gbc")
    assert (second.node, second.time - first.time) == (nodes[relay], pytest.approx(wait + 0.0048, abs=0.0006))
    assert nodes[3 - relay].station.counts.unsent == {"relayed_by_other": 1}


@pytest.mark.parametrize(("config", "reached"), [(HazardsConfig(), 1), (AS_PUBLISHED, 0)])
@pytest.mark.parametrize(
    "places",
    [[(0,), (-15, 7), (-160,)], [(0,), (-100, 100), (-210,)]],
    ids=["the next lane", "a bridge just outside"],
)
def test_a_gap_in_a_narrow_sector_is_bridged(places, config, reached):
    world = World(reach=150)
    nodes = cars(world, *places, hazards=config)
    warn(nodes[0], "hard_braking")
    world.run(0.9)
    assert len(listed(nodes[2])) == reached


def test_a_bridge_keeps_quiet_when_someone_inside_relays():
    world = World()
    nodes = cars(world, (0,), (-100, 60), (-120,))
    warn(nodes[0], "hard_braking", urgency=2)
    world.run(0.9)
    assert world.senders("gbc") == [0, 2]


@pytest.mark.parametrize(("config", "reached"), [(HazardsConfig(), 1), (AS_PUBLISHED, 0)])
def test_a_relay_that_went_the_other_way_does_not_stop_this_one(config, reached):
    world = World(reach=300)
    nodes = cars(world, (0,), (200,), (-90,), (-380,), hazards=config)
    warn(nodes[0], "road_closed")
    world.run(0.9)
    assert len(listed(nodes[3])) == reached
