"""The entries of the lists of roads, signs, junctions, traffic signals and link speeds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from noroshi_platform.schema.base import Placed, Point, Shape, lat_lon
from noroshi_platform.schema.pieces import LANES_A_PIECE, POINTS_A_PIECE, in_pieces

if TYPE_CHECKING:
    from noroshi.geo import Position
    from noroshi.ldm import map_features
    from noroshi.ldm.intersection_entries import JunctionLayout, SignalState
    from noroshi.ldm.link_speeds import LinkSpeed
    from noroshi.messages import mapem
    from noroshi.vehicle.ego import Ego


class SignalGroup(Shape, frozen=True):
    """The state of one signal group, and the seconds until it changes."""

    group: int
    state: str
    min_remaining: float | None
    likely_remaining: float | None
    max_remaining: float | None


class Signal(Placed, frozen=True):
    """The phases at the junction `id`."""

    id: str
    groups: list[SignalGroup]
    age: float
    trust: str
    status: tuple[str, ...] = ()

    @classmethod
    def of(cls, entry: "SignalState", now: float, ego: "Ego") -> Self:
        """Build it from an entry of the LDM."""

        def remaining(end: float | None) -> float | None:
            return None if end is None else round(max(0.0, end - now), 1)

        lat, lon = lat_lon(entry.position)
        groups = [
            SignalGroup(
                group=phase.group,
                state=phase.state,
                min_remaining=remaining(phase.min_end),
                likely_remaining=remaining(phase.likely_end),
                max_remaining=remaining(phase.max_end),
            )
            for phase in entry.phases
        ]
        return cls(
            lat=lat,
            lon=lon,
            id=str(entry.intersection),
            groups=groups,
            age=round(now - entry.heard, 3),
            trust=entry.trust,
            status=tuple(entry.status),
        )


class Link(Shape, frozen=True):
    """The current speed along a stretch of road. It is a lower bound if `or_faster`."""

    id: str
    start: Point
    end: Point
    speed: float
    or_faster: bool
    age: float
    records: int
    on_map: bool
    name: str | None
    length: float
    speed_limit: float | None
    points: list[Point]
    trust: str | None = None

    @classmethod
    def of(cls, entry: "LinkSpeed", now: float, ego: "Ego") -> Self:
        """Build it from an entry of the LDM."""
        link = entry.link
        return cls(
            id=">".join(f"{end.lat:.7f},{end.lon:.7f}" for end in entry.key),
            start=Point.at(entry.start),
            end=Point.at(entry.end),
            speed=round(entry.speed, 2),
            or_faster=entry.is_at_least,
            age=round(max(0.0, now - entry.measured), 1),
            records=len(entry.records),
            on_map=link is not None,
            name=link.name if link else None,
            length=round(entry.length, 1),
            speed_limit=link.speed_limit if link else None,
            points=_points(link.points if link else entry.key),
            trust=entry.trust,
        )


class LaneConnection(Shape, frozen=True):
    """A lane that another leads to, and the signal group that rules the way there."""

    lane: int
    signal_group: int | None


class Lane(Shape, frozen=True):
    """One lane of a junction, as a MAPEM gives it."""

    id: int
    kind: str
    ingress: bool
    egress: bool
    points: list[Point]
    connections: list[LaneConnection]

    @classmethod
    def of(cls, lane: "mapem.Lane") -> Self:
        """Build it from a MAPEM's lane."""
        return cls(
            id=lane.id,
            kind=lane.kind,
            ingress=lane.ingress,
            egress=lane.egress,
            points=list(map(Point.at, lane.points)),
            connections=[LaneConnection(each.lane, each.signal_group) for each in lane.connections],
        )


class Junction(Placed, frozen=True):
    """A junction from the road map, or from a MAPEM, which gives its lanes."""

    id: str
    source: str
    osm_id: int | None
    name: str | None
    arms: int | None
    signalled: bool
    lanes: list[Lane]
    speed_limit: float | None
    trust: str | None

    @classmethod
    def of(cls, entry: "JunctionLayout", now: float, ego: "Ego") -> Self:
        """Build it from a layout in the LDM, and the road map's junction that the layout fills in."""
        intersection = entry.intersection
        junction = entry.junction
        connections = (connection for lane in intersection.lanes for connection in lane.connections)
        has_signal_groups = any(connection.signal_group is not None for connection in connections)
        lat, lon = lat_lon(entry.position)
        return cls(
            lat=lat,
            lon=lon,
            id=str(intersection.id),
            source="mapem",
            osm_id=junction.id if junction else None,
            name=intersection.name or (junction.name if junction else None),
            arms=junction.arms if junction else None,
            signalled=has_signal_groups or bool(junction and junction.signalled),
            lanes=in_pieces(intersection.lanes, Lane.of, LANES_A_PIECE),
            speed_limit=intersection.speed_limit,
            trust=entry.trust,
        )

    @classmethod
    def of_map(cls, junction: "map_features.Junction") -> Self:
        """Build it from the road map alone."""
        lat, lon = lat_lon(junction.position)
        return cls(
            lat=lat,
            lon=lon,
            id=f"osm-{junction.id}",
            source="osm",
            osm_id=junction.id,
            name=junction.name,
            arms=junction.arms,
            signalled=junction.signalled,
            lanes=[],
            speed_limit=None,
            trust=None,
        )


class Road(Shape, frozen=True):
    """A road of the road map. If `oneway`, traffic follows the order of its points."""

    id: int
    kind: str
    name: str | None
    points: list[Point]
    oneway: bool
    speed_limit: float | None

    @classmethod
    def of(cls, road: "map_features.Road") -> Self:
        """Build it from the road map."""
        return cls(
            id=road.id,
            kind=road.kind,
            name=road.name,
            points=_points(road.points),
            oneway=road.oneway,
            speed_limit=road.speed_limit,
        )


class Sign(Point, frozen=True):
    """A sign of the road map."""

    id: int
    kind: str
    name: str | None

    @classmethod
    def of(cls, sign: "map_features.Sign") -> Self:
        """Build it from the road map."""
        lat, lon = lat_lon(sign.position)
        return cls(lat=lat, lon=lon, id=sign.id, kind=sign.kind, name=sign.name)


def _points(positions: Sequence["Position"]) -> list[Point]:
    if len(positions) > POINTS_A_PIECE:
        return in_pieces(positions, Point.at, POINTS_A_PIECE)
    return list(map(Point.at, positions))
