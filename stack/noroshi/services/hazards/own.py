"""The warnings that this station has raised or ended: their versions, their repetition and their storage."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from msgspec import Struct
from msgspec.structs import asdict, replace

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.events import OwnHazardsChanged
from noroshi.geo import Area, Sector
from noroshi.geonet.forwarding.sector import MARGIN
from noroshi.geonet.request import check_range
from noroshi.itstime import its_milliseconds, unix_time
from noroshi.ldm.reports import Hazard, HazardId
from noroshi.messages.denm import CAUSE_CODES, MAX_VALIDITY, Denm, HazardKind
from noroshi.messages.denm_codec import decode_denm, encode_denm
from noroshi.services.hazards import table
from noroshi.services.hazards.keep_alive import RELAYED_REPEAT
from noroshi.services.hazards.request import HazardRequest, aim, area_around, sector_for
from noroshi.timers import Timer

# Of each urgency.
LIMIT = 256
REPEAT_INTERVAL = 1.0
# A warning that is valid for longer is kept alive by others, and stored.
LASTING = 5
_END_REPEATS = 9
_ROUNDING = 1e-6
_NEGATION_REACH = 1000.0


class StoredHazard(Struct, frozen=True):
    """All that is needed to go on with a warning after a restart."""

    kind: HazardKind | None
    denm: bytes
    urgency: int
    sector: Sector
    request: HazardRequest
    automatic: bool

    def __post_init__(self) -> None:
        sector = self.sector
        # The same ranges as when it was raised.
        HazardRequest(
            position=sector.apex, heading=sector.direction, angle=sector.angle, urgency=self.urgency
        )
        check_range("distance", sector.distance, 1, 65_535)


@dataclass(slots=True)
class Own:
    hazard: Hazard
    request: HazardRequest
    automatic: bool
    timer: Timer | None = None
    times_sent: int = 0
    restored: bool = False

    @property
    def lasts(self) -> bool:
        return self.hazard.denm.validity > LASTING and self.request.repeat is not False

    @property
    def renews_itself(self) -> bool:
        """An emergency vehicle's warning does until it is cancelled, unless it was given a validity."""
        return self.request.kind == "emergency_vehicle" and self.request.validity is None


class OwnWarnings:
    def __init__(
        self, context: Context, send: Callable[[Hazard, bool], object], check: Callable[[Area], None]
    ) -> None:
        """`send` is told whether the copy is to be relayed, and returns None if it cannot go."""
        self._context = context
        self._send = send
        self._check_area = check
        self._sequence: int | None = None
        self.warnings: dict[HazardId, Own] = {}
        # The latest of each kind that the vehicle raised by itself.
        self.automatic: dict[HazardKind, HazardId] = {}

    def trigger(self, request: HazardRequest, automatic: bool = False) -> HazardId:
        return self._issue(self._new_id(), request, automatic)

    def _new_id(self) -> HazardId:
        # From a random start, since others may still hold warnings from before a restart.
        sequence = self._context.random.getrandbits(16) if self._sequence is None else self._sequence
        while True:
            self._sequence = sequence = (sequence + 1) % 65_536
            if self._context.ldm.hazards.get(key := HazardId(self._context.station_id, sequence)) is None:
                return key

    def active(self, key: HazardId | None) -> Own | None:
        own = self.warnings.get(key) if key else None
        return own if own and own.hazard.shown and own.hazard.expires > self._context.timers.now else None

    def update(self, key: HazardId, changes: HazardRequest) -> None:
        """Its validity starts again. It stays where it is, unless it goes with the vehicle."""
        if (own := self.active(key)) is None:
            raise LookupError(f"this station has no active warning {key}")
        request, denm = own.request, own.hazard.denm
        if changes.kind not in (None, request.kind):
            raise ValueError("a warning keeps its kind; cancel it, and raise another")
        given = {name: value for name, value in asdict(changes).items() if value is not None}
        stays = not (own.automatic or request.kind == "emergency_vehicle") or request.position is not None
        self._issue(
            key, replace(request, **given), own.automatic, denm if stays and not changes.position else None
        )

    def _issue(
        self, key: HazardId, request: HazardRequest, automatic: bool, stays: Denm | None = None
    ) -> HazardId:
        if request.kind is None:
            raise ValueError("a warning needs a kind")
        rule = self._context.config.hazards.rule(request.kind)
        urgency, validity = request.urgency or rule.urgency, request.validity or rule.validity
        others = (
            own for other, own in self.warnings.items() if other != key and own.hazard.urgency == urgency
        )
        if len(self.warnings) >= LIMIT and sum(1 for _ in others) >= LIMIT:
            raise DropError(
                Reason.BUFFER_FULL, f"this station has {LIMIT} warnings of urgency {urgency} already"
            )
        denm = stays or self._describe(key, request)
        cause, sub_cause = (
            CAUSE_CODES[request.kind] if request.cause_code is None else (request.cause_code, 0)
        )
        heading = denm.heading if request.heading is None else request.heading % 360
        direction, angle = aim(request, rule)
        assert denm.position is not None
        sector = sector_for(denm.position, heading, direction, angle, request.distance or rule.distance)
        now = self._next_time(key)
        denm = replace(
            denm,
            detection_time=now,
            reference_time=now,
            validity=validity,
            transmission_interval=REPEAT_INTERVAL
            if validity > LASTING and request.repeat is not False
            else None,
            relevance_distance=sector.distance,
            relevance_direction="upstream" if direction == "behind" and sector.angle < 360 else "all",
            heading=heading,
            cause_code=cause,
            sub_cause_code=sub_cause if request.sub_cause_code is None else request.sub_cause_code,
        )
        self._check_area(area_around(sector))
        self._adopt(StoredHazard(request.kind, encode_denm(denm), urgency, sector, request, automatic))
        return key

    def _describe(self, key: HazardId, request: HazardRequest) -> Denm:
        """Where it happened. A place that is given has none of the vehicle's heading, speed or path."""
        ego, fix = self._context.ego, self._context.ego.fix
        if fix is None:
            raise DropError(Reason.NO_POSITION)
        denm = Denm(
            station_id=self._context.station_id,
            station_type=self._context.station_type,
            originator=key.originator,
            sequence=key.sequence,
            position=request.position,
        )
        if request.position is not None:
            return denm
        path = ego.path.points(ego.taken, fix.position)
        return replace(
            denm,
            position=fix.position,
            accuracy=fix.accuracy,
            speed=fix.speed,
            heading=ego.heading,
            traces=(path,),
        )

    def _next_time(self, key: HazardId) -> float:
        """Later than the last version's, even if the clock has stepped back."""
        known = self._context.ldm.hazards.get(key)
        earliest = its_milliseconds(known.denm.reference_time) + 1 if known else 0
        return unix_time(max(earliest, its_milliseconds(self._context.ego.utc())))

    def end(self, key: HazardId) -> str:
        """Cancel this station's own warning, or negate another's. Says which."""
        context, known = self._context, self._context.ldm.hazards.get(key)
        if known is None or not known.shown:
            raise LookupError(f"there is no active warning {key}")
        apex = known.position or context.ego.position
        if apex is None:
            raise DropError(Reason.NO_POSITION)
        is_own = known.own or key.originator == context.station_id
        left, now = known.expires - context.timers.now, self._next_time(key)
        denm = Denm(
            station_id=context.station_id,
            station_type=context.station_type,
            originator=key.originator,
            sequence=key.sequence,
            detection_time=now,
            reference_time=now if is_own else known.denm.reference_time,
            validity=min(MAX_VALIDITY, math.ceil(left) + LASTING * (known.denm.validity > LASTING) + 1),
            termination="cancellation" if is_own else "negation",
            position=apex,
        )
        sector = known.sector
        if sector is None or not known.own or known.denm.validity > LASTING:
            # By now those who were warned have driven on, to any side.
            reach = (
                sector.distance if sector else min(_NEGATION_REACH, known.denm.relevance_distance or math.inf)
            )
            widest = math.sqrt(context.config.geonet.max_area / math.pi)
            sector = Sector(apex, 0.0, 360.0, math.floor(min(reach + 2 * MARGIN, widest)))
        self._adopt(
            StoredHazard(known.kind, encode_denm(denm), known.urgency, sector, HazardRequest(), False)
        )
        return denm.termination or ""

    def restore(self, stored: Iterable[StoredHazard]) -> None:
        for each in stored:
            self._adopt(each, restored=True)

    def stored(self) -> list[StoredHazard]:
        return [
            StoredHazard(
                own.hazard.kind,
                own.hazard.payload,
                own.hazard.urgency,
                own.hazard.sector,
                own.request,
                own.automatic,
            )
            for own in self.warnings.values()
            if own.lasts and own.hazard.sector is not None
        ]

    def _adopt(self, record: StoredHazard, restored: bool = False) -> None:
        # Read back, so that this station holds exactly what the others will.
        denm, now = decode_denm(record.denm), self._context.timers.now
        used = max(0.0, self._context.ego.utc() - denm.detection_time) if restored else 0.0
        if used >= denm.validity:
            return
        hazard = Hazard(
            key=HazardId(denm.originator, denm.sequence),
            position=denm.position,
            heard=now,
            expires=now + denm.validity - used,
            denm=denm,
            payload=record.denm,
            kind=record.kind,
            urgency=record.urgency,
            sector=record.sector,
            area=area_around(record.sector),
            own=True,
        )
        if table.enter(self._context, hazard) == "refused":
            raise DropError(Reason.BUFFER_FULL, "the LDM holds as many warnings as it can")
        self.drop(hazard.key)
        own = self.warnings[hazard.key] = Own(hazard, record.request, record.automatic, restored=restored)
        if record.automatic and record.kind is not None:
            self.automatic[record.kind] = hazard.key
        if own.lasts:
            self._context.outbox.events.append(OwnHazardsChanged())
        self._repeat(own)

    def drop(self, key: HazardId) -> None:
        if (own := self.warnings.pop(key, None)) is not None:
            if own.timer is not None:
                own.timer.cancel()
            if own.lasts:
                self._context.outbox.events.append(OwnHazardsChanged())

    def _repeat(self, own: Own) -> None:
        context, hazard = self._context, own.hazard
        # The clock may have been set only after the warning was restored.
        if own.restored and context.ego.utc() >= hazard.denm.detection_time + hazard.denm.validity:
            if (entry := context.ldm.hazards.get(hazard.key)) is not None:
                context.ldm.hazards.remove(entry)
            self.drop(hazard.key)
            return
        if context.timers.now >= hazard.expires - _ROUNDING or (
            not hazard.shown and own.times_sent > _END_REPEATS
        ):
            self.drop(hazard.key)
            return
        own.timer = context.timers.after(REPEAT_INTERVAL, lambda: self._repeat(own))
        if own.times_sent and own.request.repeat is False:
            return
        if own.times_sent and own.renews_itself and context.ego.fix is not None:
            with context.outbox.counting_unsent():
                self.update(hazard.key, HazardRequest())
        elif context.ego.fix is not None:
            is_relayed = not own.lasts or own.times_sent % RELAYED_REPEAT == 0
            own.times_sent += self._send(hazard, is_relayed) is not None
