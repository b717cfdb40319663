"""Links of small maps drawn in metres, and cars driven along them."""

import itertools
import math
from random import Random

import pytest

from noroshi import Fix, Position
from noroshi.apps.link_speeds.matching import MapMatcher
from noroshi.geo import offset, shifted
from noroshi.ldm.map_features import Road
from noroshi.ldm.roads import RoadMap

TOKYO = Position(35.7, 139.7)


class Map:
    def __init__(self, two_way, one_way=(), origin=TOKYO):
        self.origin = origin
        lines = [(line, False) for line in two_way] + [(line, True) for line in one_way]
        roads = (
            Road(number, "residential", tuple(map(self.at, line)), oneway=oneway)
            for number, (line, oneway) in enumerate(lines)
        )
        self.links = RoadMap(roads).links

    def at(self, point):
        return shifted(self.origin, *point)

    def ends(self, link):
        return tuple(tuple(map(round, offset(self.origin, end))) for end in (link.start, link.end))

    def find(self, start, end):
        link = self.links.find(self.at(start), self.at(end))
        return link and self.ends(link)

    def fixes(self, plan, speed=10.0, rate=1, noise=0.0, drift=(0, 0), velocity=True, seed=1):
        """`plan` holds points to drive to, and numbers of seconds to stand."""
        random, began, here, tick = Random(seed), 0.0, plan[0], 0
        for stage in plan[1:]:
            goal = stage if isinstance(stage, tuple) else here
            seconds = math.dist(here, goal) / speed or stage
            east, north = (goal[0] - here[0]) / seconds, (goal[1] - here[1]) / seconds
            motion = {
                "speed": math.hypot(east, north),
                "heading": math.degrees(math.atan2(east, north)) % 360,
            }
            while (now := tick / rate) <= began + seconds:
                x, y = here[0] + east * (now - began) + drift[0], here[1] + north * (now - began) + drift[1]
                position = self.at((random.gauss(x, noise), random.gauss(y, noise)))
                yield now, Fix(position, **motion if velocity else {})
                tick += 1
            began, here = began + seconds, goal

    def match(self, fixes):
        matcher, fixes = MapMatcher(self.links), list(fixes)
        return [each for now, fix in [*fixes, (fixes[-1][0], None)] for each in matcher.update(now, fix)]

    def drive(self, *plan, **options):
        return self.match(self.fixes(plan, **options))

    def named(self, traversals):
        return [self.ends(each.link) for each in traversals]

    def driven(self, *plan, **options):
        return self.named(self.drive(*plan, **options))


def street(*junctions, more=(), origin=TOKYO):
    """Runs east from -200 to 800 m, with a cross street at each junction."""
    main = [(x, 0) for x in (-200, *junctions, 800)]
    return Map([main, *([(x, -150), (x, 0), (x, 150)] for x in junctions), *more], origin=origin)


def eastwards(*junctions):
    return [((start, 0), (end, 0)) for start, end in itertools.pairwise(junctions)]


STREET = street(0, 200, 400, 600)


def test_ways_are_cut_at_junctions_and_joined_between_them():
    at = STREET.at
    roads = RoadMap(
        [
            Road(1, "primary", (at((0, 0)), at((30, 0)), at((30, 0))), "Bridge", speed_limit=8),
            Road(2, "primary", (at((200, 40)), at((100, 40)), at((30, 0))), "High Street", speed_limit=14),
            Road(3, "service", (at((100, 40)), at((100, 90))), oneway=True),
            Road(4, "service", (at((100, 40)), at((200, 40))), oneway=True),
        ]
    )
    assert roads.links is roads.links
    assert len(roads.links) == 5
    link = roads.links.find(at((0, 0)), at((100, 40)))
    assert link.points == (at((0, 0)), at((30, 0)), at((100, 40)))
    assert (link.length, link.name, link.speed_limit) == (pytest.approx(110.6, abs=0.1), "High Street", 14)
    assert roads.links.find(at((100, 90)), at((100, 40))) is None


def test_a_road_that_turns_one_way_is_one_link_with_the_flow():
    town = Map([[(0, 0), (100, 0)]], [[(100, 0), (200, 0)]])
    assert sorted(map(town.ends, town.links)) == [((0, 0), (200, 0)), ((100, 0), (0, 0))]


def test_others_end_points_are_found_within_a_tolerance():
    assert STREET.find((9, -9), (195, 12)) == ((0, 0), (200, 0))
    assert STREET.find((195, 12), (9, -9)) == ((200, 0), (0, 0))
    assert STREET.find((0, 16), (200, 0)) is None
    assert STREET.find((0, 0), (216, 0)) is None
    assert STREET.find((0, 0), (400, 0)) is None


def test_a_short_link_is_found_only_in_its_own_direction():
    town = Map([], [[(0, 0), (8, 0)]])
    assert town.find((1, 2), (6, -1)) == ((0, 0), (8, 0))
    assert town.find((6, -1), (1, 2)) is None


def test_a_map_without_roads_matches_nothing():
    nowhere = Map([])
    assert (len(nowhere.links), nowhere.find((0, 0), (9, 0)), nowhere.drive((0, 0), (300, 0))) == (
        0,
        None,
        [],
    )


@pytest.mark.parametrize("origin", [(35.7, 139.7), (-34.6, -58.4), (-16.8, 179.999), (78.2, 15.6)])
@pytest.mark.parametrize("rate", [1, 10])
def test_each_whole_link_gives_its_speed_and_time(origin, rate):
    town = street(0, 200, 400, origin=Position(*origin))
    made = town.drive((-95, -4), (500, -4), rate=rate)
    assert town.named(made) == eastwards(0, 200, 400)
    assert [each.speed for each in made] == pytest.approx([10, 10], abs=0.05)
    assert [each.left for each in made] == pytest.approx([29.5, 49.5], abs=0.1)
    assert town.find((0, 0), (200, 0)) == ((0, 0), (200, 0))


def test_a_record_comes_within_seconds():
    matcher = MapMatcher(STREET.links)
    fixes = STREET.fixes([(-100, 0), (700, 0)])
    delays = [now - each.left for now, fix in fixes for each in matcher.update(now, fix)]
    assert delays == pytest.approx([3, 3, 3], abs=1.1)


@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_a_wait_at_a_red_light_counts_for_the_link_before_it(velocity, seed):
    made = STREET.drive((-100, 0), (190, 0), 80, (500, 0), noise=5, velocity=velocity, seed=seed)
    assert STREET.named(made) == eastwards(0, 200, 400)
    assert [each.speed for each in made] == pytest.approx([2, 10], rel=0.1)


def test_a_wait_that_seems_just_past_the_junction_was_before_it():
    made = STREET.drive((-100, 0), (195, 0), 80, (500, 0), drift=(8, 0))
    assert [each.speed for each in made] == pytest.approx([2, 10], rel=0.06)


@pytest.mark.parametrize(("seconds", "links"), [(280, (0, 200, 400)), (310, (200, 400)), (2000, (200, 400))])
@pytest.mark.parametrize("where", [5, 100])
def test_a_parked_car_says_nothing_of_its_link(seconds, links, where):
    plan = (-100, 0), (where + 10, 0), seconds, (500, 0)
    assert STREET.driven(*plan, noise=3) == eastwards(*links)


def test_a_u_turn_spoils_both_directions_of_its_link():
    plan = (-100, 0), (330, 0), (330, 4), (-100, 4)
    assert STREET.driven(*plan) == [((0, 0), (200, 0)), ((200, 0), (0, 0))]


def test_a_dead_end_is_driven_there_and_back():
    made = STREET.drive((100, 0), (200, 0), (200, 150), (200, 0), (300, 0))
    assert STREET.named(made) == [((200, 0), (200, 150)), ((200, 150), (200, 0))]
    assert [each.speed for each in made] == pytest.approx([10, 10], abs=0.4)


@pytest.mark.parametrize(("start", "first"), [(-4, 0), (0, 0), (5, 0), (30, 200)])
@pytest.mark.parametrize("standing", [0.1, 60])
def test_the_first_link_counts_only_from_near_its_start(start, first, standing):
    made = STREET.drive((start, 0), standing, (500, 0))
    assert STREET.named(made) == eastwards(*range(first, 401, 200))
    assert made[0].speed == pytest.approx(10, abs=0.4)


@pytest.mark.parametrize(("end", "last"), [(390, 200), (410, 400)])
@pytest.mark.parametrize("standing", [0.1, 30, 400])
def test_a_trip_that_ends_past_a_junction_keeps_its_last_link(end, last, standing):
    made = STREET.drive((-100, 0), (end, 0), standing)
    assert STREET.named(made) == eastwards(*range(0, last + 1, 200))
    assert made[-1].speed == pytest.approx(10, abs=0.4)


def test_leaving_the_roads_spoils_the_link_and_matching_resumes():
    plan = (-100, 0), (260, 0), (260, 80), (340, 80), (340, 0), (700, 0)
    assert STREET.driven(*plan) == [((0, 0), (200, 0)), ((400, 0), (600, 0))]


def test_the_last_link_of_the_map_counts_and_nothing_beyond_it():
    made = STREET.drive((500, 0), (3000, 0))
    assert STREET.named(made) == eastwards(600, 800)
    assert made[0].speed == pytest.approx(10, abs=0.4)


def test_driving_against_a_one_way_road_gives_nothing():
    town = Map([[(x, -99), (x, 0), (x, 99)] for x in (0, 200)], [[(-200, 0), (0, 0), (200, 0), (400, 0)]])
    assert town.driven((-100, 0), (300, 0)) == eastwards(0, 200)
    assert town.driven((300, 0), (-100, 0)) == []


@pytest.mark.parametrize(
    ("missing", "lost", "links"),
    [(3, False, [0, 200, 400]), (8, False, [0, 400]), (3, True, [0, 400])],
)
def test_only_a_short_gap_is_bridged(missing, lost, links):
    fixes = list(STREET.fixes([(-100, 0), (700, 0)]))
    fixes[36 : 36 + missing] = [(36, None)] * lost
    assert STREET.named(STREET.match(fixes)) == [((x, 0), (x + 200, 0)) for x in links]


@pytest.mark.parametrize("rate", [1, 10])
def test_a_stray_fix_is_ignored_and_a_jump_spoils_its_link(rate):
    fixes = list(STREET.fixes([(-100, 0), (700, 0)], rate=rate))
    stray = [(now, Fix(Position(0, 0)) if now == 40 else fix) for now, fix in fixes]
    assert [each.speed for each in STREET.match(stray)] == pytest.approx([10, 10, 10], abs=0.05)
    jumped = [(now - 10 * (now >= 45), fix) for now, fix in fixes if not 35 <= now < 45]
    assert STREET.named(STREET.match(jumped)) == [((0, 0), (200, 0)), ((400, 0), (600, 0))]


def test_repeated_times_and_senseless_values_do_no_harm():
    odd = itertools.cycle([(math.nan, 90), (10, math.inf), (-1, 90), (1e300, 0), (10, None), (None, 90)])
    fixes = [
        (now, Fix(fix.position, speed=speed, heading=heading))
        for (now, fix), (speed, heading) in zip(STREET.fixes([(-100, 0), (500, 0)]), odd, strict=False)
        for _ in range(2)
    ]
    assert [each.speed for each in STREET.match(fixes)] == pytest.approx([10, 10], abs=0.05)
    assert STREET.match([(0, None), (1, Fix(Position(math.nan, 0))), (2, Fix(Position(90, 0)))]) == []


def test_a_dual_carriageway_is_told_apart_by_direction():
    sides = [[(x, 0) for x in (-200, 0, 200, 400)], [(x, 12) for x in (400, 200, 0, -200)]]
    town = Map([[(x, -99), (x, 0), (x, 12), (x, 99)] for x in (0, 200)], sides)
    assert town.driven((-100, 0), (300, 0), drift=(0, 9)) == [((0, 0), (200, 0))]
    assert town.find((200, 3), (0, 3)) == ((200, 12), (0, 12))


def test_a_roundabout_is_a_ring_of_links():
    angles = [math.radians(degrees) for degrees in range(0, 360, 30)]
    ring = [(round(20 * math.cos(angle)), round(20 * math.sin(angle))) for angle in angles]
    town = Map([[(x, y), (10 * x, 10 * y)] for x, y in ring[::3]], [[*ring, ring[0]]])
    driven = town.driven((120, 0), *ring[:10], (0, -120), speed=6, noise=3)
    assert driven == list(itertools.pairwise(ring[::3]))


def test_of_two_links_with_the_same_ends_the_one_driven_is_given():
    crescent = [(0, 0), (50, 60), (150, 60), (200, 0)]
    town = street(0, 200, more=[crescent])
    (made,) = town.drive((-100, 0), *crescent, (300, 0))
    assert (made.link.length, made.speed) == pytest.approx((256.2, 10), abs=0.3)
    assert town.links.find(made.link.start, made.link.end).length == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize("way", [1, -1])
def test_a_loop_is_driven_in_either_direction(way):
    loop = [(0, 0), (80, 60), (160, 0), (80, -60), (0, 0)][::way]
    town = Map([[(-200, 0), (0, 0)], loop[::way]])
    made = town.drive((-100, 0), *loop, *loop[1:], (-100, 0))
    assert [each.link.points for each in made] == [tuple(map(town.at, loop))] * 2
    assert [each.speed for each in made] == pytest.approx([10, 10], abs=0.3)


def test_a_very_short_link_counts_unless_the_car_turns_across_it():
    town = street(0, 200, 204, 400)
    made = town.drive((-100, 0), (500, 0), noise=3)
    assert town.named(made) == eastwards(0, 200, 204, 400)
    assert made[1].speed == pytest.approx(10, abs=1)
    assert town.driven((-100, 0), (204, 0), (204, 100)) == eastwards(0, 200)


def test_a_road_that_cannot_be_told_from_its_neighbour_gives_nothing():
    twins = [[(0, 0), (20, side), (180, side), (200, 0)] for side in (-3, 3)]
    town = Map([[(-200, 0), (0, 0)], [(200, 0), (400, 0)]], twins)
    assert town.driven((-100, 0), (300, 0)) == []
