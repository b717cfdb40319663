"""Objects that another station reports in proxy CAMs or CPMs. One that several report is one entry."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from noroshi.geo import Position, distance, velocity
from noroshi.ldm.moving_object import RECKONING_HORIZON, MovingObject
from noroshi.ldm.objects import ObjectTable
from noroshi.messages.units import VULNERABLE, StationType, may_be_same
from noroshi.runtime.admission import Admission
from noroshi.wire.envelope import Trust, may_replace
from noroshi.wire.packet import Packet, mac_of

# A reporter repeats an object every second and says nothing when it has gone.
LIFETIME = RECKONING_HORIZON  # seconds
# Two reports are of one object if they are this near: with the same number, or else by their type.
_SAME_NUMBER = 5.0  # metres
_SAME_VEHICLE = 2.0  # metres
_SAME_PERSON = 1.0  # metres
_SAME_VELOCITY = 3.0  # m/s
# Reported objects take less than this. The rest is kept for stations that speak for themselves.
_SHARE_OF_TABLE = 0.75  # of the table's limit
_MAX_REPORTERS = 32  # for each object
_MAX_CONSIDERED = 12  # entries in one search
_SEARCH_RADIUS = 20.0  # metres
_SEARCH_INTERVAL = 1.0  # seconds
_REPORTERS_PER_PLACE = 4  # reporters
# A twin is another reporter's entry for the same object. One message may cause only so much searching for
# twins, and the rest wait for a later message.
_EFFORT_PER_MESSAGE = 360  # entries looked at
_EFFORT_PER_SEARCH = 5  # entries looked at
_EFFORT_PER_EVICTION = 10  # entries looked at


class ObjectReport(NamedTuple):
    """An object as a proxy CAM or a CPM gives it."""

    number: int  # a proxy's station ID, or an object's ID in its sender's CPMs
    position: Position
    speed: float | None  # m/s
    heading: float | None  # degrees clockwise from north
    station_type: StationType
    located: float  # when it was there, on the timers' clock
    length: float | None = None  # metres
    width: float | None = None  # metres


@dataclass(slots=True, kw_only=True, eq=False)
class ReportedObject(MovingObject):
    """A moving object that is known only from other stations' reports."""

    report: ObjectReport
    next_search: float = -math.inf
    reporters: dict[bytes, tuple[int, float]] = field(default_factory=dict)  # each one's number, and when
    # More than an entry can earn, so that a station's own messages always outlast reports of others.
    discount: ClassVar[float] = 1000.0  # seconds


def moves_alike(report: ObjectReport, speed: float | None, heading: float | None) -> bool:
    """Say whether a report has about that velocity. If either is unknown, it may have."""
    one = velocity(report.speed, report.heading)
    other = velocity(speed, heading)
    return one is None or other is None or math.dist(one, other) <= _SAME_VELOCITY


class ReportedObjects:
    """The part of the object table that holds reported objects, and merges the reports of each."""

    def __init__(self, objects: ObjectTable) -> None:
        self._objects = objects
        self._by_reporter: dict[tuple[bytes, int], ReportedObject] = {}
        # Roadside units on one backhaul give an object the same number.
        self._by_number: dict[int, ReportedObject] = {}
        self._share: Admission[ReportedObject] = Admission(
            objects.name,
            math.ceil(_SHARE_OF_TABLE * objects.limit) - 1,
            objects.table_state.crowding,
            lambda entry: entry.relevance(objects.table_state.here),
            self._evict,
        )
        objects.removal_listeners.append(self._on_removed)
        self._effort_left = 0
        # With one reporter there are no twins to look for.
        self._last_reporter = b""
        self._several_until = -math.inf
        self._serial = itertools.count()

    def hear(self, now: float, packet: Packet, objects: Sequence[ObjectReport], as_proxy: bool) -> None:
        """Take the objects of one message."""
        reporter = mac_of(packet.source.address)
        if reporter != self._last_reporter:
            self._several_until = now + LIFETIME if self._last_reporter else now
            self._last_reporter = reporter
        self._effort_left = _EFFORT_PER_MESSAGE
        if len(objects) * (_EFFORT_PER_SEARCH + _MAX_CONSIDERED) > _EFFORT_PER_MESSAGE:
            objects = sorted(objects, key=lambda report: self._next_search(reporter, report))
        for report in objects:
            self._hear(now, packet, reporter, report, as_proxy)

    def _next_search(self, reporter: bytes, report: ObjectReport) -> float:
        entry = self._by_reporter.get((reporter, report.number))
        return -math.inf if entry is None else entry.next_search

    def _hear(
        self, now: float, packet: Packet, reporter: bytes, report: ObjectReport, as_proxy: bool
    ) -> None:
        trust = packet.trust
        own = self._by_reporter.get((reporter, report.number))
        if own is not None and self._is_stored(own) and not may_replace(trust, own.trust):
            return
        entry = self._known(now, reporter, report, trust) or self._twin(now, reporter, report)
        if entry is None:
            key = reporter + next(self._serial).to_bytes(6)
            entry = ReportedObject(
                key=key,
                address=b"",
                station_type=report.station_type,
                report=report,
                trust=trust,
                first_heard=now,
            )
        elif not may_replace(trust, entry.trust):
            return
        elif not may_replace(entry.trust, trust):
            self._forget_reporters(entry)
            entry.start_over()
        entry.heard = now
        entry.expires = now + LIFETIME
        if is_newest := report.located >= entry.located:
            entry.report = report
            entry.address = packet.source.address
            entry.trust = trust
            entry.position = report.position
            entry.speed = report.speed
            entry.heading = report.heading
            entry.station_type = report.station_type
            entry.located = report.located
            entry.source = "proxy" if as_proxy else "cpm"
            entry.author = packet.author
        if as_proxy and (entry.station_id is None or len(entry.reporters) == 1):
            entry.station_id = report.number
        self._store(now, reporter, entry, report.number, is_newest)

    def _store(self, now: float, reporter: bytes, entry: ReportedObject, number: int, changed: bool) -> None:
        objects = self._objects
        places = 1 + len(entry.reporters) // _REPORTERS_PER_PLACE
        has_share = self._share.admit(
            entry, entry.standing, lambda: entry.relevance(objects.table_state.here), places
        )
        if not has_share:
            objects.admission.refused += 1
            if self._is_stored(entry):
                # There is no room to note one more reporter, but the object is as good as ever.
                objects.put(entry, changed)
        elif objects.put(entry, changed):
            self._remember(now, reporter, entry, number)
        else:
            self._share.release(entry)

    def forget(self, packet: Packet, number: int) -> None:
        """Remove the object that the packet's sender reported as `number`, unless it is more trusted."""
        entry = self._by_reporter.get((mac_of(packet.source.address), number))
        if entry is not None and self._is_stored(entry) and may_replace(packet.trust, entry.trust):
            self._objects.remove(entry)

    def _evict(self, entry: ReportedObject) -> None:
        self._objects.admission.evicted += 1
        self._objects.remove(entry)

    def _on_removed(self, entry: MovingObject) -> None:
        self._effort_left -= _EFFORT_PER_EVICTION
        if isinstance(entry, ReportedObject):
            self._share.release(entry)
            self._forget_reporters(entry)

    def _forget_reporters(self, entry: ReportedObject) -> None:
        for reporter, (number, _) in entry.reporters.items():
            if self._by_reporter.get((reporter, number)) is entry:
                del self._by_reporter[reporter, number]
            if self._by_number.get(number) is entry:
                del self._by_number[number]
        entry.reporters = {}

    def _forget_reporter(self, entry: ReportedObject, reporter: bytes) -> None:
        if reporter not in entry.reporters:
            return
        number, _ = entry.reporters.pop(reporter)
        if self._by_reporter.get((reporter, number)) is entry:
            del self._by_reporter[reporter, number]
        is_still_used = any(other == number for other, _ in entry.reporters.values())
        if self._by_number.get(number) is entry and not is_still_used:
            del self._by_number[number]

    def _is_stored(self, entry: ReportedObject) -> bool:
        return self._objects.get(entry.key) is entry

    def _known(
        self, now: float, reporter: bytes, report: ObjectReport, trust: Trust
    ) -> ReportedObject | None:
        """Return the entry that a report continues, by its number or as a twin that was missed before."""
        own = self._by_reporter.get((reporter, report.number))
        other = self._by_number.get(report.number)
        if own is not None and not self._is_stored(own):
            own = None
        if other is own or (other is not None and not self._fits(report, other, _SAME_NUMBER)):
            other = None
        is_lone = own is not None and other is None and len(own.reporters) == 1
        if own is not None and is_lone and now >= own.next_search and self._effort_left > 0:
            # First reports have no velocity yet, so a twin may have been missed.
            own.next_search = now + _SEARCH_INTERVAL
            other = self._twin(now, reporter, report, own)
        if other is not None and (own is None or other.trust == trust):
            if own is not None and own.reporters.keys() <= other.reporters.keys() | {reporter}:
                self._objects.remove(own)
            return other
        if own is not None and len(own.reporters) > 1 and _gap(report, own) > _SAME_NUMBER:
            # They were two after all.
            self._forget_reporter(own, reporter)
            return None
        return own

    def _twin(
        self, now: float, reporter: bytes, report: ObjectReport, own: ReportedObject | None = None
    ) -> ReportedObject | None:
        """Return the nearest entry of another reporter that may be the same object."""
        if now >= self._several_until or self._effort_left <= 0:
            return None
        self._effort_left -= _EFFORT_PER_SEARCH
        gate = _SAME_PERSON if report.station_type in VULNERABLE else _SAME_VEHICLE
        best = None
        for entry in itertools.islice(self._objects.around(report.position, _SEARCH_RADIUS), _MAX_CONSIDERED):
            self._effort_left -= 1
            if not isinstance(entry, ReportedObject) or entry is own:
                continue
            # What one reporter tells apart is never the same.
            _, last_reported = entry.reporters.get(reporter, (0, -math.inf))
            if now - last_reported >= LIFETIME and self._fits(report, entry, gate):
                best = entry
                gate = _gap(report, entry)
        return best

    def _fits(self, report: ObjectReport, entry: ReportedObject, gate: float) -> bool:
        """Say whether a report matches an entry in type and velocity, and is within `gate` metres of it."""
        return (
            self._is_stored(entry)
            and may_be_same(report.station_type, entry.station_type)
            and moves_alike(report, entry.speed, entry.heading)
            and _gap(report, entry) <= gate
        )

    def _remember(self, now: float, reporter: bytes, entry: ReportedObject, number: int) -> None:
        """Note that `reporter` knows the entry as `number`."""
        former = entry.reporters.get(reporter)
        if former is not None and former[0] != number:
            self._forget_reporter(entry, reporter)
        entry.reporters.pop(reporter, None)
        entry.reporters[reporter] = number, now
        oldest, (_, when) = next(iter(entry.reporters.items()))
        if len(entry.reporters) > _MAX_REPORTERS or now - when > LIFETIME:
            self._forget_reporter(entry, oldest)
        self._by_reporter[reporter, number] = entry
        namesake = self._by_number.get(number)
        if namesake is None or may_replace(entry.trust, namesake.trust):
            self._by_number[number] = entry


def _gap(report: ObjectReport, entry: MovingObject) -> float:
    """Return the metres between a report and where the entry should have been at that time."""
    expected = entry.position_at(report.located)
    return math.inf if expected is None else distance(expected, report.position)
