"""Follows every state from the application that sent it to those that should get it."""

from bisect import bisect_left
from collections import Counter, defaultdict
from typing import NamedTuple

from noroshi import CollisionRisk, Delivered, SendRequest
from noroshi.apps.crossing.areas import ARM_LENGTH, ARM_WIDTH
from noroshi.events import Event
from noroshi.messages.crossing import CROSSING_PORT
from noroshi.wire.packet import Kind
from noroshi_tools.sim.channel import Frame
from noroshi_tools.sim.simulation import SimulatedNode, Simulation

# A state that is sent in the last second has no fair chance to arrive.
_RUN_OUT = 1.0  # seconds
_INFORMED_WITHIN = 0.3  # seconds


class _SentState(NamedTuple):
    """One state as it was sent, with the vehicles that were then on the crossing road."""

    sender: SimulatedNode
    sent: float
    audience: list[SimulatedNode]
    awaited: set[SimulatedNode]  # those of the audience that it has not reached yet


class Observer:
    """The judge of a run, which goes by where the vehicles really are, not by the areas they chose."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._states: dict[bytes, _SentState] = {}
        # For a sender and a listener: when each state that arrived was sent, and when it arrived.
        self._arrivals: defaultdict[tuple[SimulatedNode, SimulatedNode], list[tuple[float, float]]] = (
            defaultdict(list)
        )
        self.delays: list[float] = []
        self.counts: Counter[str] = Counter()
        simulation.on_join.append(self._follow)
        simulation.channel.taps.append(self._on_air)

    def _follow(self, node: SimulatedNode) -> None:
        node.station.router.observers.append(lambda request: self._on_request(node, request))
        node.listeners.append(lambda event: self._on_event(node, event))

    def _on_air(self, frame: Frame) -> None:
        if frame.parts and frame.parts.packet and frame.parts.packet.kind is Kind.BEACON:
            self.counts["beacons"] += 1

    def _on_request(self, sender: SimulatedNode, request: SendRequest) -> None:
        now = self._simulation.timers.now
        if request.port != CROSSING_PORT or request.payload in self._states or not sender.is_on:
            return
        if now <= self._simulation.scenario.seconds - _RUN_OUT:
            audience = self._on_crossing_road(sender)
            self._states[request.payload] = _SentState(sender, now, audience, set(audience))

    def _on_crossing_road(self, sender: SimulatedNode) -> list[SimulatedNode]:
        """Return those on the road across the sender's: nobody, unless it drives towards the junction.

        The junction is at the origin.
        """
        fix = sender.station.ego.fix
        quarter, off_axis = divmod((fix.heading or 0) + 10, 90) if fix else (0, 90)
        along = 1 - int(quarter) % 2  # the coordinate that changes as it drives
        if off_axis > 20 or sender.point[along] * (1 if quarter % 4 < 2 else -1) >= 0:
            return []
        return [
            node
            for node in self._simulation.nodes_by_name.values()
            if node is not sender
            and node.is_on
            and abs(node.point[along]) <= ARM_WIDTH / 2
            and abs(node.point[1 - along]) <= ARM_LENGTH
        ]

    def _on_event(self, node: SimulatedNode, event: Event) -> None:
        if type(event) is Delivered and (state := self._states.get(event.segment.payload)) is not None:
            now = self._simulation.timers.now
            self._arrivals[state.sender, node].append((state.sent, now))
            if node in state.awaited:
                state.awaited.remove(node)
                self.delays.append(now - state.sent)
        elif type(event) is CollisionRisk:
            self.counts["collision_risks"] += 1

    def delivery(self) -> tuple[float, float]:
        """Return the share that got each state, and the share that soon got either it or a newer one."""
        for arrivals in self._arrivals.values():
            arrivals.sort()
        wanted = 0
        informed = 0
        for sender, sent, audience, _ in self._states.values():
            wanted += len(audience)
            for node in audience:
                arrivals = self._arrivals[sender, node]
                deadline = sent + _INFORMED_WITHIN
                soon = arrivals[bisect_left(arrivals, (sent, 0)) : bisect_left(arrivals, (deadline, 0))]
                informed += any(arrived <= deadline for _, arrived in soon)
        return len(self.delays) / wanted, informed / wanted
