"""Which objects go on the air, and in what order: one class for each `proxy.method`."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from noroshi.config import ProxyConfig
from noroshi.services.proxy.budget import CYCLE
from noroshi.services.proxy.track import MotionState, Track

LENGTH = 1000  # objects in a first-in, first-out queue
REFRESH = 1.0  # seconds within which even a predictable object is sent again
# Offers come with the sensor's batches, so one that waited for the full second would be late.
_REFRESH_DUE = REFRESH - 1.5 * CYCLE  # seconds
_NEWCOMER = 1000.0  # the rank of a near object that was never sent
# The reach shrinks while objects wait longer than this, and grows while none does.
_LONG_WAIT = 0.5  # seconds
_SHRINK = 0.95  # factor in each cycle
_GROW = 1.02  # factor in each cycle


class QueuedObject(NamedTuple):
    """A track that waits to be sent, the state to send, and its distance from the unit in metres."""

    track: Track
    state: MotionState
    distance: float


class ObjectQueue:
    """The queue of "uncontrolled", and the base of the others.

    It takes every state of every object, first come first served, until it is full.
    """

    # Whether a frame may say where the object is by now, and far ones may have a lower priority.
    sends_newest = False

    def __init__(self, config: ProxyConfig) -> None:
        self.config = config
        self.reach = config.max_distance
        self.refused = 0
        self._items: deque[QueuedObject] = deque()

    def __len__(self) -> int:
        return len(self._items)

    def offer(self, now: float, tracks: Iterable[Track], centre: tuple[float, float]) -> None:
        """Queue tracks that have a new state, if there is room and they are within reach of `centre`."""
        for track in tracks:
            state = track.state
            distance = math.hypot(state.x - centre[0], state.y - centre[1])
            if distance <= self.reach and self._admits(distance):
                self._items.append(QueuedObject(track, state, distance))
            else:
                self.refused += 1

    def _admits(self, distance: float) -> bool:
        return len(self._items) < LENGTH

    def take(self, now: float, most: int, affordable: int) -> list[QueuedObject]:
        """Remove and return the objects for one frame.

        The frame holds `most`, and the budget has room for `affordable`.
        """
        return [self._items.popleft() for _ in range(min(most, len(self._items)))]

    def adapt(self, now: float) -> None:
        """Adjust to the load. It is called once in every cycle."""

    def clear(self) -> None:
        """Discard all that waits."""
        self._items.clear()


class PriorityQueue(ObjectQueue):
    """The queue of "priority": the fuller it is, the nearer an object must be."""

    def _admits(self, distance: float) -> bool:
        return len(self._items) / LENGTH < 1 - distance / self.reach


class BudgetQueue(ObjectQueue):
    """The queue of "budget", which holds each object once, as it is now.

    Newcomers always go, then the worst predicted while there is room.
    """

    sends_newest = True

    def __init__(self, config: ProxyConfig) -> None:
        super().__init__(config)
        self._due: dict[Track, tuple[float, float, float]] = {}  # its rank, its distance, and since when
        self._order: list[Track] | None = None

    def __len__(self) -> int:
        return len(self._due)

    def offer(self, now: float, tracks: Iterable[Track], centre: tuple[float, float]) -> None:
        """Rank tracks that have a new state, and remove those that no longer need sending."""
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
        """Return how much a track needs sending, or None if it does not. The highest goes first."""
        return track.error()

    def take(self, now: float, most: int, affordable: int) -> list[QueuedObject]:
        """Remove and return the highest ranked objects. Only newcomers may go beyond `affordable`."""
        due = self._due
        if self._order is None:
            self._order = sorted(due, key=lambda track: due[track][0])
        order = self._order
        taken: list[QueuedObject] = []
        if affordable < most:
            # Only newcomers may go over the budget, and a far one ranks below near objects that may not.
            newcomers = [track for track in order if track.sent is None]
            if len(newcomers) >= affordable:
                order = newcomers
                self._order = newcomers
        while order and len(taken) < most and (len(taken) < affordable or order[-1].sent is None):
            track = order.pop()
            if (waiting := due.pop(track, None)) and track.is_proxied(now):
                taken.append(QueuedObject(track, track.state, waiting[1]))
        if not order:
            self._order = None
        return taken

    def adapt(self, now: float) -> None:
        """Remove the tracks that are no longer proxied."""
        self._due = {track: waiting for track, waiting in self._due.items() if track.is_proxied(now)}
        self._order = None

    def clear(self) -> None:
        """Discard all that waits."""
        self._due.clear()
        self._order = None


class AdaptiveQueue(BudgetQueue):
    """The queue of "adaptive", which sends only what receivers cannot predict.

    It prefers what is near, and narrows its reach under load.
    """

    def _rank(self, now: float, track: Track, distance: float) -> float | None:
        farness = max(1.0, distance / self.config.near)
        if track.sent is None:
            return _NEWCOMER / farness**2
        need = max(track.error() / (self.config.tolerance * farness), (now - track.sent_at) / _REFRESH_DUE)
        return need / farness**2 if need >= 1 else None

    def adapt(self, now: float) -> None:
        """Shrink the reach if objects have waited long, or else let it grow."""
        super().adapt(now)
        late = [distance for _, distance, since in self._due.values() if now - since > _LONG_WAIT]
        if not late:
            self.reach = min(self.config.max_distance, self.reach * _GROW)
            return
        floor = min(self.config.near, self.config.max_distance)
        self.reach = max(floor, _SHRINK * min(self.reach, max(each[1] for each in self._due.values())))
        self._due = {track: waiting for track, waiting in self._due.items() if waiting[1] <= self.reach}


QUEUES: dict[str, Callable[[ProxyConfig], ObjectQueue]] = {
    "adaptive": AdaptiveQueue,
    "budget": BudgetQueue,
    "priority": PriorityQueue,
    "uncontrolled": ObjectQueue,
}
