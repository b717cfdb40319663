"""The location table: the router's view of the LDM's moving objects."""

import math

from noroshi.context import Context
from noroshi.geo import Position, distance
from noroshi.ldm.objects import MovingObject
from noroshi.wire.packet import SINGLE_HOP, Packet, PositionVector, mac_of

# The standard averages size / gap per packet, which reads two packets in a row as a flood. Bytes that
# fade with this time constant give the same figure for a steady stream.
_RATE_WINDOW = 1.0


class Neighbours:
    def __init__(self, context: Context) -> None:
        self._objects = context.ldm.objects
        self._timers = context.timers
        self._last_heard = -math.inf

    def learn(self, packet: Packet, radio: str, sender: bytes, rssi: int | None) -> None:
        now = self._timers.now
        entry = self._objects.hear_packet(now, packet)
        if entry is None:
            return
        self._add_load(entry, packet)
        if packet.kind in SINGLE_HOP:
            entry.radio, entry.link_mac, entry.rssi = radio, sender, rssi
            entry.heard_directly = self._last_heard = now
        elif (relay := self._objects.get(sender)) is not None and relay is not entry:
            self._add_load(relay, packet)

    def any(self) -> bool:
        return self._timers.now - self._last_heard < self._objects.lifetime

    def is_neighbour(self, entry: MovingObject) -> bool:
        return self._timers.now - entry.heard_directly < self._objects.lifetime

    def entry(self, address: bytes) -> MovingObject | None:
        return self._objects.get(mac_of(address))

    def sender_vector(self, packet: Packet, sender: bytes) -> PositionVector | None:
        """Where the station that transmitted this copy is, if that is known accurately."""
        entry = self._objects.get(sender)
        vector = entry.vector if entry is not None else None
        if vector is None and not packet.relayed:
            vector = packet.source
        return vector if vector is not None and vector.accurate else None

    def data_rate(self, mac: bytes) -> float:
        entry = self._objects.get(mac)
        return 0.0 if entry is None else self._faded_rate(entry)

    def nearest_to(self, target: Position, within: float) -> MovingObject | None:
        """The neighbour nearest `target`, if it is less than `within` metres from it."""
        for entry in self._objects.nearest(target):
            if entry.position is None or distance(target, entry.position) >= within:
                break
            if self.is_neighbour(entry):
                return entry
        return None

    def _faded_rate(self, entry: MovingObject) -> float:
        return entry.data_rate * math.exp((entry.data_rate_at - self._timers.now) / _RATE_WINDOW)

    def _add_load(self, entry: MovingObject, packet: Packet) -> None:
        entry.data_rate = self._faded_rate(entry) + len(packet.raw) / _RATE_WINDOW
        entry.data_rate_at = self._timers.now
