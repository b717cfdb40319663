"""Packets that carry a sender's state, of which only the newest is worth its turn on a busy channel."""

from collections.abc import Callable

from msgspec.structs import replace

from noroshi.timers import Timers
from noroshi.wire import btp
from noroshi.wire.packet import Packet


class Triage:
    def __init__(self, timers: Timers) -> None:
        self._timers = timers
        self._rules: dict[int, Callable[[bytes], float | None]] = {}

    def register(self, port: int, seconds_until_needed: Callable[[bytes], float | None]) -> None:
        """Given a payload on that port, the rule says how soon it matters, or None if it cannot be read."""
        self._rules[port] = seconds_until_needed

    def marked(self, packet: Packet) -> Packet:
        """The packet with a slot and a due time, if its port has a rule."""
        port = int.from_bytes(packet.payload[:2])
        rule = self._rules.get(port)
        seconds = rule(packet.payload[btp.HEADER_SIZE :]) if rule else None
        if seconds is None:
            return packet
        return replace(
            packet, slot=(port, packet.source.address, packet.area), due=self._timers.now + seconds
        )
