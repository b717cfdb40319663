"""The DENM, the sector and the urgency of each version of a warning that this station sends."""

import math

from msgspec import Struct
from msgspec.structs import replace

from noroshi.drops import DropError, Reason
from noroshi.geo import Position, Sector, distance
from noroshi.geonet.forwarding.sector import MARGIN
from noroshi.geonet.request import check_range
from noroshi.ldm.hazards import Hazard, HazardId
from noroshi.messages.denm import CAUSE_CODES, MAX_VALIDITY, Denm, HazardKind
from noroshi.messages.denm_codec import encode_denm
from noroshi.runtime.context import Context
from noroshi.runtime.its_time import its_milliseconds, unix_time
from noroshi.services.hazards.request import HazardRequest, aim, sector_for

REPEAT_INTERVAL = 1.0
# A warning that is valid for longer is kept alive by others, and stored.
LASTING = 5
_NEGATION_REACH = 1000.0
_MAX_FORMER_SECTORS = 8


class StoredHazard(Struct, frozen=True):
    """One version of a warning: all that is needed to send it, even after a restart."""

    kind: HazardKind | None
    denm: bytes
    urgency: int
    sector: Sector
    request: HazardRequest
    automatic: bool
    # Earlier versions may still be held where this one does not go, and for longer than it lasts.
    former_sectors: tuple[Sector, ...] = ()
    former_end: float = 0.0  # Unix time

    def __post_init__(self) -> None:
        for sector in (self.sector, *self.former_sectors):
            self._check(sector)

    def _check(self, sector: Sector) -> None:
        # The same ranges as when it was raised.
        HazardRequest(
            position=sector.apex, heading=sector.direction, angle=sector.angle, urgency=self.urgency
        )
        check_range("distance", sector.distance, 1, 65_535)


def warning(
    context: Context,
    key: HazardId,
    request: HazardRequest,
    automatic: bool,
    stays: Denm | None,
    after: float = 0.0,
) -> StoredHazard:
    """`stays` is an earlier version, whose place it keeps. It is dated later than the Unix time `after`."""
    if request.kind is None:
        raise ValueError("a warning needs a kind")
    rule, denm = context.config.hazards.rule(request.kind), stays or _scene(context, key, request)
    assert denm.position is not None
    cause, sub_cause = CAUSE_CODES[request.kind] if request.cause_code is None else (request.cause_code, 0)
    heading = denm.heading if request.heading is None else request.heading % 360
    direction, angle = aim(request, rule)
    sector = sector_for(denm.position, heading, direction, angle, request.distance or rule.distance)
    now, validity = _time_after(context, after), request.validity or rule.validity
    denm = replace(
        denm,
        detection_time=now,
        reference_time=now,
        validity=validity,
        transmission_interval=REPEAT_INTERVAL if validity > LASTING and request.repeat is not False else None,
        relevance_distance=sector.distance,
        relevance_direction="upstream" if direction == "behind" and sector.angle < 360 else "all",
        heading=heading,
        cause_code=cause,
        sub_cause_code=sub_cause if request.sub_cause_code is None else request.sub_cause_code,
    )
    return StoredHazard(
        request.kind, encode_denm(denm), request.urgency or rule.urgency, sector, request, automatic
    )


def succeeding(new: StoredHazard, old: StoredHazard, denm: Denm) -> StoredHazard:
    """The new version, with a memory of where and until when `old`, whose DENM that is, may be held."""
    if denm.validity <= LASTING or old.automatic:
        return replace(new, former_sectors=old.former_sectors, former_end=old.former_end)
    stranded = (
        each
        for each in dict.fromkeys((*old.former_sectors, old.sector))
        if distance(each.apex, new.sector.apex) + each.distance > new.sector.distance + MARGIN
    )
    end = max(old.former_end, denm.detection_time + denm.validity)
    return replace(new, former_sectors=tuple(stranded)[-_MAX_FORMER_SECTORS:], former_end=end)


def redated(record: StoredHazard, denm: Denm, detected: float, issued: float) -> StoredHazard:
    """The version whose DENM that is, with other Unix times of detection and reference."""
    dated = replace(denm, detection_time=detected, reference_time=issued)
    former_end = record.former_end and record.former_end + detected - denm.detection_time
    return replace(record, denm=encode_denm(dated), former_end=former_end)


def with_shorter_trace(record: StoredHazard, denm: Denm) -> StoredHazard:
    """The version whose DENM that is, with the nearer half of its trace."""
    traces = tuple(trace[: len(trace) // 2] for trace in denm.traces)
    return replace(record, denm=encode_denm(replace(denm, traces=traces)))


def ending(context: Context, known: Hazard, last: StoredHazard | None) -> StoredHazard:
    """A cancellation of this station's own warning, given its last version, or a negation of another's."""
    apex = known.position or context.ego.position
    if apex is None:
        raise DropError(Reason.NO_POSITION)
    is_own, lasted = known.own or known.key.originator == context.station_id, known.denm.validity > LASTING
    now, left = _time_after(context, known.denm.reference_time), math.ceil(known.expires - context.timers.now)
    if last is not None and last.former_end > now + left:
        left, lasted = math.ceil(last.former_end - now), True
    denm = replace(
        _blank(context, known.key),
        detection_time=now,
        reference_time=now if is_own else known.denm.reference_time,
        # It outlasts the warning, and lasts if that did.
        validity=min(MAX_VALIDITY, left + LASTING * lasted + 1),
        termination="cancellation" if is_own else "negation",
        position=apex,
    )
    widest = min(math.sqrt(context.config.geonet.max_area / math.pi), 65_535)

    def all_round(centre: Position, reach: float) -> Sector:
        """By now those who were warned have driven on, to any side."""
        return Sector(centre, 0.0, 360.0, math.floor(min(reach + 2 * MARGIN, widest)))

    sector = known.sector
    if sector is None or not known.own or lasted:
        reach = sector.distance if sector else min(_NEGATION_REACH, known.denm.relevance_distance or math.inf)
        sector = all_round(apex, reach)
    former = tuple(all_round(each.apex, each.distance) for each in (last.former_sectors if last else ()))
    return StoredHazard(known.kind, encode_denm(denm), known.urgency, sector, HazardRequest(), False, former)


def _blank(context: Context, key: HazardId) -> Denm:
    return Denm(
        station_id=context.station_id,
        station_type=context.station_type,
        originator=key.originator,
        sequence=key.sequence,
        position=None,
    )


def _scene(context: Context, key: HazardId, request: HazardRequest) -> Denm:
    """A place that is given has none of the vehicle's heading, speed or path."""
    ego, fix, denm = context.ego, context.ego.fix, _blank(context, key)
    if fix is None:
        raise DropError(Reason.NO_POSITION)
    if request.position is not None:
        return replace(denm, position=request.position)
    path = ego.path.points(ego.taken, fix.position)
    return replace(
        denm,
        position=fix.position,
        accuracy=fix.accuracy,
        speed=fix.speed,
        heading=ego.heading,
        traces=(path,),
    )


def _time_after(context: Context, last: float) -> float:
    """Now, or else just after the last version's time, since the clock may have stepped back."""
    return unix_time(max(0, its_milliseconds(last) + 1, its_milliseconds(context.ego.utc())))
