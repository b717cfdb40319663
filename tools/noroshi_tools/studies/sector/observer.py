"""Follows every warning to the vehicles that were in its sector."""

import statistics
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from noroshi import Delivered
from noroshi.events import Event
from noroshi.geo import Sector
from noroshi.ldm.hazards import HazardId
from noroshi.messages.denm import Denm
from noroshi.wire.packet import Kind
from noroshi_tools.sim.buildings import Point, Points
from noroshi_tools.sim.channel import Frame
from noroshi_tools.sim.simulation import SimulatedNode, Simulation
from noroshi_tools.studies.study import Measures

BANDS = (100, 300, 500, 700)  # metres to the far edge of each
# By then a warning has spread as far as it will, unless the channel is overloaded.
_END = 0.5  # seconds


class _Warning(NamedTuple):
    """One warning: when it was raised, who was in its sector, and when it reached each vehicle."""

    raised: float
    urgency: int
    audience: dict[SimulatedNode, float]  # with their distances
    audience_at_end: dict[SimulatedNode, float]
    arrivals: dict[SimulatedNode, float]


class Observer:
    """The judge of a run, which goes by the sector that was drawn and by where the vehicles really are."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._warnings: dict[tuple[int, int], _Warning] = {}
        self._transmissions = 0
        # The step at which they were taken, the nodes, and their points.
        self._places: tuple[int, list[SimulatedNode], Points] = -1, [], np.zeros((0, 2))
        simulation.on_join.append(
            lambda node: node.listeners.append(lambda event: self._on_event(node, event))
        )
        simulation.channel.taps.append(self._on_air)

    def _on_air(self, frame: Frame) -> None:
        self._transmissions += bool(
            frame.parts and frame.parts.packet and frame.parts.packet.kind is Kind.GBC
        )

    def raised(self, node: SimulatedNode, key: HazardId, urgency: int, sector: Sector) -> None:
        """Start to follow a warning: note who is in its sector now, and who is once it has spread."""
        timers = self._simulation.timers
        apex = node.point
        warning = _Warning(
            raised=timers.now,
            urgency=urgency,
            audience=self._inside(node, apex, sector),
            audience_at_end={},
            arrivals={},
        )
        self._warnings[key] = warning
        timers.after(_END, lambda: warning.audience_at_end.update(self._inside(node, apex, sector)))

    def _inside(self, origin: SimulatedNode, apex: Point, sector: Sector) -> dict[SimulatedNode, float]:
        """Return the other vehicles in a sector, each with its metres from the apex."""
        if self._places[0] != self._simulation.steps:
            nodes = list(self._simulation.nodes_by_name.values())
            self._places = self._simulation.steps, nodes, np.array([node.point for node in nodes])
        _, nodes, points = self._places
        east, north = (points - apex).T
        off_axis = abs((np.degrees(np.arctan2(east, north)) - sector.direction + 180) % 360 - 180)
        metres = np.hypot(east, north)
        inside = np.flatnonzero((metres <= sector.distance) & (off_axis <= sector.angle / 2))
        return {nodes[index]: float(metres[index]) for index in inside if nodes[index] is not origin}

    def _on_event(self, node: SimulatedNode, event: Event) -> None:
        if type(event) is Delivered and event.message and isinstance(denm := event.message.body, Denm):
            self._warnings[denm.originator, denm.sequence].arrivals.setdefault(node, node.now())

    def measures(self) -> Measures:
        """Return the coverage, the delays in seconds and the channel's figures, over all warnings."""
        warnings = self._warnings.values()
        counts = self._simulation.channel.counts
        delays: defaultdict[str, list[float]] = defaultdict(list)
        for raised, urgency, audience, _, arrivals in warnings:
            for node, metres in audience.items():
                if node in arrivals:
                    band = next(band for band in BANDS if metres <= band)
                    for name in ("delay_mean", f"delay_urgency_{urgency}", f"delay_within_{band}"):
                        delays[name].append(arrivals[node] - raised)
        at_end = [node in each.arrivals for each in warnings for node in each.audience_at_end]
        names = [
            *(f"delay_urgency_{n}" for n in (1, 2, 3)),
            *(f"delay_within_{n}" for n in BANDS),
        ]
        return {
            "warnings": len(warnings),
            "coverage": len(delays["delay_mean"]) / sum(len(each.audience) for each in warnings),
            "coverage_at_end": statistics.fmean(at_end),
            "delay_mean": statistics.fmean(delays["delay_mean"]),
            "transmissions": self._transmissions,
            "receptions_per_transmission": counts.receptions / counts.transmissions,
            "error_rate": counts.failed_receptions / (counts.receptions + counts.failed_receptions),
        } | {name: statistics.median(delays[name] or [0.0]) for name in names}
