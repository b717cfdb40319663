"""The link records that a station holds, each under its most trusted sender."""

import functools
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from random import Random

from msgspec.structs import replace

from noroshi.config import LinksConfig
from noroshi.geo import Position, distance
from noroshi.ldm.link_bundles import BundlePool, is_current
from noroshi.ldm.link_queue import Effort, HeldRecord, new_effort
from noroshi.ldm.link_source import UNSIGNED, LinkSource, StoredLink
from noroshi.runtime.admission import Admission, Crowding
from noroshi.wire.envelope import TRUST_RANK, Trust
from noroshi.wire.link_bundle import LinkRecord, Origin

_MAX_UNSENT = 64  # records
_STEPS_PER_REMOVAL = 8  # steps of effort
# What one new record may spend on tidying the queues, and on records that are overdue.
_STEPS_PER_ADDITION = 32  # steps of effort
# One object for all equal numbers: the slots, and the 2,048 offsets of a start.
_shared = functools.lru_cache(maxsize=4096)(int)


class LinkStore:
    """The bounded store of link records, which also chooses those that are sent next.

    In its methods, `now` is on the timers' clock, and `slot` is the current one by UTC.
    """

    def __init__(
        self, config: LinksConfig, random: Random, crowding: Crowding | None = None, signs: bool = False
    ) -> None:
        """Make an empty store. The packets of a station that `signs` carry only trusted records."""
        self.limit = config.max_records
        self.changes = 0
        self.signs = signs
        self._listeners: list[Callable[[HeldRecord], None]] = []
        # Those from before a restart, until a fix has shown that the clock judged them rightly.
        self.restored: list[StoredLink] = []
        self._radius = config.radius
        self._admission: Admission[HeldRecord] = Admission(
            "link_records",
            self.limit,
            Crowding() if crowding is None else crowding,
            lambda held: held.slot,
            lambda held: self._remove(held, _small_effort()),
        )
        self._held: dict[LinkRecord, HeldRecord] = {}
        self._by_slot: dict[int, dict[HeldRecord, None]] = {}
        self._for_any_frame = BundlePool(config, random, self._remove)
        self._for_basic_only = BundlePool(config, random, self._remove)
        self._basic_turns = itertools.cycle((1, -1))
        # A record of this station's own goes first both in a basic message and in a packet.
        self._unsent: tuple[deque[HeldRecord], ...] = deque(maxlen=_MAX_UNSENT), deque(maxlen=_MAX_UNSENT)
        self._serials = itertools.count()
        self._slot = 0
        self._overdue: list[int] = []  # the slots whose records have expired, and are still to be removed
        self._overdue_records: Iterator[HeldRecord] = iter(())

    @property
    def refused(self) -> int:
        """The number of records that found no place."""
        return self._admission.refused

    @property
    def evicted(self) -> int:
        """The number of records that lost their place to another."""
        return self._admission.evicted

    def on_added(self, listener: Callable[[HeldRecord], None]) -> None:
        """Call `listener` with each record that is new here, or is now more trusted."""
        self._listeners.append(listener)

    def keep_for_later(self, stored: list[StoredLink]) -> None:
        """Hold records from before a restart as `restored`, so that `stored` does not lose them."""
        self.restored = stored

    def __len__(self) -> int:
        return len(self._held) - sum(len(self._by_slot.get(slot, ())) for slot in self._overdue)

    def __iter__(self) -> Iterator[LinkRecord]:
        return (held.record for held in self._current())

    def _current(self) -> Iterator[HeldRecord]:
        """Return the records that have not expired. The store may change while they are read."""
        overdue = frozenset(self._overdue)
        return (held for held in list(self._held.values()) if held.slot not in overdue)

    def counts(self) -> list[tuple[LinkRecord, int]]:
        """Return each record with how often it was sent or heard."""
        return [(held.record, held.count) for held in self._current()]

    def stored(self) -> Iterator[StoredLink | None]:
        """Yield what to keep across a restart. A None is a record passed over, so each is little work."""
        room = self.limit - len(self)
        for each in self.restored:
            if room > 0 and each[0] not in self._held:
                room -= 1
                yield each
            else:
                yield None
        for held in self._current():
            trust = held.source.trust
            yield (held.record, held.count) if trust == "unsigned" else (held.record, held.count, trust)

    def add_own(self, record: LinkRecord, slot: int) -> None:
        """Store a record that this station has measured, to be sent before the others."""
        source = LinkSource("trusted" if self.signs else "unsigned", own=True)
        known = self._held.get(record)
        if known is not None and (known.source.own or not self.signs):
            return
        if held := self._add(record, known.count if known else 0, -math.inf, source, slot, None):
            for unsent in self._unsent:
                unsent.append(held)

    def hear(
        self,
        records: Iterable[LinkRecord],
        now: float,
        slot: int,
        here: Position | None,
        source: LinkSource = UNSIGNED,
    ) -> None:
        """Store the new records of a bundle, and count the known ones as heard again.

        A less trusted copy does not count as a hearing, or it could keep a record from being sent.
        """
        trust = source.trust
        for record in records:
            held = self._held.get(record)
            if held is None:
                self._add(record, 1, now, source, slot, here)
            elif held.source.trust == trust:
                held.count += 1
                held.last = now
            elif TRUST_RANK[trust] >= TRUST_RANK[held.source.trust]:
                held.count += 1
                held.last = now
                if TRUST_RANK[trust] > held.source.standing.rank:
                    self._add(record, 1, now, source, slot, here)

    def restore(
        self, record: LinkRecord, count: int, slot: int, here: Position | None, trust: Trust = "unsigned"
    ) -> None:
        """Store a record from before a restart, unless it is held with as much trust already."""
        held = self._held.get(record)
        if held is None or TRUST_RANK[trust] > held.source.standing.rank:
            self._add(record, count, -math.inf, LinkSource(trust), slot, here)

    def _add(
        self,
        record: LinkRecord,
        count: int,
        last: float,
        source: LinkSource,
        slot: int,
        here: Position | None,
    ) -> HeldRecord | None:
        """Store a record, in place of the same one from a less trusted source.

        Return None if it is too old, too far away, or finds no place.
        """
        if slot != self._slot:
            self.expire(slot)
        elif self._overdue:
            self._remove_overdue(_small_effort())
        if not is_current(record.slot, slot) or (here and distance(here, record.end) > self._radius):
            return None
        if (known := self._held.get(record)) is not None:
            self._remove(known, _small_effort())
        record = _compact(record)
        held = HeldRecord(record, count, last, next(self._serials), record.slot, source)
        if not self._admission.admit(held, source.standing, lambda: math.inf if source.own else record.slot):
            return None
        self._held[record] = held
        self._by_slot.setdefault(record.slot, {})[held] = None
        self._pool_of(held).add(held)
        self.changes += 1
        for listener in self._listeners:
            listener(held)
        return held

    def _pool_of(self, held: HeldRecord) -> BundlePool:
        """Return a record's pool. Under this station's signature, anyone's would become a trusted one."""
        return self._for_basic_only if self.signs and held.source.trust != "trusted" else self._for_any_frame

    def expire(self, slot: int) -> bool:
        """Remove the records that are too old, or some of very many, and say whether more are left."""
        if slot != self._slot:
            self._slot = slot
            self._overdue = [each for each in self._by_slot if not is_current(each, slot)]
            self._overdue_records = iter([held for each in self._overdue for held in self._by_slot[each]])
        if self._overdue:
            self._remove_overdue(new_effort())
        return bool(self._overdue)

    def _remove_overdue(self, effort: Effort) -> None:
        for _ in itertools.islice(effort, 0, None, _STEPS_PER_REMOVAL):
            held = next(self._overdue_records, None)
            if held is None:
                self._overdue = []
                return
            if held.is_stored:
                self._remove(held, effort)

    def _remove(self, held: HeldRecord, effort: Effort) -> None:
        del self._held[held.record]
        held.is_stored = False
        self._admission.release(held)
        del self._by_slot[held.slot][held]
        if not self._by_slot[held.slot]:
            del self._by_slot[held.slot]
        self._pool_of(held).forget(held, effort)

    def choose(self, now: float, origin: Origin, in_packet: bool = False) -> list[LinkRecord]:
        """Return the next bundle's records, which now count as sent."""
        self.expire(origin.slot)
        effort = new_effort()
        pools = [self._for_any_frame]
        unsent = self._unsent[in_packet]
        while unsent:
            held = unsent.popleft()
            if held.is_stored and origin.fits(held.record):
                held.count_as_sent(now)
                return self._for_any_frame.bundle(held, now, origin, effort)
        if self.signs and not in_packet:
            # The two take turns, so that neither keeps the other off the air.
            pools = [self._for_any_frame, self._for_basic_only][:: next(self._basic_turns)]
        for pool in pools:
            if (first := pool.first(now, origin, effort)) is not None:
                return pool.bundle(first, now, origin, effort)
        return []


def _compact(record: LinkRecord) -> LinkRecord:
    """Return an equal record that shares its numbers with others, to save memory."""
    return replace(
        record,
        start_north=_shared(record.start_north),
        start_east=_shared(record.start_east),
        slot=_shared(record.slot),
    )


def _small_effort() -> Effort:
    return itertools.repeat(None, _STEPS_PER_ADDITION)
