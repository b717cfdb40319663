"""What happens in the town, over and over: a crash, and then an ambulance.

They only give a station its vehicle's signals. The warnings are the station's own doing.
"""

import contextlib

from noroshi.config import HazardsConfig
from noroshi.drops import DropError
from noroshi.runtime.timers import Timers
from noroshi.services.hazards.request import sector_for
from noroshi.vehicle.data import SignalValues
from noroshi_tools.demo.air import ITS_G5
from noroshi_tools.demo.traffic import Car
from noroshi_tools.network import Node

_FIRST_CRASH, _SKID, _WRECK, _SIREN, _PAUSE = 3.0, 2.0, 30.0, 10.0, 5.0
# Clear of both junctions, so that the sector lies along the street.
_PAST_JUNCTION, _BEFORE_JUNCTION = 10.0, 30.0


class Incidents:
    def __init__(self, timers: Timers, vehicles: dict[Node, Car], featured: Node) -> None:
        self._timers, self._featured = timers, featured
        self._vehicles = {node: car for node, car in vehicles.items() if ITS_G5 in node.station.channels}
        roles = {node: node.station.config.vehicle.role for node in self._vehicles}
        self._ambulances = [node for node, role in roles.items() if role == "emergency"]
        self._cars = [node for node, role in roles.items() if role == "default"]
        timers.after(_FIRST_CRASH, self._skid)

    def _audience(self, node: Node) -> float:
        """How much there would be to see if this car crashed now."""
        car, rule = self._vehicles[node], HazardsConfig().accident
        sector = sector_for(car.position, car.heading, rule.direction, rule.angle, rule.distance)
        behind = [each for each, other in self._vehicles.items() if not sector.locate(other.position)[2]]
        is_clear = _PAST_JUNCTION < car.along < car.link.length - _BEFORE_JUNCTION
        return (
            0 if node is self._featured else len(behind) * (1 + (self._featured in behind)) * (1 + is_clear)
        )

    def _skid(self) -> None:
        node = max(self._cars, key=self._audience)
        self._vehicles[node].crashed = True
        signals = {"airbag": True, "left_turn": True, "right_turn": True}
        self._timers.after(_SKID, lambda: _signal(node, signals, _WRECK))
        self._timers.after(_SKID + _WRECK, lambda: self._clear(node))

    def _clear(self, node: Node) -> None:
        self._vehicles[node].crashed = False
        _signal(node, {"airbag": False}, _PAUSE)
        for hazard in list(node.station.ldm.hazards):
            if hazard.own and hazard.kind == "accident":
                # It may have expired in this very instant.
                with contextlib.suppress(LookupError, DropError):
                    node.call(node.station.end_hazard, hazard.key)
        self._timers.after(_PAUSE, self._sound_sirens)

    def _sound_sirens(self) -> None:
        for node in self._ambulances:
            _signal(node, {"siren": True, "light_bar": True}, _SIREN)
        self._timers.after(_SIREN + _PAUSE, self._skid)


def _signal(node: Node, values: SignalValues, seconds: float) -> None:
    node.call(node.station.set_signals, values, seconds)
