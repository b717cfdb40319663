"""Scores the map matcher against trips that SUMO drove.

The truth uses neither the matcher nor `RoadLinks`. A vehicle's route is a list of SUMO's edges, whose
shapes give the map's nodes; it is cut into links where a node has other than two neighbours. The vehicle
passes a junction when its exact position comes nearest to it.
"""

import heapq
import itertools
import math
import re
import statistics
import time
from collections import defaultdict
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from noroshi import Fix, Position
from noroshi.apps.link_speeds.matching import MapMatcher
from noroshi.geo import distance, shifted
from noroshi_tools.sim.scenario import Scenario, Traffic
from noroshi_tools.sim.sumo_map import SumoMap
from noroshi_tools.sim.traffic import STEP, drive

DRIFT_SECONDS = 30.0
SPEED_NOISE, HEADING_NOISE = 0.5, 5.0
# A record is about a drive if it names the link and its time is this near, so that a wait may lie between.
SAME_DRIVE = 90.0
# No vehicle drives at half this speed. A drive seems to when SUMO's path cuts so far across a junction that
# it passes both ends of a link at once, and such a drive has no true speed to compare with.
NO_TRUE_SPEED = 30.0


class Drive(NamedTuple):
    points: tuple[Position, ...]
    speed: float
    left: float


class Trip(NamedTuple):
    fixes: list[Fix]  # exact, one for each of SUMO's steps
    drives: list[Drive]  # the links driven whole
    edges: list[Drive]  # the first and the last link, which it drove in part


class Receiver(NamedTuple):
    rate: int  # Hz
    noise: str  # none, white or drifting
    velocity: str  # exact, noisy or absent
    metres: float = 5.0  # the standard deviation on each axis


class Score(NamedTuple):
    records: int
    right: float  # the share of records that name a link really driven whole
    found: float  # the share of such links that have a record
    speed_error: float  # the mean over right records, in km/h
    untimed: int  # right records left out of that mean, for want of a true speed
    delay: float  # the median seconds from a link's end to its record
    microseconds: float  # of CPU a fix


class Streets:
    """A road map's nodes, in the plane of SUMO's network."""

    def __init__(self, road_map, town):
        self.neighbours, self.ahead = defaultdict(set), defaultdict(list)
        for road in road_map.roads:
            for one, other in itertools.pairwise(road.points):
                self.neighbours[one].add(other)
                self.neighbours[other].add(one)
                self.ahead[one].append(other)
                if not road.oneway:
                    self.ahead[other].append(one)
        self.nodes = list(self.neighbours)
        places = town.points(self.nodes)
        self.place = dict(zip(self.nodes, places, strict=True))
        tree = KDTree(places)
        self.on_edge = {}
        for edge in town.edges:
            gaps, numbers = tree.query(
                [edge.getFromNode().getCoord(), *edge.getRawShape(), edge.getToNode().getCoord()]
            )
            self.on_edge[edge.getID()] = [self.nodes[number] for number in numbers[gaps < 0.1]]

    def nodes_of(self, edges):
        """SUMO merges junctions that lie close together; the shortest way leads through such a one."""
        route = []
        for node in (node for edge in edges for node in self.on_edge[edge]):
            route += self.shortest_way(route[-1], node) if route else [node]
        return route

    def shortest_way(self, start, end):
        order = itertools.count()
        frontier, seen = [(0.0, 0, start, [])], set()
        while frontier:
            metres, _, node, way = heapq.heappop(frontier)
            if node == end:
                return way
            if node not in seen:
                seen.add(node)
                for other in self.ahead[node]:
                    heapq.heappush(
                        frontier, (metres + distance(node, other), next(order), other, [*way, other])
                    )
        raise AssertionError(f"SUMO drives from {start} to {end}, and the map has no way there")


def simulate(roads, folder, road_map=None, *, vehicles, seconds, seed=1):
    """The road map, which is the town's own unless one is given, and a trip for each vehicle."""
    scenario = Scenario(seconds=seconds, seed=seed, roads=roads, traffic=Traffic(vehicles=vehicles))
    town = SumoMap(roads, scenario.traffic.max_speed, folder)
    road_map = road_map or town.road_map()
    states = defaultdict(list)
    for step in drive(scenario, town, folder):
        for vehicle in step:
            states[vehicle.name].append(vehicle[1:])
    routes = re.findall(r'<vehicle id="(\d+)".*?edges="(.*?)"', (folder / "traffic.rou.xml").read_text())
    streets = Streets(road_map, town)
    return road_map, [
        _trip(town, streets, streets.nodes_of(edges.split()), np.array(states[name]))
        for name, edges in routes
        if name in states
    ]


def _trip(town, streets, nodes, states):
    # SUMO lifts a vehicle out of a deadlock, and the trip ends there.
    lifted = np.flatnonzero(np.hypot(*np.diff(states[:, :2], axis=0).T) > 20)
    states = states[: lifted[0] + 1] if len(lifted) else states
    places = states[:, :2]
    fixes = [
        Fix(position, speed=speed, heading=(angle + town.convergence) % 360)
        for position, (angle, speed) in zip(town.positions(places), states[:, 2:].tolist(), strict=True)
    ]
    line = np.array([streets.place[node] for node in nodes])
    along = np.concatenate(([0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))))
    progress = _progress(line, along, places)
    drives, edges = [], []
    ends = [index for index, node in enumerate(nodes) if len(streets.neighbours[node]) != 2]
    passed = {}
    for index in ends:
        # After a short dead end the route is back at the same junction, so look only halfway to that visit.
        halfway = [(along[other] + along[index]) / 2 for other in ends if nodes[other] == nodes[index]]
        start = max([along[index] - 25, *(each for each in halfway if each < along[index])])
        end = min([along[index] + 25, *(each for each in halfway if each > along[index])])
        passed[index] = _passing(places, line[index], *np.searchsorted(progress, (start, end)))
    for start, end in itertools.pairwise(ends):
        points = tuple(nodes[start : end + 1])
        turns_round = any(one == other for one, other in zip(points, points[2:], strict=False))
        if turns_round or along[end] < progress[0] or along[start] > progress[-1]:
            continue
        length = sum(itertools.starmap(distance, itertools.pairwise(points)))
        entered, left = passed[start], passed[end]
        whole = progress[0] < along[start] and along[end] < progress[-1]
        (drives if whole else edges).append(Drive(points, length / max(left - entered, STEP), left))
    return Trip(fixes, drives, edges)


def _progress(line, along, places):
    """Metres along the known route at each step. It only tells one visit to a junction from another."""
    marks = np.arange(0, along[-1], 0.5)
    dense = np.column_stack([np.interp(marks, along, line[:, axis]) for axis in (0, 1)])
    onward = np.gradient(dense, axis=0)
    moves = np.diff(places, axis=0, append=places[-1:])
    moves /= np.maximum(np.hypot(*moves.T), 1e-9)[:, None]
    close = np.flatnonzero(np.hypot(*(dense - places[0]).T) < 15)
    index, found = close[0] if len(close) else 0, []
    for place, move in zip(places, moves, strict=True):
        window = slice(index, index + 80)
        # Both ways along a road share its line, and the direction tells them apart.
        misfit = np.hypot(*(dense[window] - place).T) - 4 * onward[window] @ move
        index += np.argmin(misfit + 0.02 * np.arange(len(misfit)))
        found.append(marks[index])
    return np.array(found)


def _passing(places, junction, first, last):
    first = max(0, min(first, len(places)) - 1)
    gaps = np.hypot(*(places[first : last + 1] - junction).T)
    index = np.argmin(gaps)
    between = 0.0
    if 0 < index < len(gaps) - 1:
        before, least, after = gaps[index - 1 : index + 2] ** 2
        between = (before - after) / (2 * (before - 2 * least + after))
    return float(first + index + between) * STEP


def received(fixes, receiver, random):
    """The times and fixes that a receiver reports for exact ones."""
    every = round(1 / STEP / receiver.rate)
    kept = math.exp(-every * STEP / DRIFT_SECONDS) if receiver.noise == "drifting" else 0.0
    metres = 0.0 if receiver.noise == "none" else receiver.metres
    error = [random.gauss(0, metres), random.gauss(0, metres)]
    for step in range(0, len(fixes), every):
        fix = fixes[step]
        error = [kept * each + random.gauss(0, metres * math.sqrt(1 - kept**2)) for each in error]
        speed, heading = (None, None) if receiver.velocity == "absent" else (fix.speed, fix.heading)
        if receiver.velocity == "noisy":
            speed = abs(speed + random.gauss(0, SPEED_NOISE))
            # The slower the vehicle, the less its heading means.
            spread = math.hypot(HEADING_NOISE, math.degrees(SPEED_NOISE / max(fix.speed, 0.1)))
            heading = (heading + random.gauss(0, spread)) % 360
        yield step * STEP, Fix(shifted(fix.position, *error), speed=speed, heading=heading)


def score(road_map, trips, receiver, seed=1):
    random, links = Random(seed), road_map.links
    records = right = found = count = 0
    errors, delays, spent = [], [], 0.0
    for trip in trips:
        fixes = list(received(trip.fixes, receiver, random))
        matcher = MapMatcher(links)
        started = time.process_time()
        made = [
            (now, each) for now, fix in [*fixes, (fixes[-1][0], None)] for each in matcher.update(now, fix)
        ]
        spent += time.process_time() - started
        count += len(fixes)
        records += len(made)
        unclaimed = [*trip.drives, *trip.edges]
        for now, (link, speed, left) in made:
            same = [each for each in unclaimed if each.points == link.points]
            truth = min(same, key=lambda each: abs(each.left - left), default=None)
            if truth and abs(truth.left - left) < SAME_DRIVE:
                unclaimed.remove(truth)
                right += 1
                if truth in trip.drives:
                    found += 1
                    if truth.speed < NO_TRUE_SPEED:
                        errors.append(abs(speed - truth.speed) * 3.6)
                    delays.append(now - truth.left)
    driven = sum(len(trip.drives) for trip in trips)
    mean_error, delay = statistics.mean(errors), statistics.median(delays)
    return Score(
        records, right / records, found / driven, mean_error, found - len(errors), delay, spent / count * 1e6
    )
