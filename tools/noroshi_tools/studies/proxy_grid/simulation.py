"""Junctions with a detector and a disseminator each, joined by a wire, and one receiver at the centre."""

import functools
import math
from random import Random

import numpy as np
from scipy.spatial import cKDTree

from noroshi.events import Event, Reported
from noroshi.geo import Position
from noroshi.messages.units import StationType
from noroshi.services.proxy.sensors import Detection
from noroshi.vehicle.ego import Fix
from noroshi.wire.report import Report, encode_report, parse_report
from noroshi_tools.sim.buildings import Points
from noroshi_tools.sim.mac import Card
from noroshi_tools.sim.propagation import Pairs
from noroshi_tools.sim.scenario import Scenario
from noroshi_tools.sim.simulation import SimulatedNode, Simulation
from noroshi_tools.sim.sumo_map import SumoMap
from noroshi_tools.sim.traffic import STEP, Vehicle

UNITS = 49  # roadside units
SPACING = 100.0  # metres between units, and the reach of each one's detector
RANGE = 150.0  # metres, of a radio
NOISE = 0.09  # metres, a detector's standard deviation
_WIRE_DELAY = 0.001  # seconds
# Each detector looks at its own moment within a step. A full queue favours some moments, so they are drawn
# again and again, as they would be over many runs.
_STEPS_A_START = 5  # steps between draws
# On the street beside the central unit.
_RECEIVER_OFFSET = 2.0  # metres


def choose_sites(sumo_map: SumoMap) -> Points:
    """Return the points of the roadside units, outwards from the middle.

    A real map has many more junctions, so they are thinned to the spacing.
    """
    sites: list[Points] = []
    for corner in sumo_map.corners[
        np.argsort(np.hypot(*(sumo_map.corners - sumo_map.centre).T), kind="stable")
    ]:
        if all(math.dist(corner, site) >= 0.9 * SPACING for site in sites):
            sites.append(corner)
    return np.array(sites[:UNITS])


class GridSimulation(Simulation):
    """A simulation in which no vehicle has a radio, and each is seen by the detector nearest to it."""

    def __init__(self, scenario: Scenario, method: str, is_quick: bool) -> None:
        super().__init__(scenario)
        self._is_quick = is_quick
        self.method = method
        self.units: list[SimulatedNode] = []
        self.vehicles: Points = np.zeros((0, 2))
        self._noise = np.random.default_rng(scenario.seed)
        self._phases = Random(scenario.seed)
        self._sites = choose_sites(self.map)
        self._nearest_site = cKDTree(self._sites)
        self._offsets: list[float] = []
        for number, site in enumerate(self._sites):
            unit = self._place(f"rsu {number}", site, self._has_radio(number))
            unit.listeners.append(functools.partial(self._on_event, unit))
            self.units.append(unit)
        self.receiver = self._place("the receiver", self._sites[0] + (_RECEIVER_OFFSET, 0), True)
        self.centre: Position = self.map.positions(self._sites[0])[0]

    def _survey(self) -> tuple[list[Card], Pairs]:
        """Weaken what arrives from beyond the published range, so that it only disturbs.

        The street model would carry 476 m.
        """
        cards, (first, second, dbm) = super()._survey()
        points = np.array([node.point for node in self.nodes_by_name.values() if node.is_on])
        too_far = np.hypot(*(points[first] - points[second]).T) > RANGE
        too_weak = np.minimum(dbm, self.scenario.channel.sensitivity - 1)
        return cards, Pairs(first, second, np.where(too_far, too_weak, dbm))

    def _has_radio(self, number: int) -> bool:
        """Tell whether a unit sends.

        The published disseminators do not interfere, so only those that the receiver uses are run.
        """
        if self.method == "local" or (self.method == "noroshi" and self._is_quick):
            return math.dist(self._sites[number], self._sites[0]) <= RANGE
        return self.method == "noroshi" or number == 0

    def _place(self, name: str, point: Points, has_radio: bool) -> SimulatedNode:
        node = self._join(name, "rsu", ("radio",) * has_radio)
        node.point = tuple(point)
        node.is_on = has_radio
        node.set_fix(Fix(self.map.positions(point)[0], speed=0.0, surveyed=True))
        return node

    def _move(self, vehicles: list[Vehicle]) -> None:
        """Show each vehicle to its detector, at that one's moment within the step and with its noise."""
        self.vehicles = np.array([(each.x, each.y) for each in vehicles]).reshape(-1, 2)
        angles = np.radians([each.angle for each in vehicles])
        velocities = np.column_stack((np.sin(angles), np.cos(angles))) * [[each.speed] for each in vehicles]
        away, owners = self._nearest_site.query(self.vehicles)
        if self.steps % _STEPS_A_START == 1:
            self._offsets = [self._phases.uniform(0, STEP) for _ in self._sites]
        moved = self.vehicles + velocities * np.array(self._offsets)[owners, None]
        positions = self.map.positions(moved + self._noise.normal(0, NOISE, moved.shape))
        batches: list[list[Detection]] = [[] for _ in self.units]
        for vehicle, position, owner, far in zip(vehicles, positions, owners, away, strict=True):
            if far <= SPACING:
                batches[owner].append(Detection(position, vehicle.name, station_type=StationType.CAR))
        for unit, offset, batch in zip(self.units, self._offsets, batches, strict=True):
            self.timers.after(offset, functools.partial(self._detect, unit, batch))

    def _detect(self, unit: SimulatedNode, batch: list[Detection]) -> None:
        unit.call(unit.station.detect, batch)

    def _on_event(self, sender: SimulatedNode, event: Event) -> None:
        if isinstance(event, Reported) and self.method != "local":
            for report in map(parse_report, encode_report(event.report)):
                self.timers.after(_WIRE_DELAY, functools.partial(self._deliver, sender, report))

    def _deliver(self, sender: SimulatedNode, report: Report) -> None:
        """Hand a report to the other units.

        A detector with no radio needs only its neighbours' reports, to take over their objects.
        """
        for unit in self.units:
            if unit is not sender and (unit.is_on or math.dist(unit.point, sender.point) <= RANGE):
                unit.call(unit.station.receive_report, report)
