"""The place of a simulation: SUMO's network, where it lies on Earth, and what stands between its roads."""

from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import sumolib
from msgspec.structs import replace

from noroshi.geo import Position, bearing, signed_angle
from noroshi.ldm.map_features import Junction, Road
from noroshi.ldm.roads import RoadMap
from noroshi_platform.errors import UserError
from noroshi_tools.sim.buildings import Buildings, Point, Points, Strip
from noroshi_tools.sim.netfile import Outline, make_network
from noroshi_tools.sim.scenario import Roads

_KERB = 2.0  # metres kept clear beside a lane, on both sides together


class SumoMap:
    """A scenario's roads as a SUMO network, written into `folder`. Points are metres in its own plane."""

    def __init__(self, roads: Roads, speed_limit: float, folder: Path) -> None:
        self.net_file = folder / "town.net.xml"
        self._roads = roads
        self._outlines = make_network(roads, speed_limit, self.net_file)
        net = sumolib.net.readNet(str(self.net_file))
        self.edges: list[Any] = [edge for edge in net.getEdges() if edge.allows("passenger")]
        if not self.edges:
            raise UserError(f"{roads.map} holds no road for cars")
        self._nodes = list(dict.fromkeys(end for edge in self.edges for end in _ends(edge)))
        places = np.array([node.getCoord() for node in self._nodes])
        self.centre: Point = tuple((places.min(axis=0) + places.max(axis=0)) / 2)
        # Even a bend is a corner for radio waves.
        self.corners: Points = places[[_arms(node) > 1 for node in self._nodes]]
        # sumolib has no public way to ask for this. The three signs mean a network with no place on Earth.
        if (projection := net._location["projParameter"]) in ("!", "-", "."):
            projection = f"+proj=tmerc +ellps=WGS84 +lat_0={roads.lat} +lon_0={roads.lon}"
            self._offset = np.array(self.centre)
        else:
            self._offset = np.array(net.getLocationOffset())
        self._projection = pyproj.Proj(projection)
        here, above = self.positions(np.array([self.centre, (self.centre[0], self.centre[1] + 100)]))
        # What to add to an angle in the plane for a true heading.
        self.convergence = round(signed_angle(bearing(here, above)), 3)

    def positions(self, points: Points) -> list[Position]:
        """Return where on Earth points of the plane lie."""
        x, y = (points.reshape(-1, 2) - self._offset).T.tolist()
        lon, lat = self._projection(x, y, inverse=True)
        return list(map(Position, lat, lon))

    def points(self, positions: list[Position]) -> Points:
        """Return where in the plane positions on Earth lie."""
        x, y = self._projection([each.lon for each in positions], [each.lat for each in positions])
        return np.column_stack((x, y)) + self._offset  # type: ignore[no-any-return]

    def road_map(self) -> RoadMap:
        """Return the roads and junctions for the stations' LDMs. Two opposite edges become one road."""
        roads: dict[tuple[Position, ...], Road] = {}
        for number, edge in enumerate(self.edges):
            points = tuple(self.positions(np.array(_centre_line(edge))))
            if (other_way := roads.get(points[::-1])) is None:
                roads[points] = Road(number, "road", points, edge.getName() or None, True, edge.getSpeed())
            else:
                roads[points[::-1]] = replace(other_way, oneway=False)
        positions = self.positions(np.array([node.getCoord() for node in self._nodes]))
        junctions = (
            Junction(number, position, _arms(node), node.getType().startswith("traffic_light"))
            for number, (node, position) in enumerate(zip(self._nodes, positions, strict=True))
            if _arms(node) > 2
        )
        return RoadMap(roads.values(), junctions)

    def buildings(self) -> Buildings | None:
        """Return the map's buildings, or solid blocks between the streets; None if they are turned off."""
        if self._roads.buildings == "none":
            return None
        # No vehicle may drive inside a building, whatever the map says.
        clear = [
            Strip(lane.getShape(True), lane.getWidth() + _KERB)
            for edge in self.edges
            for lane in edge.getLanes()
        ]
        outlines: list[Outline] = [outline for outline in self._outlines if len(outline) > 2]
        if outlines and self._roads.buildings == "auto":
            return Buildings(clear, [self.points(outline) for outline in outlines])
        return Buildings(clear + [Strip(_centre_line(edge), self._roads.street_width) for edge in self.edges])


def _ends(edge: Any) -> tuple[Any, Any]:
    return edge.getFromNode(), edge.getToNode()


def _arms(node: Any) -> int:
    """Count the other nodes that roads for cars join a node to."""
    edges = (edge for edge in node.getIncoming() + node.getOutgoing() if edge.allows("passenger"))
    return len({end for edge in edges for end in _ends(edge)} - {node})


def _centre_line(edge: Any) -> list[Point]:
    start, end = _ends(edge)
    return [start.getCoord(), *edge.getRawShape()[1:-1], end.getCoord()]
