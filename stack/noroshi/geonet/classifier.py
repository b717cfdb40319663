"""Sorts the packets that this station relays into their shares of the channel, by what they hold."""

from collections.abc import Callable

from msgspec.structs import replace

from noroshi.access.fair_queue import Flow
from noroshi.access.shares import RELAYED_DATA, Claim, trust_flow
from noroshi.wire.packet import Packet

# Gives a packet its claim, and any slot. None means that the payload is not what the port is for.
Rule = Callable[[Packet], Packet | None]


class RelayClassifier:
    """The rules, by BTP port, that give relayed packets their claims to the channel."""

    def __init__(self) -> None:
        self._rules: dict[bytes, Rule] = {}

    def register(self, port: int, rule: Rule) -> None:
        """Have `rule` classify the packets to that BTP port. Raises ValueError if it has a rule."""
        if port.to_bytes(2) in self._rules:
            raise ValueError(f"another service already ranks the packets of port {port}")
        self._rules[port.to_bytes(2)] = rule

    def classify(self, packet: Packet) -> Packet:
        """Return the packet with its claim. What no service knows is data, in which senders take turns."""
        rule = self._rules.get(packet.payload[:2])
        if rule is not None and (known := rule(packet)) is not None:
            return known
        return replace(packet, claim=Claim(RELAYED_DATA, sender_flows(packet)))


def sender_flows(packet: Packet) -> tuple[Flow, ...]:
    """Return the flows of a share in which each sender has the same part, however much it sends."""
    return trust_flow(packet.trust == "trusted"), Flow(packet.author)
