"""A junction's traffic lights, and the controller that hands them to a roadside unit."""

import itertools
from collections.abc import Iterator

from noroshi.geo import Position, signed_angle
from noroshi.ldm.road_links import RoadLink
from noroshi.messages.mapem import Connection, Intersection, IntersectionId, Lane, Mapem
from noroshi.messages.spatem import IntersectionState, SignalGroup, Spatem
from noroshi.messages.spatem_codec import time_mark
from noroshi.runtime.timers import Timers
from noroshi_tools.demo.district import District, heading_on, point_on
from noroshi_tools.demo.traffic import LANE_OFFSET
from noroshi_tools.network import Node

_GREEN = "permissive_movement_allowed"
_YELLOW = "permissive_clearance"
_RED = "stop_and_remain"
_GREEN_TIME = 10.0  # seconds
_YELLOW_TIME = 3.0  # seconds
_STOP_LINE = 12.0  # metres from the middle of the junction
_LANE_END = 35.0  # metres from the middle of the junction
_MAX_ARMS = 8  # links in, and as many out


class TrafficLights:
    """The lights of one junction, which its roadside unit sends as MAPEM and SPATEM.

    Two groups take turns: the arms in line with the first, and those across it.
    """

    def __init__(self, node: Node, timers: Timers, district: District, at: Position) -> None:
        assert node.station.controller is not None
        self._node = node
        self._timers = timers
        self._controller = node.station.controller
        self._id = IntersectionId(None, node.station.station_id)
        approaches = district.approaches[at][:_MAX_ARMS]
        headings = {link: heading_on(link, link.length) for link in approaches}
        self._groups = {
            link: 2 if 45 < abs(signed_angle(heading - headings[approaches[0]])) < 135 else 1
            for link, heading in headings.items()
        }
        lanes = tuple(self._lanes(district.onward[approaches[0]][:_MAX_ARMS]))
        self._controller.set_layout(Mapem(0, (Intersection(self._id, 0, None, at, 3.5, None, lanes),)))
        self._stages = itertools.cycle(itertools.product((1, 2), (_GREEN, _YELLOW)))
        self._change()

    def stops(self) -> Iterator[tuple[RoadLink, float]]:
        """Yield each approach that has no green, with the metres along it of its stop line."""
        for link, group in self._groups.items():
            if group != self._moving:
                yield link, link.length - _STOP_LINE

    def _lanes(self, exits: list[RoadLink]) -> Iterator[Lane]:
        for number, link in enumerate(exits, 1):
            points = tuple(point_on(link, metres, LANE_OFFSET) for metres in (_STOP_LINE, _LANE_END))
            yield Lane(number, "vehicle", False, True, points, ())
        for number, (link, group) in enumerate(self._groups.items(), len(exits) + 1):
            points = tuple(
                point_on(link, link.length - each, LANE_OFFSET) for each in (_STOP_LINE, _LANE_END)
            )
            ways = (Connection(lane, group) for lane, way in enumerate(exits, 1) if way is not link.reverse)
            yield Lane(number, "vehicle", True, False, points, tuple(ways))

    def _change(self) -> None:
        """Begin the next stage, and hand its phases to the roadside unit."""
        group, phase = next(self._stages)
        self._moving = group if phase == _GREEN else None
        lasts = _GREEN_TIME if phase == _GREEN else _YELLOW_TIME
        waits = lasts + _YELLOW_TIME if phase == _GREEN else lasts
        groups = sorted([(group, phase, lasts), (3 - group, _RED, waits)])
        with self._node.acting():
            state = IntersectionState(self._id, 0, None, tuple(itertools.starmap(self._signal_group, groups)))
            self._controller.set_phases(Spatem(0, (state,)))
        self._timers.after(lasts, self._change)

    def _signal_group(self, group: int, phase: str, remaining: float) -> SignalGroup:
        end = time_mark(self._node.station.ego.utc() + remaining)
        return SignalGroup(group, phase, end, end, end)
