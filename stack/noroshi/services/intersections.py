"""Fills in the LDM's junctions from MAPEMs, and its signal states from SPATEMs."""

from msgspec.structs import replace

from noroshi.geo import Area
from noroshi.ldm.reports import JunctionLayout, Phase, SignalState
from noroshi.messages.catalogue import Body
from noroshi.messages.mapem import Intersection, Mapem
from noroshi.messages.spatem import IntersectionState, Spatem
from noroshi.services import Service
from noroshi.wire.envelope import may_replace
from noroshi.wire.packet import Packet

LAYOUT_LIFETIME = 600.0
SIGNAL_LIFETIME = 5.0
_SAME_JUNCTION = 30.0
_HOUR = 3600
# A time mark up to this far behind has passed; one farther behind lies in the next hour.
_JUST_PASSED = 60


class Intersections(Service):
    message_types = ("mapem", "spatem")

    def receive(self, packet: Packet, message: Body) -> None:
        if isinstance(message, Mapem):
            for intersection in message.intersections:
                self._store_layout(packet, intersection)
        elif isinstance(message, Spatem):
            for state in message.intersections:
                self._store_signals(packet, state)

    def _store_layout(self, packet: Packet, intersection: Intersection) -> None:
        ldm, now = self.context.ldm, self.context.timers.now
        known = ldm.junctions.get(intersection.id)
        if known is not None and not may_replace(packet.trust, known.trust):
            return
        if known is not None and (known.intersection.revision, known.trust) == (
            intersection.revision,
            packet.trust,
        ):
            # A large junction comes in several messages, each with some of the lanes.
            lanes = {lane.id: lane for lane in known.intersection.lanes + intersection.lanes}
            intersection = replace(intersection, lanes=tuple(lanes.values()))
        position = intersection.position
        nearby = ldm.roads.junctions_within(Area.circle(position, _SAME_JUNCTION)) if position else []
        layout = JunctionLayout(
            key=intersection.id,
            position=position,
            heard=now,
            expires=now + LAYOUT_LIFETIME,
            intersection=intersection,
            junction=nearby[0] if nearby else None,
            trust=packet.trust,
        )
        ldm.junctions.put(
            layout, changed=known is None or (known.intersection, known.trust) != (intersection, packet.trust)
        )

    def _store_signals(self, packet: Packet, state: IntersectionState) -> None:
        ldm, now = self.context.ldm, self.context.timers.now
        if (known := ldm.signals.get(state.id)) is not None and not may_replace(packet.trust, known.trust):
            return
        # Measured against the controller's own clock, a countdown is right even if that clock is not.
        sent = self.context.ego.utc() % _HOUR if state.time is None else state.time

        def deadline(mark: float | None) -> float | None:
            return None if mark is None else now + (mark - sent + _JUST_PASSED) % _HOUR - _JUST_PASSED

        layout = ldm.junctions.get(state.id)
        phases = (
            Phase(group.id, group.phase, *map(deadline, (group.min_end, group.likely_end, group.max_end)))
            for group in state.groups
        )
        ldm.signals.put(
            SignalState(
                key=state.id,
                position=layout.position if layout and layout.position else packet.source.position,
                heard=now,
                expires=now + SIGNAL_LIFETIME,
                intersection=state.id,
                phases=tuple(phases),
                trust=packet.trust,
            )
        )
