"""The location table: the router's view of the LDM's moving objects."""

import itertools
import math
from collections.abc import Container

from noroshi.geo import Position, distance
from noroshi.geonet.beacons import JITTER_SHARE, STANDARD_INTERVAL
from noroshi.ldm.moving_object import MovingObject
from noroshi.runtime.context import Context
from noroshi.wire.envelope import may_replace
from noroshi.wire.packet import SINGLE_HOP, Packet, PositionVector, mac_of

# The standard averages size / gap per packet, which reads two packets in a row as a flood. Bytes that
# fade with this time constant give the same figure for a steady stream.
_RATE_WINDOW = 1.0  # seconds
# A neighbour is overdue after this many of its usual pauses, which forgives one lost frame.
_PAUSES_UNTIL_OVERDUE = 2.2
_SHORTEST_PAUSE = 0.125  # seconds
_LONGEST_PAUSE = STANDARD_INTERVAL * (1 + JITTER_SHARE)  # seconds
# Its usual pause is its longest, fading with this time constant, so that a burst does not shorten it.
_PAUSE_MEMORY = 1.0  # seconds
# If none of so many will do, asking everyone is quicker than looking further.
_MAX_CONSIDERED = 256  # entries
# The standard's choice looks further, but not through thousands that others report.
_MAX_WALKED = 2048  # entries
# In a crowd the next few are all about as good.
_ENOUGH_COMPARED = 4  # neighbours


class LocationTable:
    """Who is a neighbour, at what packet data rate each station sends, and which is the best next hop."""

    def __init__(self, context: Context) -> None:
        self._objects = context.ldm.objects
        self._timers = context.timers
        self._ego = context.ego
        self._radio_range = context.config.geonet.radio_range
        self._last_heard = -math.inf

    def learn(self, packet: Packet, radio: str, sender: bytes, rssi: int | None, merges: bool) -> bool:
        """Update the table from a packet's first copy, and say whether its source was heard directly."""
        entry = self._objects.hear_packet(self._timers.now, packet)
        if entry is None:
            return False
        self._add_load(entry, packet)
        if packet.kind in SINGLE_HOP or (merges and entry.key == sender and not packet.relayed):
            self._heard_directly(entry, radio, sender, rssi)
            return True
        # Anyone can send under a trusted station's MAC address, and must not use up its data rate by that.
        if (
            (relay := self._objects.get(sender)) is not None
            and relay is not entry
            and may_replace(packet.trust, relay.trust)
        ):
            self._add_load(relay, packet)
        return False

    def learn_transmitter(self, vector: PositionVector, radio: str, rssi: int | None) -> None:
        """Update the table from the trailer of any copy."""
        if (entry := self._objects.hear_trailer(self._timers.now, vector)) is not None:
            self._heard_directly(entry, radio, entry.key, rssi)

    def _heard_directly(self, entry: MovingObject, radio: str, sender: bytes, rssi: int | None) -> None:
        now = self._timers.now
        gap = now - entry.heard_directly
        usual = entry.usual_pause * math.exp(-gap / _PAUSE_MEMORY)
        if gap >= usual:
            usual = gap if gap < _LONGEST_PAUSE else _LONGEST_PAUSE
        entry.usual_pause = usual
        entry.radio = radio
        entry.next_hop_mac = sender
        entry.rssi = rssi
        entry.failed_to_relay = False
        entry.heard_directly = now
        self._last_heard = now

    def has_neighbours(self) -> bool:
        """Say whether the station has any neighbour."""
        return self._timers.now - self._last_heard < self._objects.lifetime

    def is_neighbour(self, entry: MovingObject) -> bool:
        """Say whether a station was heard directly within an entry's lifetime (IS_NEIGHBOUR)."""
        return self._timers.now - entry.heard_directly < self._objects.lifetime

    def is_current(self, entry: MovingObject) -> bool:
        """Say whether a station is a neighbour, is not overdue, and was heard since it failed to relay."""
        patience = _PAUSES_UNTIL_OVERDUE * max(_SHORTEST_PAUSE, entry.usual_pause)
        on_time = self._timers.now - entry.heard_directly < min(patience, self._objects.lifetime)
        return on_time and not entry.failed_to_relay

    def entry(self, address: bytes) -> MovingObject | None:
        """Return the entry for a GeoNetworking address, or None."""
        return self._objects.get(mac_of(address))

    def sender_vector(self, packet: Packet, sender: bytes) -> PositionVector | None:
        """Return where the station that transmitted this copy is, if that is known accurately."""
        entry = self._objects.get(sender)
        vector = entry.vector if entry is not None else None
        if vector is None and not packet.relayed:
            vector = packet.source
        return vector if vector is not None and vector.accurate else None

    def data_rate(self, mac: bytes) -> float:
        """Return a station's packet data rate in octets a second, or 0 if it is unknown."""
        entry = self._objects.get(mac)
        return 0.0 if entry is None else self._faded_rate(entry)

    def nearest_to(self, target: Position, within: float) -> MovingObject | None:
        """Return the neighbour nearest `target`, if it is less than `within` metres from it."""
        for entry in itertools.islice(self._objects.nearest(target), _MAX_WALKED):
            if entry.position is None or distance(target, entry.position) >= within:
                break
            if self.is_neighbour(entry):
                return entry
        return None

    def best_relay(
        self, target: Position, within: float, radio: str | None = None, without: Container[bytes] = ()
    ) -> MovingObject | None:
        """Return the current neighbour that should now be nearest `target`, if within so many metres.

        Each is charged the most that its distance from this station can have grown since it was heard.
        """
        now = self._timers.now
        fix = self._ego.fix
        best = None
        compared = 0
        if fix is None:
            return None
        for entry in itertools.islice(self._objects.nearest(target), _MAX_CONSIDERED):
            # The charge is at least the way that it has come, so nobody farther on can do better.
            if entry.position is None or distance(target, entry.position) >= within:
                break
            if not self.is_current(entry) or entry.key in without or radio not in (None, entry.radio):
                continue
            predicted = entry.position_at(now) or entry.position
            stretch = (abs(entry.speed or 0) + (fix.speed or 0)) * (now - entry.located)
            cost = distance(target, predicted) + stretch
            # One that was heard from beyond the configured range has not left by being there.
            reach = max(self._radio_range, distance(fix.position, entry.position))
            if cost < within and distance(fix.position, predicted) <= reach:
                best = entry
                within = cost
            compared += best is not None
            if compared == _ENOUGH_COMPARED:
                break
        return best

    def _faded_rate(self, entry: MovingObject) -> float:
        return entry.data_rate * math.exp((entry.data_rate_at - self._timers.now) / _RATE_WINDOW)

    def _add_load(self, entry: MovingObject, packet: Packet) -> None:
        entry.data_rate = self._faded_rate(entry) + len(packet.raw) / _RATE_WINDOW
        entry.data_rate_at = self._timers.now
