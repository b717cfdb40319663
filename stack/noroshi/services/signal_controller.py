"""Broadcasts the junction layouts and signal phases that a controller hands to a roadside unit."""

from dataclasses import dataclass

from msgspec.structs import replace

from noroshi.geonet.request import SendRequest
from noroshi.ldm.intersections import store_layout, store_signals
from noroshi.messages.mapem import IntersectionId, Mapem
from noroshi.messages.mapem_codec import MAPEM_PORT, split_mapem
from noroshi.messages.spatem import IntersectionState, Spatem
from noroshi.messages.spatem_codec import HOUR, SPATEM_PORT, encode_spatem, stamped
from noroshi.services import Service
from noroshi.timers import Timer

MAX_JUNCTIONS = 16
LAYOUT_INTERVAL, PHASE_INTERVAL = 1.0, 0.5
# Phases are repeated until the first of them may end, so that a dead controller leaves no false green.
_SHORTEST, _WITHOUT_TIMES, _LONGEST = 1.0, 3.0, 300.0
_LAYOUT_CLASS, _PHASE_CLASS = 3, 1


@dataclass(slots=True)
class _Layout:
    revision: int
    timer: Timer | None = None


class SignalController(Service):
    def start(self) -> None:
        self.layouts: dict[IntersectionId, _Layout] = {}
        self.phases: dict[IntersectionId, Timer] = {}

    def set_layout(self, mapem: Mapem) -> int:
        """Of one junction. Returns how many messages it takes. Raises ValueError."""
        (junction,) = mapem.intersections
        self._check_room(junction.id)
        payloads = split_mapem(mapem, self.station_id, self.router.max_data_size)
        if (old := self.layouts.get(junction.id)) and old.timer:
            old.timer.cancel()
        layout = self.layouts[junction.id] = _Layout(junction.revision)
        if known := self.ldm.junctions.get(junction.id):
            self.ldm.junctions.remove(known)

        def repeat(part: int) -> None:
            layout.timer = self.after(
                LAYOUT_INTERVAL / len(payloads), lambda: repeat((part + 1) % len(payloads))
            )
            if part == 0:
                store_layout(self.ldm, self.now, junction, self.context.guard.own_trust)
            self._broadcast(MAPEM_PORT, payloads[part], _LAYOUT_CLASS, f"mapem {junction.id} {part}")

        repeat(0)
        return len(payloads)

    def set_phases(self, spatem: Spatem) -> float:
        """Of one junction. Returns for how many seconds they will be repeated. Raises ValueError."""
        (state,) = spatem.intersections
        self._check_room(state.id)
        if layout := self.layouts.get(state.id):
            spatem = replace(spatem, intersections=(replace(state, revision=layout.revision),))
        if len(self._encode(spatem)) > (room := self.router.max_data_size):
            raise ValueError(f"these groups take more than the {room} octets of one message")
        if old := self.phases.get(state.id):
            old.cancel()
        lasting = _lasting(state, self.context.ego.utc())
        end = self.now + lasting

        def repeat() -> None:
            if self.now >= end:
                del self.phases[state.id]
                return
            self.phases[state.id] = self.after(PHASE_INTERVAL, repeat)
            ego, trust = self.context.ego, self.context.guard.own_trust
            store_signals(self.ldm, self.now, ego.utc(), state, trust, ego.position)
            self._broadcast(SPATEM_PORT, self._encode(spatem), _PHASE_CLASS, f"spatem {state.id}")

        repeat()
        return lasting

    def withdraw(self, junction: IntersectionId) -> bool:
        """Says whether anything was being sent for it."""
        layout, phases = self.layouts.pop(junction, None), self.phases.pop(junction, None)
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

    def _broadcast(self, port: int, payload: bytes, traffic_class: int, slot: str) -> None:
        self.send(
            SendRequest(port=port, payload=payload, traffic_class=traffic_class, lifetime=1.0, slot=slot)
        )


def _lasting(state: IntersectionState, utc: float) -> float:
    ends = (end for group in state.groups for end in (group.min_end, group.likely_end, group.max_end))
    # An end that has just passed must not read as one in the next hour.
    remaining = [(end - utc + _SHORTEST) % HOUR - _SHORTEST for end in ends if end is not None]
    return max(_SHORTEST, min(_LONGEST, min(remaining, default=_WITHOUT_TIMES)))
