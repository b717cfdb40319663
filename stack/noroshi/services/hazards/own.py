"""Raises, updates and ends this station's warnings, and refuses requests that could never be carried out.

With `is_request`, someone waits for the answer, so a version that no ticket or radio can carry raises
DropError. What the station decides by itself is kept all the same, and shows why it has not left.
"""

from collections.abc import Callable

from msgspec.structs import asdict, replace

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.geonet.request import SendRequest
from noroshi.geonet.router import Router
from noroshi.ldm.hazards import Hazard, HazardId
from noroshi.services.hazards import compose, table
from noroshi.services.hazards.compose import StoredHazard
from noroshi.services.hazards.life_cycle import LifeCycle
from noroshi.services.hazards.repetition import Own, Repetition
from noroshi.services.hazards.request import HazardRequest
from noroshi.services.hazards.sending import request_for
from noroshi.shares import Claim
from noroshi.wire.envelope import may_replace

# Of each urgency.
LIMIT = 256


class OwnWarnings:
    def __init__(
        self, context: Context, router: Router, send: Callable[[SendRequest, Claim], object]
    ) -> None:
        self._context = context
        self._router = router
        self._sequence: int | None = None
        self.life_cycle = LifeCycle(context, Repetition(context, send), self._renew)
        self.warnings = self.life_cycle.warnings
        self.automatic = self.life_cycle.automatic

    def trigger(self, request: HazardRequest, automatic: bool = False, is_request: bool = False) -> HazardId:
        key = self._new_id()
        self._issue(key, compose.warning(self._context, key, request, automatic, None), True, is_request)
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
            self.life_cycle.drop(key)

    def active(self, key: HazardId | None) -> Own | None:
        own = self.warnings.get(key) if key else None
        return own if own and own.hazard.shown and own.hazard.expires > self._context.timers.now else None

    def update(
        self, key: HazardId, changes: HazardRequest, is_news: bool = True, is_request: bool = False
    ) -> None:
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
        self._issue(key, compose.succeeding(record, own.record, denm), is_news, is_request)

    def _renew(self, own: Own) -> None:
        self.update(own.hazard.key, HazardRequest(), is_news=own.is_news and not own.times_sent)

    def _issue(self, key: HazardId, record: StoredHazard, is_news: bool, is_request: bool) -> None:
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
        self.life_cycle.adopt(self._fitted(record, is_request), is_news)

    def _fitted(self, record: StoredHazard, is_request: bool) -> Own:
        """The version, with as much of its trace as fits a frame."""
        own = self.life_cycle.read(record, self._context.ego.clock.certainty(self._context.timers.now))
        try:
            self._router.check(request_for(own.hazard, own.hazard.area, own.hazard.sector))
        except DropError as error:
            if error.reason is Reason.TOO_LONG and any(own.hazard.denm.traces):
                return self._fitted(compose.with_shorter_trace(record, own.hazard.denm), is_request)
            if is_request:
                raise
        return own

    def end(self, key: HazardId, is_request: bool = False) -> str:
        """Cancel this station's own warning, or negate another's. Says which, or raises DropError."""
        hazards = self._context.ldm.hazards
        if (known := hazards.get(key)) is None or not known.shown:
            raise LookupError(f"there is no active warning {key}")
        if not known.own and not may_replace(trust := self._router.link.verdict_on_itself(), known.trust):
            detail = f"warning {key} is {known.trust}, and others would ignore a negation that is {trust}"
            raise DropError(Reason.LESS_TRUSTED, detail)
        own = self.warnings.get(key)
        record = compose.ending(self._context, known, own.record if own else None)
        self.life_cycle.adopt(self._fitted(record, is_request))
        return hazards[key].denm.termination or ""

    def contradict(self, own: Own, forgery: Hazard) -> None:
        """Have the next repeat outdate another station's change to this one's warning, if it was believed."""
        time = forgery.denm.reference_time
        is_later = table.version_of(forgery.denm) > table.version_of(own.hazard.denm)
        is_from_the_future = time > self._context.ego.utc() + self._context.config.security.tolerance
        if is_later and not is_from_the_future and may_replace(forgery.trust, own.hazard.trust):
            own.forged_time = max(time, own.forged_time or time)
