"""Objects that another station speaks for. One that several report is one entry."""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from noroshi.geo import Position, distance, velocity
from noroshi.ldm.objects import RECKONING_HORIZON, MovingObject, Objects
from noroshi.messages.units import VULNERABLE, StationType, may_be_same
from noroshi.wire.envelope import Trust, may_replace
from noroshi.wire.packet import Packet, mac_of

# A reporter repeats an object every second and says nothing when it has gone.
LIFETIME = RECKONING_HORIZON
_SAME_NUMBER = 5.0
_SAME_VEHICLE, _SAME_PERSON = 2.0, 1.0
_SAME_VELOCITY = 3.0
# The rest of the table is kept for stations that speak for themselves.
_SHARE_OF_TABLE = 0.75
_MAX_REPORTERS = 32
_MAX_CONSIDERED = 12
_SEARCH, _SEARCH_INTERVAL = 20.0, 1.0
_SWEEP_SLACK = 256


class Told(NamedTuple):
    """An object as a proxy CAM or a CPM gives it."""

    number: int  # a proxy's station ID, or an object's ID in its sender's CPMs
    position: Position
    speed: float | None
    heading: float | None
    station_type: StationType
    located: float
    length: float | None = None
    width: float | None = None


@dataclass(slots=True, kw_only=True, eq=False)
class ReportedObject(MovingObject):
    told: Told
    next_search: float = -math.inf
    reporters: dict[bytes, tuple[int, float]] = field(default_factory=dict)  # each one's number, and when


def moves_alike(told: Told, speed: float | None, heading: float | None) -> bool:
    one, other = velocity(told.speed, told.heading), velocity(speed, heading)
    return one is None or other is None or math.dist(one, other) <= _SAME_VELOCITY


class Hearsay:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._by_reporter: dict[tuple[bytes, int], ReportedObject] = {}
        # Roadside units on one backhaul give an object the same number.
        self._by_number: dict[int, ReportedObject] = {}
        self._sweep_at = _SWEEP_SLACK
        # With one reporter there are no twins to look for.
        self._last_reporter, self._several_until = b"", -math.inf
        self._serial = itertools.count()

    def hear(self, now: float, packet: Packet, told: Told, as_proxy: bool) -> None:
        reporter = mac_of(packet.source.address)
        if reporter != self._last_reporter:
            self._last_reporter, self._several_until = reporter, now + LIFETIME * bool(self._last_reporter)
        own = self._by_reporter.get((reporter, told.number))
        if own is not None and self._is_stored(own) and not may_replace(packet.trust, own.trust):
            return
        entry = self._known(now, reporter, told, packet.trust) or self._twin(now, reporter, told)
        if entry is not None and not may_replace(packet.trust, entry.trust):
            return
        if entry is None and len(self._objects) >= _SHARE_OF_TABLE * self._objects.limit:
            self._objects.admission.refused += 1
            return
        if entry is None:
            key = reporter + next(self._serial).to_bytes(6)
            entry = ReportedObject(key=key, address=b"", station_type=told.station_type, told=told)
        entry.heard, entry.expires = now, now + LIFETIME
        if is_newest := told.located >= entry.located:
            entry.told, entry.address, entry.trust = told, packet.source.address, packet.trust
            entry.position, entry.speed, entry.heading = told.position, told.speed, told.heading
            entry.station_type, entry.located = told.station_type, told.located
            entry.source = "proxy" if as_proxy else "cpm"
        if as_proxy and (entry.station_id is None or len(entry.reporters) == 1):
            entry.station_id = told.number
        if self._objects.put(entry, is_newest):
            self._remember(now, reporter, entry, told.number)

    def forget(self, packet: Packet, number: int) -> None:
        entry = self._by_reporter.pop((mac_of(packet.source.address), number), None)
        if entry is not None and self._is_stored(entry) and may_replace(packet.trust, entry.trust):
            self._objects.remove(entry)

    def _is_stored(self, entry: ReportedObject) -> bool:
        return self._objects.get(entry.key) is entry

    def _known(self, now: float, reporter: bytes, told: Told, trust: Trust) -> ReportedObject | None:
        own, other = self._by_reporter.get((reporter, told.number)), self._by_number.get(told.number)
        if own is not None and not self._is_stored(own):
            own = None
        if other is own or (other is not None and not self._fits(told, other, _SAME_NUMBER)):
            other = None
        if own is not None and other is None and len(own.reporters) == 1 and now >= own.next_search:
            # First reports have no velocity yet, so a twin may have been missed.
            own.next_search = now + _SEARCH_INTERVAL
            other = self._twin(now, reporter, told, own)
        if other is not None and (own is None or other.trust == trust):
            if own is not None and own.reporters.keys() <= other.reporters.keys() | {reporter}:
                self._objects.remove(own)
            return other
        if own is not None and len(own.reporters) > 1 and _gap(told, own) > _SAME_NUMBER:
            # They were two after all.
            own.reporters.pop(reporter, None)
            return None
        return own

    def _twin(
        self, now: float, reporter: bytes, told: Told, own: ReportedObject | None = None
    ) -> ReportedObject | None:
        if now >= self._several_until:
            return None
        gate, best = _SAME_PERSON if told.station_type in VULNERABLE else _SAME_VEHICLE, None
        for entry in itertools.islice(self._objects.nearest(told.position), _MAX_CONSIDERED):
            if entry.position is None or distance(entry.position, told.position) > _SEARCH:
                break
            if not isinstance(entry, ReportedObject) or entry is own:
                continue
            # What one reporter tells apart is never the same.
            _, told_apart = entry.reporters.get(reporter, (0, -math.inf))
            if now - told_apart >= LIFETIME and self._fits(told, entry, gate):
                best, gate = entry, _gap(told, entry)
        return best

    def _fits(self, told: Told, entry: ReportedObject, gate: float) -> bool:
        return (
            self._is_stored(entry)
            and may_be_same(told.station_type, entry.station_type)
            and moves_alike(told, entry.speed, entry.heading)
            and _gap(told, entry) <= gate
        )

    def _remember(self, now: float, reporter: bytes, entry: ReportedObject, number: int) -> None:
        entry.reporters.pop(reporter, None)
        entry.reporters[reporter] = number, now
        oldest, (its_number, when) = next(iter(entry.reporters.items()))
        if len(entry.reporters) > _MAX_REPORTERS or now - when > LIFETIME:
            del entry.reporters[oldest]
            self._by_reporter.pop((oldest, its_number), None)
        self._by_reporter[reporter, number] = self._by_number[number] = entry
        if len(self._by_reporter) + len(self._by_number) > self._sweep_at:
            self._sweep()

    def _sweep(self) -> None:
        stored = [entry for entry in self._objects if isinstance(entry, ReportedObject)]
        self._by_reporter = {
            (reporter, number): entry for entry in stored for reporter, (number, _) in entry.reporters.items()
        }
        self._by_number = {number: entry for (_, number), entry in self._by_reporter.items()}
        self._sweep_at = 4 * len(self._by_reporter) + _SWEEP_SLACK


def _gap(told: Told, entry: MovingObject) -> float:
    expected = entry.position_at(told.located)
    return math.inf if expected is None else distance(expected, told.position)
