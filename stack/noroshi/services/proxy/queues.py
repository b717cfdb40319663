"""Which objects go on the air, and in what order: one class for each `proxy.method`."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from noroshi.config import ProxyConfig
from noroshi.services.proxy.budget import CYCLE
from noroshi.services.proxy.track import State, Track

LENGTH = 1000
REFRESH = 1.0
# Offers come with the sensor's batches, so one that waited for the full second would be late.
_REFRESH_DUE = REFRESH - 1.5 * CYCLE
_NEWCOMER = 1000.0
# The reach shrinks while objects wait longer than this, and grows while none does.
_LONG_WAIT = 0.5
_SHRINK, _GROW = 0.95, 1.02


class Item(NamedTuple):
    track: Track
    state: State
    distance: float


class Queue:
    """Every state of every object, first come first served, until the queue is full."""

    # Whether a receiver can be told where the object is by now, and far ones may have a lower priority.
    is_newest = False

    def __init__(self, config: ProxyConfig) -> None:
        self.config = config
        self.reach = config.max_distance
        self.refused = 0
        self._items: deque[Item] = deque()

    def __len__(self) -> int:
        return len(self._items)

    def offer(self, now: float, tracks: Iterable[Track], centre: tuple[float, float]) -> None:
        """These have a new state."""
        for track in tracks:
            state = track.state
            distance = math.hypot(state.x - centre[0], state.y - centre[1])
            if distance <= self.reach and self._admits(distance):
                self._items.append(Item(track, state, distance))
            else:
                self.refused += 1

    def _admits(self, distance: float) -> bool:
        return len(self._items) < LENGTH

    def take(self, now: float, most: int, affordable: int) -> list[Item]:
        """For one frame, which holds `most`. The budget has room for `affordable`."""
        return [self._items.popleft() for _ in range(min(most, len(self._items)))]

    def adapt(self, now: float) -> None:
        """Called every cycle."""

    def clear(self) -> None:
        self._items.clear()


class PriorityQueue(Queue):
    """The fuller the queue, the nearer an object must be."""

    def _admits(self, distance: float) -> bool:
        return len(self._items) / LENGTH < 1 - distance / self.reach


class BudgetQueue(Queue):
    """Each object once, as it is now. Newcomers always go, then the worst predicted while there is room."""

    is_newest = True

    def __init__(self, config: ProxyConfig) -> None:
        super().__init__(config)
        self._due: dict[Track, tuple[float, float, float]] = {}  # its rank, its distance, and since when
        self._order: list[Track] | None = None

    def __len__(self) -> int:
        return len(self._due)

    def offer(self, now: float, tracks: Iterable[Track], centre: tuple[float, float]) -> None:
        due = self._due
        for track in tracks:
            distance = math.hypot(track.state.x - centre[0], track.state.y - centre[1])
            rank = self._rank(now, track, distance) if distance <= self.reach else None
            if rank is not None:
                due[track] = rank, distance, due[track][2] if track in due else now
            elif due:
                due.pop(track, None)
            self.refused += distance > self.reach
        self._order = None

    def _rank(self, now: float, track: Track, distance: float) -> float | None:
        """None if it need not be sent."""
        return track.error()

    def take(self, now: float, most: int, affordable: int) -> list[Item]:
        due = self._due
        if self._order is None:
            self._order = sorted(due, key=lambda track: due[track][0])
        order = self._order
        taken: list[Item] = []
        if affordable < most:
            # Only newcomers may go over the budget, and a far one ranks below near objects that may not.
            newcomers = [track for track in order if track.sent is None]
            if len(newcomers) >= affordable:
                order = self._order = newcomers
        while order and len(taken) < most and (len(taken) < affordable or order[-1].sent is None):
            track = order.pop()
            if (waiting := due.pop(track, None)) and track.is_proxied(now):
                taken.append(Item(track, track.state, waiting[1]))
        if not order:
            self._order = None
        return taken

    def adapt(self, now: float) -> None:
        self._due = {track: waiting for track, waiting in self._due.items() if track.is_proxied(now)}
        self._order = None

    def clear(self) -> None:
        self._due.clear()
        self._order = None


class AdaptiveQueue(BudgetQueue):
    """It sends only what receivers cannot predict, prefers what is near, and narrows its reach under load."""

    def _rank(self, now: float, track: Track, distance: float) -> float | None:
        farness = max(1.0, distance / self.config.near)
        if track.sent is None:
            return _NEWCOMER / farness**2
        need = max(track.error() / (self.config.tolerance * farness), (now - track.sent_at) / _REFRESH_DUE)
        return need / farness**2 if need >= 1 else None

    def adapt(self, now: float) -> None:
        super().adapt(now)
        late = [distance for _, distance, since in self._due.values() if now - since > _LONG_WAIT]
        if not late:
            self.reach = min(self.config.max_distance, self.reach * _GROW)
            return
        floor = min(self.config.near, self.config.max_distance)
        self.reach = max(floor, _SHRINK * min(self.reach, max(each[1] for each in self._due.values())))
        self._due = {track: waiting for track, waiting in self._due.items() if waiting[1] <= self.reach}


QUEUES: dict[str, Callable[[ProxyConfig], Queue]] = {
    "adaptive": AdaptiveQueue,
    "budget": BudgetQueue,
    "priority": PriorityQueue,
    "uncontrolled": Queue,
}
