"""A warning as JSON."""

from noroshi.drops import Reason
from noroshi.geo import bearing, distance, signed_angle
from noroshi.geonet.forwarding.sector import MARGIN
from noroshi.ldm.hazards import Hazard, Progress
from noroshi.vehicle.ego import Ego
from noroshi_platform.views.values import Json, iso_time, lat_lon, typed

_SAME_PLACE = 0.1  # metres
A_FIX = "a position fix"
A_RADIO = "a working radio"
# The failures that end when something else is mended.
_AWAITED = {Reason.RADIO_DOWN: A_RADIO, Reason.NO_TICKET: "a valid ticket"}


def _seen_from(ego: Ego, entry: Hazard) -> Json:
    here, there = ego.position, entry.position
    if here is None or there is None:
        return dict.fromkeys(("distance", "bearing", "ahead", "in_sector"))
    metres = distance(here, there)
    direction = bearing(here, there) if metres >= _SAME_PLACE else None
    turn = None if direction is None or ego.heading is None else signed_angle(direction - ego.heading)
    return {
        "distance": round(metres, 1),
        "bearing": None if direction is None else round(direction, 1),
        "ahead": None if turn is None else abs(turn) < 90,
        "in_sector": entry.concerns(here, MARGIN) if entry.sector else None,
    }


def _waiting_for(progress: Progress, ego: Ego) -> str | None:
    if ego.fix is None:
        return A_FIX
    if progress.needs_clock:
        return "the clock to be set"
    return _AWAITED.get(progress.unsent) if progress.unsent else None


def _progress_view(progress: Progress | None, ego: Ego) -> Json:
    if progress is None:
        return {"on_air": None, "stored": False, "waiting_for": None, "unsent": None}
    return {
        "on_air": iso_time(progress.on_air),
        "stored": progress.stored,
        "waiting_for": _waiting_for(progress, ego),
        "unsent": progress.unsent.value if progress.unsent else None,
    }


def hazard_view(entry: Hazard, now: float, ego: Ego) -> Json:
    denm = entry.denm
    return {
        "id": str(entry.key),
        "kind": entry.kind,
        "station_id": denm.originator,
        **lat_lon(entry.position),
        "cause": denm.cause,
        "cause_code": denm.cause_code,
        "sub_cause_code": denm.sub_cause_code,
        "urgency": entry.urgency,
        "own": entry.own,
        "heading": denm.heading,
        "speed": denm.speed,
        "sector": typed(entry.sector),
        **_seen_from(ego, entry),
        "termination": denm.termination,
        "detected": iso_time(denm.detection_time),
        "age": round(now - entry.heard, 3),
        "expires_in": round(max(0.0, entry.expires - now), 3),
        "trust": entry.trust,
        **_progress_view(entry.progress, ego),
    }
