"""Broadcasts the junction layouts and signal phases that a controller hands to a roadside unit."""

from dataclasses import dataclass

from msgspec.structs import replace

from noroshi.access.fair_queue import Flow
from noroshi.access.shares import MAPEMS, SPATEMS, Claim
from noroshi.drops import DropError
from noroshi.geonet.request import SendRequest
from noroshi.ldm.intersections import store_layout, store_signals
from noroshi.messages.mapem import IntersectionId, Mapem
from noroshi.messages.mapem_codec import split_mapem_in_steps
from noroshi.messages.registry import MAPEM, SPATEM
from noroshi.messages.spatem import IntersectionState, Spatem
from noroshi.messages.spatem_codec import encode_spatem, stamped
from noroshi.runtime.its_time import HOUR
from noroshi.runtime.steps import Steps, finish
from noroshi.runtime.timers import Timer
from noroshi.services.base import Service

MAX_JUNCTIONS = 16  # for one station
LAYOUT_INTERVAL = 1.0  # seconds
PHASE_INTERVAL = 0.5  # seconds
# Phases are repeated until the first of them may end, so that a dead controller leaves no false green.
_SHORTEST = 1.0  # seconds
_WITHOUT_TIMES = 3.0  # seconds
_LONGEST = 300.0  # seconds
_LAYOUT_CLASS = 3  # traffic class
_PHASE_CLASS = 1  # traffic class
# Longer than either interval, so that a message which waits is replaced in line and does not lose its place.
_LAYOUT_LIFETIME = 2.0  # seconds
_PHASE_LIFETIME = 1.0  # seconds


@dataclass(slots=True)
class _Layout:
    """A layout that is being repeated."""

    revision: int
    timer: Timer | None = None


class SignalController(Service):
    """The sending side of MAPEM and SPATEM (TS 103 301), for the junctions of one roadside unit."""

    def start(self) -> None:
        """Begin with no junction."""
        self.layouts: dict[IntersectionId, _Layout] = {}
        self.phases: dict[IntersectionId, Timer] = {}
        # Those whose last message did not leave.
        self._failing: set[IntersectionId] = set()

    def on_the_air(self) -> set[IntersectionId]:
        """Return the junctions that this station speaks for, but not those whose messages fail to leave."""
        return {*self.layouts, *self.phases} - self._failing

    def set_layout(self, mapem: Mapem) -> int:
        """Repeat one junction's layout, and return its number of messages. Raises ValueError or DropError."""
        return finish(self.set_layout_in_steps(mapem))

    def set_layout_in_steps(self, mapem: Mapem) -> Steps[int]:
        """Do as `set_layout`, a step at a time. Nothing changes before the last step."""
        (junction,) = mapem.intersections
        payloads = yield from split_mapem_in_steps(mapem, self.station_id, self.router.max_data_size)
        self._check_room(junction.id)
        requests = [_layout_request(junction.id, part, payload) for part, payload in enumerate(payloads)]
        self.router.check(max(requests, key=lambda request: len(request.payload)))
        if (old := self.layouts.get(junction.id)) and old.timer:
            old.timer.cancel()
        layout = _Layout(junction.revision)
        self.layouts[junction.id] = layout
        if known := self.ldm.junctions.get(junction.id):
            self.ldm.junctions.remove(known)

        def repeat(part: int) -> None:
            layout.timer = self.after(
                LAYOUT_INTERVAL / len(payloads), lambda: repeat((part + 1) % len(payloads))
            )
            if part == 0:
                store_layout(self.ldm, self.now, junction, self.context.security.own_trust, own=True)
            self._broadcast(junction.id, requests[part], MAPEMS)

        repeat(0)
        return len(payloads)

    def set_phases(self, spatem: Spatem) -> float:
        """Repeat one junction's phases, and return for how many seconds. Raises ValueError or DropError."""
        (state,) = spatem.intersections
        self._check_room(state.id)
        if layout := self.layouts.get(state.id):
            spatem = replace(spatem, intersections=(replace(state, revision=layout.revision),))
        if len(self._encode(spatem)) > (room := self.router.max_data_size):
            raise ValueError(f"these groups take more than the {room} octets of one message")
        self.router.check(_phase_request(state.id, self._encode(spatem)))
        if old := self.phases.get(state.id):
            old.cancel()
        lasting = _lasting(state, self.context.ego.utc())
        end = self.now + lasting

        def repeat() -> None:
            if self.now >= end:
                del self.phases[state.id]
                self._failing &= {*self.layouts, *self.phases}
                return
            self.phases[state.id] = self.after(PHASE_INTERVAL, repeat)
            ego = self.context.ego
            trust = self.context.security.own_trust
            store_signals(self.ldm, self.now, ego.utc(), state, trust, ego.position, own=True)
            self._broadcast(state.id, _phase_request(state.id, self._encode(spatem)), SPATEMS)

        repeat()
        return lasting

    def withdraw(self, junction: IntersectionId) -> bool:
        """Stop speaking for a junction, and say whether anything was being sent for it."""
        layout = self.layouts.pop(junction, None)
        phases = self.phases.pop(junction, None)
        self._failing.discard(junction)
        for timer in (layout and layout.timer, phases):
            if timer:
                timer.cancel()
        if layout and (drawn := self.ldm.junctions.get(junction)):
            self.ldm.junctions.remove(drawn)
        if phases and (shown := self.ldm.signals.get(junction)):
            self.ldm.signals.remove(shown)
        return bool(layout or phases)

    def _encode(self, spatem: Spatem) -> bytes:
        return encode_spatem(stamped(spatem, self.context.ego.utc()), self.station_id)

    def _check_room(self, junction: IntersectionId) -> None:
        if len({junction, *self.layouts, *self.phases}) > MAX_JUNCTIONS:
            raise ValueError(f"the station speaks for {MAX_JUNCTIONS} junctions already; delete one")

    def _broadcast(self, junction: IntersectionId, request: SendRequest, share: Flow) -> None:
        """Send a junction's message. Junctions take turns within the share."""

        def note(failure: DropError | None) -> None:
            if failure is None:
                self._failing.discard(junction)
            elif junction in self.layouts or junction in self.phases:
                self._failing.add(junction)

        self.router.send_or_count(request, Claim(share, (Flow(junction),), on_outcome=note))


def _layout_request(junction: IntersectionId, part: int, payload: bytes) -> SendRequest:
    slot = f"mapem {junction} {part}"
    return SendRequest(
        port=MAPEM.port, payload=payload, traffic_class=_LAYOUT_CLASS, lifetime=_LAYOUT_LIFETIME, slot=slot
    )


def _phase_request(junction: IntersectionId, payload: bytes) -> SendRequest:
    slot = f"spatem {junction}"
    return SendRequest(
        port=SPATEM.port, payload=payload, traffic_class=_PHASE_CLASS, lifetime=_PHASE_LIFETIME, slot=slot
    )


def _lasting(state: IntersectionState, utc: float) -> float:
    ends = (end for group in state.groups for end in (group.min_end, group.likely_end, group.max_end))
    # An end that has just passed must not read as one in the next hour.
    remaining = [(end - utc + _SHORTEST) % HOUR - _SHORTEST for end in ends if end is not None]
    return max(_SHORTEST, min(_LONGEST, min(remaining, default=_WITHOUT_TIMES)))
