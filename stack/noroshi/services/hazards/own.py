"""The warnings that this station has raised or ended: which version holds, and when it is sent again."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from msgspec.structs import asdict, replace

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.events import OwnHazardsChanged
from noroshi.geo import Area, Sector
from noroshi.ldm.hazards import Hazard, HazardId
from noroshi.messages.denm import HazardKind
from noroshi.messages.denm_codec import decode_denm
from noroshi.services.hazards import compose, table
from noroshi.services.hazards.compose import LASTING, REPEAT_INTERVAL, StoredHazard
from noroshi.services.hazards.keep_alive import RELAYED_REPEAT
from noroshi.services.hazards.request import HazardRequest, area_around
from noroshi.timers import Timer

# Of each urgency, and again of those that are over.
LIMIT = 256
_END_REPEATS = 9
_ROUNDING = 1e-6


@dataclass(slots=True)
class Own:
    hazard: Hazard
    record: StoredHazard
    timer: Timer | None = None
    times_sent: int = 0
    restored: bool = False

    @property
    def lasts(self) -> bool:
        is_long = self.hazard.denm.validity > LASTING or bool(self.record.former_end)
        return is_long and self.record.request.repeat is not False

    @property
    def is_over(self) -> bool:
        """Its end has been announced. It is kept to answer whoever missed that."""
        return not self.hazard.shown and self.times_sent > _END_REPEATS

    @property
    def renews_itself(self) -> bool:
        """An emergency vehicle's does until it is cancelled, unless it was raised by hand with a validity."""
        return self.record.request.kind == "emergency_vehicle" and (
            self.record.automatic or self.record.request.validity is None
        )


class OwnWarnings:
    def __init__(
        self,
        context: Context,
        send: Callable[[Hazard, bool, Sector | None], object],
        check: Callable[[Area], None],
    ) -> None:
        """`send` takes whether a copy is to be relayed and any other sector, and gives None on failure."""
        self._context = context
        self._send = send
        self._check_area = check
        self._sequence: int | None = None
        self.warnings: dict[HazardId, Own] = {}
        # The latest of each kind that the vehicle raised by itself.
        self.automatic: dict[HazardKind, HazardId] = {}

    def trigger(self, request: HazardRequest, automatic: bool = False) -> HazardId:
        key = self._new_id()
        self._issue(key, compose.warning(self._context, key, request, automatic, None))
        return key

    def _new_id(self) -> HazardId:
        # From a random start, since others may still hold warnings from before a restart.
        sequence = self._context.random.getrandbits(16) if self._sequence is None else self._sequence
        while True:
            self._sequence = sequence = (sequence + 1) % 65_536
            if self._context.ldm.hazards.get(key := HazardId(self._context.station_id, sequence)) is None:
                return key

    def start_afresh(self) -> None:
        """Under a new station ID, when every warning is over."""
        self._sequence = None
        self.automatic.clear()
        for key, own in list(self.warnings.items()):
            # Sent again to one who missed the end, it would bear the old ID.
            own.hazard.area = None
            if (entry := self._context.ldm.hazards.get(key)) is not None:
                entry.area = None
            self.drop(key)

    def active(self, key: HazardId | None) -> Own | None:
        own = self.warnings.get(key) if key else None
        return own if own and own.hazard.shown and own.hazard.expires > self._context.timers.now else None

    def update(self, key: HazardId, changes: HazardRequest) -> None:
        """Its validity starts again. It stays where it is, unless it goes with the vehicle."""
        if (own := self.active(key)) is None:
            raise LookupError(f"this station has no active warning {key}")
        request, denm = own.record.request, own.hazard.denm
        if changes.kind not in (None, request.kind):
            raise ValueError("a warning keeps its kind; cancel it, and raise another")
        given = {name: value for name, value in asdict(changes).items() if value is not None}
        stays = (
            not (own.record.automatic or request.kind == "emergency_vehicle") or request.position is not None
        )
        place = denm if stays and not changes.position else None
        record = compose.warning(self._context, key, replace(request, **given), own.record.automatic, place)
        self._issue(key, compose.succeeding(record, own.record, denm))

    def _issue(self, key: HazardId, record: StoredHazard) -> None:
        urgency = record.urgency
        rivals = (
            other != key and own.record.urgency == urgency and not own.is_over
            for other, own in self.warnings.items()
        )
        if len(self.warnings) >= LIMIT and sum(rivals) >= LIMIT:
            raise DropError(
                Reason.BUFFER_FULL, f"this station has {LIMIT} warnings of urgency {urgency} already"
            )
        self._check_area(area_around(record.sector))
        self._adopt(record)

    def end(self, key: HazardId) -> str:
        """Cancel this station's own warning, or negate another's. Says which."""
        hazards = self._context.ldm.hazards
        if (known := hazards.get(key)) is None or not known.shown:
            raise LookupError(f"there is no active warning {key}")
        own = self.warnings.get(key)
        self._adopt(compose.ending(self._context, known, own.record if own else None))
        return hazards[key].denm.termination or ""

    def restore(self, stored: Iterable[StoredHazard]) -> None:
        for each in stored:
            self._adopt(each, restored=True)

    def stored(self) -> list[StoredHazard]:
        return [own.record for own in self.warnings.values() if own.lasts]

    def _adopt(self, record: StoredHazard, restored: bool = False) -> None:
        # Read back, so that this station holds exactly what the others will.
        denm, now = decode_denm(record.denm), self._context.timers.now
        used = max(0.0, self._context.ego.utc() - denm.detection_time) if restored else 0.0
        if used >= denm.validity and self._context.ego.utc() >= record.former_end:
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
            trust=self._context.guard.own_trust,
        )
        if table.enter(self._context, hazard) == "refused":
            raise DropError(Reason.BUFFER_FULL, "the LDM holds as many warnings as it can")
        self.drop(hazard.key)
        own = self.warnings[hazard.key] = Own(hazard, record, restored=restored)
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
        entry = context.ldm.hazards.get(hazard.key)
        if own.renews_itself and entry is not None:
            # It must outlive a tunnel, in which it cannot be sent.
            hazard.expires = entry.expires = max(hazard.expires, context.timers.now + 2 * REPEAT_INTERVAL)
        # The clock may have been set only after the warning was restored.
        has_lapsed = own.restored and context.ego.utc() >= hazard.denm.detection_time + hazard.denm.validity
        if has_lapsed or context.timers.now >= hazard.expires - _ROUNDING:
            self._expire(own)
        elif own.is_over:
            self._retire(own)
        else:
            own.timer = context.timers.after(REPEAT_INTERVAL, lambda: self._repeat(own))
            if context.ego.fix is not None and not (own.times_sent and own.record.request.repeat is False):
                self._send_again(own)

    def _send_again(self, own: Own) -> None:
        if own.times_sent and own.renews_itself:
            with self._context.outbox.counting_unsent():
                self.update(own.hazard.key, HazardRequest())
            return
        is_relayed = not own.lasts or own.times_sent % RELAYED_REPEAT == 0
        if is_relayed and own.times_sent <= _END_REPEATS:
            for sector in own.record.former_sectors:
                self._send(own.hazard, True, sector)
        own.times_sent += self._send(own.hazard, is_relayed, None) is not None

    def _expire(self, own: Own) -> None:
        context, hazard = self._context, own.hazard
        self.drop(hazard.key)
        if hazard.shown and own.record.former_end > context.ego.utc() + LASTING:
            # It was cut short, and someone may have missed that.
            with context.outbox.counting_unsent():
                self._adopt(compose.ending(context, hazard, own.record))
        elif (entry := context.ldm.hazards.get(hazard.key)) is not None:
            context.ldm.hazards.remove(entry)

    def _retire(self, own: Own) -> None:
        own.timer = self._context.timers.at(own.hazard.expires, lambda: self._expire(own))
        if len(self.warnings) > LIMIT:
            for key in [key for key, each in self.warnings.items() if each.is_over][:-LIMIT]:
                self.drop(key)
