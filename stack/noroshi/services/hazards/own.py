"""The warnings that this station has raised or ended: which version holds, and when it is sent again."""

import math
from collections.abc import Callable, Iterable

from msgspec.structs import asdict, replace

from noroshi.clock import AGREEMENT, Certainty
from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.ego import Fix
from noroshi.events import OwnHazardsChanged
from noroshi.geonet.request import SendRequest
from noroshi.geonet.router import Router
from noroshi.ldm.hazards import Hazard, HazardId, Progress
from noroshi.messages.denm import HazardKind
from noroshi.messages.denm_codec import decode_denm
from noroshi.services.hazards import compose, table
from noroshi.services.hazards.compose import LASTING, REPEAT_INTERVAL, StoredHazard
from noroshi.services.hazards.lapsed import LapsedWarnings
from noroshi.services.hazards.repetition import Own, Repetition
from noroshi.services.hazards.request import HazardRequest, area_around
from noroshi.services.hazards.sending import request_for
from noroshi.shares import Claim
from noroshi.wire.envelope import may_replace

# Of each urgency, and again of those that are over.
LIMIT = 256
_ROUNDING = 1e-6  # seconds


class OwnWarnings:
    def __init__(
        self, context: Context, router: Router, send: Callable[[SendRequest, Claim], object]
    ) -> None:
        self._context = context
        self._router = router
        self._repetition = Repetition(context, send)
        self._lapsed = LapsedWarnings(context, lambda record: self.restore([record]))
        self._sequence: int | None = None
        self._had_fix = False
        self.warnings: dict[HazardId, Own] = {}
        # The latest of each kind that the vehicle raised by itself.
        self.automatic: dict[HazardKind, HazardId] = {}
        context.ego.listen(self._on_fix)

    def trigger(self, request: HazardRequest, automatic: bool = False) -> HazardId:
        """Raises DropError for a warning that could never leave."""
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

    def update(self, key: HazardId, changes: HazardRequest, is_news: bool = True) -> None:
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
        self._issue(key, compose.succeeding(record, own.record, denm), is_news)

    def _issue(self, key: HazardId, record: StoredHazard, is_news: bool = True) -> None:
        urgency = record.urgency
        rivals = (
            other != key and own.record.urgency == urgency and not own.is_over
            for other, own in self.warnings.items()
        )
        # What the vehicle raises by itself is one of each kind, and always has room.
        if not record.automatic and len(self.warnings) >= LIMIT and sum(rivals) >= LIMIT:
            raise DropError(
                Reason.BUFFER_FULL, f"this station has {LIMIT} warnings of urgency {urgency} already"
            )
        self._adopt(self._sendable(record), is_news)

    def _sendable(self, record: StoredHazard) -> Own:
        """The version, with as much of its trace as fits a frame. Raises DropError if it can never leave."""
        own = self._read(record, self._context.ego.clock.certainty(self._context.timers.now))
        try:
            self._router.check(request_for(own.hazard, own.hazard.area, own.hazard.sector))
        except DropError as error:
            if error.reason is not Reason.TOO_LONG or not any(own.hazard.denm.traces):
                raise
            return self._sendable(compose.with_shorter_trace(record, own.hazard.denm))
        return own

    def end(self, key: HazardId) -> str:
        """Cancel this station's own warning, or negate another's. Says which, or raises DropError."""
        hazards = self._context.ldm.hazards
        if (known := hazards.get(key)) is None or not known.shown:
            raise LookupError(f"there is no active warning {key}")
        if not known.own and not may_replace(trust := self._router.link.verdict_on_itself(), known.trust):
            detail = f"warning {key} is {known.trust}, and others would ignore a negation that is {trust}"
            raise DropError(Reason.LESS_TRUSTED, detail)
        own = self.warnings.get(key)
        self._adopt(self._sendable(compose.ending(self._context, known, own.record if own else None)))
        return hazards[key].denm.termination or ""

    def contradict(self, own: Own, forgery: Hazard) -> None:
        """Answer another station's change to this one's warning with a later version, if it was believed."""
        context = self._context
        is_later = table.version_of(forgery.denm) > table.version_of(own.hazard.denm)
        is_believed = may_replace(forgery.trust, own.hazard.trust) and not own.renews_itself
        if (
            is_later
            and is_believed
            and own.times_sent
            and context.timers.now - own.hazard.heard >= REPEAT_INTERVAL
        ):
            # A forgery from any further ahead is not believed.
            after = min(forgery.denm.reference_time, context.ego.utc() + context.config.security.tolerance)
            denm = own.hazard.denm
            record = compose.redated(
                own.record, denm, denm.detection_time, max(after, denm.reference_time) + 0.001
            )
            self._succeed(own, record, own.certainty)

    def restore(self, stored: Iterable[StoredHazard]) -> None:
        """Go on with warnings from before a restart, for as long as the clock says that they hold."""
        utc = self._context.ego.utc()
        for record in stored:
            own = self._read(record, None)
            own.progress.stored = True
            if utc >= max(own.end, record.former_end):
                self._lapse(own)
            else:
                self._adopt(own)

    def stored(self) -> list[StoredHazard]:
        return [own.record for own in self.warnings.values() if own.is_storable] + self._lapsed.records()

    def confirm_stored(self, records: Iterable[StoredHazard]) -> None:
        """These versions are on a disk."""
        saved = set(map(id, records))
        for own in self.warnings.values():
            own.progress.stored = id(own.record) in saved

    def _read(self, record: StoredHazard, certainty: Certainty | None) -> Own:
        """Read a version back, so that this station holds exactly what the others will."""
        denm, now = decode_denm(record.denm), self._context.timers.now
        progress = Progress()
        hazard = Hazard(
            key=HazardId(denm.originator, denm.sequence),
            position=denm.position,
            heard=now,
            expires=now + denm.validity,
            denm=denm,
            payload=record.denm,
            kind=record.kind,
            urgency=record.urgency,
            sector=record.sector,
            area=area_around(record.sector),
            own=True,
            trust=self._context.guard.own_trust,
            sender_offset=denm.reference_time - now,
            progress=progress,
        )
        return Own(hazard, record, progress, certainty, is_news=False)

    def _adopt(self, own: Own, is_news: bool = True) -> None:
        hazard, record = own.hazard, own.record
        if table.enter(self._context, hazard) == "refused":
            raise DropError(Reason.BUFFER_FULL, "the LDM holds as many warnings as it can")
        own.is_news = is_news
        if not is_news and (former := self.warnings.get(hazard.key)) is not None:
            own.progress.on_air = former.progress.on_air
        self.drop(hazard.key)
        self.warnings[hazard.key] = own
        if record.automatic and record.kind is not None:
            self.automatic[record.kind] = hazard.key
        if own.lasts:
            self._context.outbox.events.append(OwnHazardsChanged())
        self._repeat(own)

    def _succeed(self, own: Own, record: StoredHazard, certainty: Certainty | None) -> None:
        """Replace a version by one that differs only in its dates, and ends when it would have."""
        successor = self._read(record, certainty)
        successor.hazard.expires = own.hazard.expires
        self._adopt(successor, is_news=own.is_news and not own.times_sent)

    def drop(self, key: HazardId) -> None:
        if (own := self.warnings.pop(key, None)) is not None:
            if own.timer is not None:
                own.timer.cancel()
            if own.lasts:
                self._context.outbox.events.append(OwnHazardsChanged())

    def _on_fix(self, fix: Fix | None) -> None:
        """What has waited for a fix does not wait for its next repeat as well."""
        is_regained = fix is not None and not self._had_fix
        self._had_fix = fix is not None
        for own in list(self.warnings.values()) if is_regained else ():
            if not own.times_sent:
                self._plan(own, self._context.timers.now, self._repeat)

    def _plan(self, own: Own, when: float, action: Callable[[Own], object]) -> None:
        if own.timer is not None:
            own.timer.cancel()
        own.timer = self._context.timers.at(when, lambda: action(own))

    def _repeat(self, own: Own) -> None:
        context, now = self._context, self._context.timers.now
        self._plan(own, now + REPEAT_INTERVAL, self._repeat)
        if own.renews_itself:
            # It must outlive a tunnel, in which it cannot be sent.
            self._set_expiry(own, max(own.hazard.expires, now + 2 * REPEAT_INTERVAL))
        if now >= own.hazard.expires - _ROUNDING:
            self._expire(own)
        elif own.is_over:
            self._retire(own)
        elif own.renews_itself or self._holds_by_the_clock(own):
            is_done = own.times_sent and own.record.request.repeat is False
            if context.ego.fix is not None and not is_done:
                self._send_again(own)

    def _set_expiry(self, own: Own, expires: float) -> None:
        own.hazard.expires = expires
        if (entry := self._context.ldm.hazards.get(own.hazard.key)) is not None:
            entry.expires = expires

    def _holds_by_the_clock(self, own: Own) -> bool:
        """Whether the version may be sent with its dates. If not, it waits, lapses or is dated anew."""
        clock, now = self._context.ego.clock, self._context.timers.now
        utc, certainty, denm = clock.utc(now), clock.certainty(now), own.hazard.denm
        if own.certainty is not None and certainty > own.certainty:
            # The timers know its age, so a better clock can date it.
            own.certainty = certainty
            detected = utc - (denm.validity - (own.hazard.expires - now))
            if own.hazard.shown and abs(detected - denm.detection_time) > AGREEMENT:
                self._succeed(own, compose.redated(own.record, denm, detected, utc), certainty)
                return False
        if own.certainty is not None and own.certainty < Certainty.CONFIRMED:
            return True
        # It is from before a restart, or GNSS dated it and would show a suspend that the timers missed.
        end = own.end + (0 if own.certainty is None else AGREEMENT)
        own.progress.needs_clock = (
            own.certainty is None and own.hazard.shown and utc < denm.detection_time - AGREEMENT
        )
        if utc >= max(end, own.record.former_end):
            self._lapse(own)
        elif utc >= end:
            self._expire(own)
        elif own.certainty is None and certainty > Certainty.UNSET and not own.progress.needs_clock:
            self._set_expiry(own, min(own.hazard.heard + denm.validity, now + end - utc))
        return clock.latest(now) < end and not own.progress.needs_clock

    def _send_again(self, own: Own) -> None:
        is_stale = own.hazard.heard + REPEAT_INTERVAL - _ROUNDING <= self._context.timers.now
        if own.renews_itself and is_stale:
            try:
                self.update(own.hazard.key, HazardRequest(), own.is_news and not own.times_sent)
            except DropError as error:
                own.progress.unsent = error.reason
                self._context.outbox.unsent(error)
        else:
            self._repetition.send(own)

    def _lapse(self, own: Own) -> None:
        self._forget(own)
        if own.lasts:
            longest = max(own.end, own.record.former_end) - own.hazard.denm.detection_time
            self._lapsed.add(
                own.hazard.key, own.record, max(own.end, own.record.former_end), math.ceil(longest)
            )

    def _expire(self, own: Own) -> None:
        context, hazard = self._context, own.hazard
        if hazard.shown and own.record.former_end > context.ego.utc() + LASTING:
            # It was cut short, and someone may have missed that.
            self.drop(hazard.key)
            with context.outbox.counting_unsent():
                record = compose.ending(context, hazard, own.record)
                self._adopt(self._read(record, context.ego.clock.certainty(context.timers.now)))
        else:
            self._forget(own)

    def _forget(self, own: Own) -> None:
        self.drop(own.hazard.key)
        entry = self._context.ldm.hazards.get(own.hazard.key)
        if entry is not None and entry.own:
            self._context.ldm.hazards.remove(entry)

    def _retire(self, own: Own) -> None:
        self._plan(own, own.hazard.expires, self._expire)
        if len(self.warnings) > LIMIT:
            for each in [each for each in self.warnings.values() if each.is_over][:-LIMIT]:
                self._forget(each)
