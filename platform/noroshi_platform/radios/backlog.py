"""Frames that were read but have to wait: DENMs go first, then SPATEMs, and what waits too long is shed."""

import math
from collections import OrderedDict, deque
from collections.abc import Hashable, Iterable

from noroshi.messages.registry import DENM, SPATEM
from noroshi.wire.dissect import Dissection
from noroshi.wire.glance import Glance, glance

Heard = tuple[bytes | Dissection, int | None]  # a frame and its RSSI
_Waiting = tuple[float, int, Heard]  # when it was read, and its size in memory

# A burst may keep the station behind for this long. After that it is a flood, and what is older than the
# second time would misplace vehicles.
MAX_WAIT = 2.0  # seconds
_MAX_WAIT_IN_A_FLOOD = 0.2  # seconds
# For each of the three queues: over three seconds of a saturated channel.
_MAX_SIZE = 2 * 1024 * 1024  # octets
_ENTRY_SIZE = 200  # octets that Python takes for a frame, besides its own
# Whose turn it is, as an index into the queues, so that a flood of one kind does not starve the others.
_TURNS = (0, 0, 0, 1, 0, 0, 1, 2)
_RATE_WINDOW = 1.0  # seconds
_MAX_RATES = 16_384  # addresses and messages counted in one window
# By how many frames came lately: none, up to 3, up to 15, up to 63, or more.
_LEVELS = (0, *[1] * 3, *[2] * 12, *[3] * 48)
_TOP_LEVEL = 4


class _Queue:
    """A queue of flows that take turns. Each is in order of arrival."""

    def __init__(self) -> None:
        self.flows: OrderedDict[Hashable, deque[_Waiting]] = OrderedDict()
        self._size = 0

    def push(self, key: Hashable, now: float, heard: Heard) -> None:
        frame = heard[0]
        size = _ENTRY_SIZE + (len(frame) if isinstance(frame, bytes) else 0)
        if (flow := self.flows.get(key)) is None:
            flow = deque()
            self.flows[key] = flow
        flow.append((now, size, heard))
        self._size += size

    def pop(self) -> Heard:
        key = next(iter(self.flows))
        self.flows.move_to_end(key)
        return self._take_oldest(key)

    def shed(self, before: float) -> int:
        """Drop what came before that time, and then from the longest flows until the rest fits."""
        count = 0
        for key, flow in list(self.flows.items()):
            while flow and flow[0][0] < before:
                self._take_oldest(key)
                count += 1
        while self._size > _MAX_SIZE:
            key, flow = max(self.flows.items(), key=lambda item: len(item[1]))
            # Several at once, since finding the longest costs more than dropping a frame.
            for _ in range(len(flow) // 64 + 1):
                self._take_oldest(key)
                count += 1
        return count

    def _take_oldest(self, key: Hashable) -> Heard:
        flow = self.flows[key]
        _, size, heard = flow.popleft()
        self._size -= size
        if not flow:
            del self.flows[key]
        return heard


class _Rates:
    """How often each address or message came in the last second or two."""

    def __init__(self) -> None:
        self._counts: dict[bytes, int] = {}
        self._earlier: dict[bytes, int] = {}
        self._began = -math.inf

    def advance(self, now: float) -> None:
        age = now - self._began
        if age > _RATE_WINDOW or len(self._counts) > _MAX_RATES:
            self._earlier = self._counts if age < 2 * _RATE_WINDOW else {}
            self._counts = {}
            self._began = now

    def level(self, key: bytes) -> int:
        """Count one more, and say roughly how many came before it."""
        count = self._counts.get(key, 0)
        self._counts[key] = count + 1
        if count >= len(_LEVELS):
            return _TOP_LEVEL
        count += self._earlier.get(key, 0)
        return _LEVELS[count] if count < len(_LEVELS) else _TOP_LEVEL


class Backlog:
    """One radio's waiting frames."""

    def __init__(self) -> None:
        self._denms = _Queue()
        self._spatems = _Queue()
        self._others = _Queue()
        self._queues = (self._denms, self._spatems, self._others)
        self._by_message_id = {DENM.message_id: self._denms, SPATEM.message_id: self._spatems}
        self._rates = _Rates()
        self._turn = 0
        self._last_shed = -math.inf

    def __bool__(self) -> bool:
        return bool(self._others.flows or self._denms.flows or self._spatems.flows)

    def add(self, now: float, frames: Iterable[Heard]) -> None:
        """Queue frames that were read at `now`, each by the message that it claims to hold."""
        self._rates.advance(now)
        for heard in frames:
            frame = heard[0]
            if isinstance(frame, bytes) and (seen := glance(frame)) is not None:
                self._by_message_id[seen.message_id].push(self._flow_of(seen), now, heard)
            else:
                self._others.push(None, now, heard)

    def _flow_of(self, seen: Glance) -> Hashable:
        """Return a frame's flow. Frames that behave alike share one, of 250 at most.

        So a flood fills only its own flows, whether it repeats one message, comes from one sender or invents
        senders. A flow for each sender would give a flood as many turns as it has addresses.
        """
        level = self._rates.level
        return seen.secured, level(seen.transmitter), level(seen.source), level(seen.opening)

    def pop(self) -> Heard | None:
        """Take the frame whose turn it is, or None if none waits."""
        self._turn = (self._turn + 1) % len(_TURNS)
        for queue in (self._queues[_TURNS[self._turn]], *self._queues):
            if queue.flows:
                return queue.pop()
        return None

    def shed(self, now: float) -> int:
        """Drop what has waited too long or has no room, and say how many frames that was."""
        wait = _MAX_WAIT_IN_A_FLOOD if now - self._last_shed < MAX_WAIT else MAX_WAIT
        count = self._denms.shed(now - MAX_WAIT)
        count += self._spatems.shed(now - wait)
        count += self._others.shed(now - wait)
        if count:
            self._last_shed = now
        return count
