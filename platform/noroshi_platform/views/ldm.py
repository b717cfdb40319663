"""The LDM's layers as JSON and GeoJSON."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from msgspec.structs import asdict

from noroshi.geo import Area, Position
from noroshi.ldm import searches
from noroshi.ldm.intersection_entries import JunctionLayout, SignalState
from noroshi.ldm.link_speeds import LinkSpeed
from noroshi.ldm.map_features import Junction, Road, Sign
from noroshi.ldm.moving_object import MovingObject
from noroshi.ldm.reported_objects import ReportedObject
from noroshi.ldm.table import Table
from noroshi.station import Station
from noroshi.vehicle.ego import Ego
from noroshi_platform.views.hazards import hazard_view
from noroshi_platform.views.pieces import LongList, lanes_view, points_view, whole
from noroshi_platform.views.values import Json, lat_lon, typed


def object_view(entry: MovingObject, now: float, _: Ego) -> Json:
    body = entry.report if isinstance(entry, ReportedObject) else entry.cam or entry.basic
    low_frequency = entry.low_frequency
    role, lights = (low_frequency.role, low_frequency.lights) if low_frequency else (None, None)
    if low_frequency is None and entry.basic is not None:
        role, status = entry.basic.role, entry.basic.status
        if status and (status.headlights, status.indicators) != (None, None):
            lights = (status.headlights or ()) + (status.indicators or ())
    return {
        "id": entry.key.hex(),
        "station_id": entry.station_id,
        **lat_lon(entry.position),
        "speed": entry.speed,
        "heading": entry.heading,
        "source": entry.source,
        "age": round(now - entry.located, 3),
        "trust": entry.trust,
        "implausible": entry.implausible(now),
        "predicted": typed(entry.position_at(now)),
        "station_type": typed(entry.station_type),
        "address": entry.address.hex(),
        "radio": entry.radio,
        "rssi": entry.rssi,
        "length": body.length if body else None,
        "width": body.width if body else None,
        "role": role,
        "lights": typed(lights),
        "special": typed(entry.special),
    }


def _last_message(entry: MovingObject) -> Json | None:
    """The one that its position came from."""
    if isinstance(entry, ReportedObject):
        report = {name: typed(value) for name, value in entry.report._asdict().items() if name != "located"}
        kind, number = ("cam", "station_id") if entry.source == "proxy" else ("cpm", "id")
        return {"type": kind, "values": {number: report.pop("number"), **report}}
    if entry.source != "beacon":
        return {"type": entry.source, "values": typed(getattr(entry, entry.source))}
    if entry.vector is None:
        return None
    return {"type": "beacon", "values": typed(entry.vector) | {"address": entry.vector.address.hex()}}


def object_detail_view(entry: MovingObject, now: float, ego: Ego) -> Json:
    return object_view(entry, now, ego) | {"message": _last_message(entry)}


def signal_view(entry: SignalState, now: float, _: Ego) -> Json:
    def remaining(end: float | None) -> float | None:
        return None if end is None else round(max(0.0, end - now), 1)

    groups = [
        {
            "group": phase.group,
            "state": phase.state,
            "min_remaining": remaining(phase.min_end),
            "likely_remaining": remaining(phase.likely_end),
            "max_remaining": remaining(phase.max_end),
        }
        for phase in entry.phases
    ]
    age = round(now - entry.heard, 3)
    return {
        "id": str(entry.intersection),
        **lat_lon(entry.position),
        "groups": groups,
        "status": list(entry.status),
        "age": age,
        "trust": entry.trust,
    }


def link_view(entry: LinkSpeed, now: float, _: Ego) -> Json:
    link = entry.link
    return {
        "id": "{:.7f},{:.7f}>{:.7f},{:.7f}".format(
            *(each for end in entry.key for each in (end.lat, end.lon))
        ),
        "start": lat_lon(entry.start),
        "end": lat_lon(entry.end),
        "speed": round(entry.speed, 2),
        "age": round(max(0.0, now - entry.measured), 1),
        "or_faster": entry.is_at_least,
        "records": len(entry.records),
        "on_map": link is not None,
        "name": link.name if link else None,
        "length": round(entry.length, 1),
        "speed_limit": link.speed_limit if link else None,
        "points": points_view(link.points if link else entry.key),
        "trust": entry.trust,
    }


def _junction_view(junction: Junction) -> Json:
    return {
        "id": f"osm-{junction.id}",
        **lat_lon(junction.position),
        "source": "osm",
        "osm_id": junction.id,
        "name": junction.name,
        "arms": junction.arms,
        "signalled": junction.signalled,
        "lanes": [],
        "speed_limit": None,
        "trust": None,
    }


def layout_view(entry: JunctionLayout, now: float, _: Ego) -> Json:
    intersection, junction = entry.intersection, entry.junction
    connections = (connection for lane in intersection.lanes for connection in lane.connections)
    has_signal_groups = any(connection.signal_group is not None for connection in connections)
    return {
        "id": str(intersection.id),
        **lat_lon(entry.position),
        "source": "mapem",
        "osm_id": junction.id if junction else None,
        "name": intersection.name or (junction.name if junction else None),
        "arms": junction.arms if junction else None,
        "signalled": has_signal_groups or bool(junction and junction.signalled),
        "lanes": lanes_view(intersection),
        "speed_limit": intersection.speed_limit,
        "trust": entry.trust,
    }


def _road_view(road: Road) -> Json:
    return asdict(road) | {"points": points_view(road.points)}


def _sign_view(sign: Sign) -> Json:
    return {"id": sign.id, **lat_lon(sign.position), "kind": sign.kind, "name": sign.name}


# For each changing table: what one of its entries is called in an event, and its view.
# A view may have a LongList among its fields.
ENTRY_VIEWS: dict[str, tuple[str, Callable[[Any, float, Ego], Json]]] = {
    "objects": ("object", object_view),
    "hazards": ("hazard", hazard_view),
    "signals": ("signal", signal_view),
    "junctions": ("junction", layout_view),
    "links": ("link", link_view),
}
LISTS = (*ENTRY_VIEWS, "roads", "signs")


def list_view(station: Station, name: str, now: float, area: Area | None = None) -> Iterable[Json]:
    """Return the views of a list's entries, which are made as the caller reads on."""
    return map(whole, filter(None, list_view_in_steps(station, name, lambda: now, area)))


def list_view_in_steps(
    station: Station, name: str, clock: Callable[[], float], area: Area | None
) -> Iterator[Json | None]:
    """Yield a list's views, and None after work that found nothing. The station may go on meanwhile."""
    ldm, roads = station.ldm, station.ldm.roads
    if name == "roads":
        for road in searches.roads_within(roads, area) if area else roads.roads:
            yield _road_view(road) if road else None
        return
    if name == "signs":
        for sign in searches.signs_within(roads, area) if area else roads.signs:
            yield _sign_view(sign) if sign else None
        return
    table: Table[Any] = next(table for table in ldm.tables if table.name == name)
    filled_in = {layout.junction for layout in ldm.junctions} if name == "junctions" else set()
    for entry in searches.entries_within(table, area, clock()) if area else searches.entries(table):
        yield ENTRY_VIEWS[name][1](entry, clock(), station.ego) if entry else None
    if name == "junctions":
        for junction in searches.junctions_within(roads, area) if area else roads.junctions:
            yield _junction_view(junction) if junction and junction not in filled_in else None


def _coordinates(position: Position) -> list[float]:
    point = lat_lon(position)
    return [point["lon"], point["lat"]]


def feature(view: Json) -> Json:
    geometry: Json | None = None
    if isinstance(points := view.pop("points", None), LongList):
        geometry = {
            "type": "LineString",
            "coordinates": LongList(points.items, _coordinates, points.per_piece),
        }
    elif points is not None:
        geometry = {"type": "LineString", "coordinates": [[point["lon"], point["lat"]] for point in points]}
    elif view["lat"] is not None:
        geometry = {"type": "Point", "coordinates": [view["lon"], view["lat"]]}
    return {"type": "Feature", "geometry": geometry, "properties": view}
