"""Changes everything that names a vehicle at one moment, by time and by distance."""

from noroshi.events import PseudonymChanged
from noroshi.geo import Position, distance
from noroshi.geonet.router import Router
from noroshi.runtime.context import Context
from noroshi.security.entity import station_id_of
from noroshi.services.base import Ask, Service
from noroshi.vehicle.ego import Fix

_CHECK_INTERVAL = 0.5  # seconds
# Each pseudonym lasts this share of the configured time and distance, so that no change can be foreseen.
_SHORTEST_SHARE = 0.75
# With nothing queued and a CAM just sent, nothing is lost and a card's change of address makes no long pause.
_SOON = 0.5  # seconds
_LONGEST_WAIT = 2.0  # seconds
# Less is the jitter of a standing receiver.
_STEP = 10.0  # metres


class Pseudonyms:
    """Decides when the pseudonym changes, and changes it. `waiting_for` says what holds a change back."""

    def __init__(self, context: Context, router: Router, ask_services: Ask) -> None:
        self.changes = 0
        self.waiting_for: str | None = None
        self._context = context
        self._router = router
        self._ask_services = ask_services
        self._config = context.config.pseudonyms
        self._last_place: Position | None = None
        self._begin()
        context.ego.listen(self._on_fix)
        router.call_before_signing(self._check_ticket)
        context.timers.after(_CHECK_INTERVAL, self._tick)

    def _begin(self) -> None:
        share = self._context.random.uniform(_SHORTEST_SHARE, 1)
        self.due = self._context.timers.now + self._config.seconds * share
        self.metres_left = self._config.metres * share

    def _on_fix(self, fix: Fix | None) -> None:
        if fix is None:
            return
        if self._last_place is None:
            self._last_place = fix.position
        elif (way := distance(self._last_place, fix.position)) >= _STEP:
            self._last_place = fix.position
            self.metres_left -= way
            if self.metres_left <= 0:
                self.due = min(self.due, self._context.timers.now)

    def _tick(self) -> None:
        timers = self._context.timers
        timers.after(_CHECK_INTERVAL * self._context.random.uniform(0.5, 1), self._tick)
        is_good_moment = (
            not self._router.access.has_backlog()
            and timers.now - self._router.beacons.position_sent_at < _SOON
        )
        if timers.now >= self.due + (0 if is_good_moment else _LONGEST_WAIT):
            self.change()

    def _check_ticket(self) -> None:
        """Change when the ticket has run out, or the signer would put a new one under the old names."""
        signer = self._context.security.signer
        if signer is not None and not signer.has_ticket(self._context.ego.utc()):
            self.change()

    def change(self) -> bool:
        """Change now and return True, or else as soon as `waiting_for` is over."""
        context = self._context
        signer = context.security.signer
        self.waiting_for = next(iter(self._ask_services("holds_identity", _reason_to_wait)), None)
        if signer is not None and not signer.can_change(context.ego.utc()):
            self.waiting_for = "another valid ticket"
        if self.waiting_for is not None:
            self.due = min(self.due, context.timers.now)
            return False
        context.security.change_ticket()
        context.station_id = (
            station_id_of(signer.certificate) if signer else context.random.randrange(1, 2**32)
        )
        context.ego.path.clear()
        self._router.start_afresh()
        self._ask_services("on_new_identity", lambda service: service.on_new_identity())
        self.changes += 1
        self._begin()
        context.outbox.events.append(PseudonymChanged(context.station_id, self._router.access.address))
        return True


def _reason_to_wait(service: Service) -> str | None:
    reason = service.holds_identity()
    return str(reason) if reason else None
