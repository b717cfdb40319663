"""An 802.11p card outside a BSS: carrier sense, EDCA backoff, acknowledgements and retries."""

import math
from collections import deque
from collections.abc import Callable
from random import Random

from noroshi.access.airtime import MAC_OVERHEAD, airtime
from noroshi.runtime.timers import Timer
from noroshi_tools.sim.channel import Frame, SharedChannel, Transceiver

SLOT = 13e-6  # seconds
SIFS = 32e-6  # seconds
RETRY_LIMIT = 7  # tries of one unicast
QUEUE_LENGTH = 1000  # frames of each access category
# A frame that began this lately is not sensed yet, so two that pick the same slot collide.
_SENSING_TIME = 8e-6  # seconds
# AIFSN, CWmin and CWmax, by 802.11 user priority.
_EDCA = {7: (2, 3, 7), 5: (3, 7, 15), 3: (6, 15, 1023), 1: (9, 15, 1023)}
_ACK_OCTETS = 14  # the whole MAC frame
_BASIC_RATES = (3, 6, 12)  # Mbit/s


def time_on_air(octets: int, rate: float) -> float:
    """Return the seconds that a whole MAC frame of so many octets takes at `rate` Mbit/s."""
    return airtime(octets - MAC_OVERHEAD, rate)


def _ack_rate(data_rate: float) -> float:
    return max(rate for rate in _BASIC_RATES if rate <= data_rate)


def _ack_wait(data_rate: float) -> float:
    return SIFS + time_on_air(_ACK_OCTETS, _ack_rate(data_rate))


class _AccessCategory:
    """One EDCA queue, with its contention window and the slots of backoff that are left."""

    __slots__ = ("aifs", "backoff", "cw_max", "cw_min", "frames", "tries", "window")

    def __init__(self, aifsn: int, cw_min: int, cw_max: int) -> None:
        self.aifs = SIFS + aifsn * SLOT
        self.cw_min = cw_min
        self.cw_max = cw_max
        self.frames: deque[Frame] = deque()
        self.window = cw_min
        self.backoff = 0
        self.tries = 0


class Card(Transceiver):
    """A station's 802.11p card, which queues frames by priority and contends for the channel."""

    def __init__(
        self,
        channel: SharedChannel,
        random: Random,
        mac: Callable[[], bytes],
        deliver: Callable[[Frame, int | None], None],
    ) -> None:
        super().__init__(deliver)
        self._channel = channel
        self._timers = channel.timers
        self._random = random
        self._mac = mac
        self._categories = {priority: _AccessCategory(*values) for priority, values in _EDCA.items()}
        self._waiting: list[_AccessCategory] = []
        self._current: _AccessCategory | None = None
        self._acknowledged = False
        self._idle_since = self._timers.now
        self._busy_since = self._timers.now
        self._busy_time = 0.0
        self._timer: Timer | None = None
        self._due = math.inf

    @property
    def mac(self) -> bytes:
        """The station's present MAC address, which changes with its pseudonym."""
        return self._mac()

    def has_room(self, priority: int) -> bool:
        """Tell whether the queue of that 802.11 user priority can take another frame."""
        return len(self._categories[priority].frames) < QUEUE_LENGTH

    def take_busy_time(self) -> float:
        """Return the seconds for which the channel was busy since the last call."""
        now = self._timers.now
        taken = self._busy_time
        if self.busy:
            taken += now - self._busy_since
        self._busy_time = 0.0
        self._busy_since = now
        return taken

    def offer(self, frame: Frame, priority: int) -> None:
        """Queue a frame, and start to contend if it is the first of its priority."""
        category = self._categories[priority]
        category.frames.append(frame)
        if len(category.frames) > 1:
            return
        self._waiting.append(category)
        idle_slots = (self._timers.now - self._idle_since - category.aifs) / SLOT
        if self.busy or idle_slots < 0:
            category.backoff = self._random.randint(0, category.window)
        else:
            category.backoff = math.ceil(idle_slots)  # the next slot boundary
        if not self.busy:
            self._plan()

    def became_busy(self, now: float) -> None:
        """Freeze the backoff, unless this card's turn is too near for it to sense the other frame."""
        self._busy_since = now
        if self._timer is not None and (self.sending or self._due > now + _SENSING_TIME):
            self._timer.cancel()
            self._timer = None
            self._count_down(now)

    def became_idle(self, now: float) -> None:
        """Add up the busy time, and go on with the backoff."""
        self._busy_time += now - self._busy_since
        if now > self._idle_since:
            self._idle_since = now
        if self._waiting:
            self._plan()

    def _count_down(self, now: float) -> None:
        """Take the idle slots off each backoff.

        EDCA counts every slot boundary, even the one at which the channel became busy.
        """
        for category in self._waiting:
            passed = math.floor((now + _SENSING_TIME - self._idle_since - category.aifs) / SLOT) + 1
            if passed > 0:
                category.backoff = max(0, category.backoff - passed)

    def _turn_of(self, category: _AccessCategory) -> float:
        return self._idle_since + category.aifs + category.backoff * SLOT

    def _plan(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._due = min(map(self._turn_of, self._waiting))
        self._timer = self._timers.at(self._due, self._take_turn)

    def _take_turn(self) -> None:
        """Send from the most urgent category that is due. Others that are due back off as after a loss."""
        self._timer = None
        now = self._timers.now
        due = [category for category in self._waiting if self._turn_of(category) < now + SLOT / 2]
        self._count_down(now)
        winner = min(due, key=lambda category: category.aifs)
        self._current = winner
        for loser in due:
            if loser is not winner:
                self._back_off_longer(loser)
        self._channel.counts.retries += winner.tries > 0
        winner.tries += 1
        self._acknowledged = False
        self._transmit(winner.frames[0])

    def _back_off_longer(self, category: _AccessCategory) -> None:
        category.window = min(2 * category.window + 1, category.cw_max)
        category.backoff = self._random.randint(0, category.window)

    def _transmit(self, frame: Frame) -> None:
        self.sending = True
        self.receiving = None
        self.busy += 1
        if self.busy == 1:
            self.became_busy(self._timers.now)
        self._channel.send(frame)

    def _release(self) -> None:
        self.busy -= 1
        if not self.busy:
            self.became_idle(self._timers.now)

    def sent(self, frame: Frame) -> None:
        """Finish with a frame that has ended, or after a unicast wait for its acknowledgement."""
        self.sending = False
        if frame.parts is None:
            self._release()
        elif frame.destination is None:
            self._conclude(True)
        else:
            # Just after an acknowledgement would have ended.
            self._timers.after(_ack_wait(frame.rate) + 1e-9, lambda: self._conclude(self._acknowledged))

    def _conclude(self, succeeded: bool) -> None:
        """Take the current frame off its queue, or back off to try it again."""
        category = self._current
        assert category is not None
        if succeeded or category.tries >= RETRY_LIMIT:
            self._channel.counts.unacknowledged += not succeeded
            category.frames.popleft()
            category.window = category.cw_min
            category.tries = 0
            if category.frames:
                category.backoff = self._random.randint(0, category.window)
            else:
                self._waiting.remove(category)
        else:
            self._back_off_longer(category)
        self._release()

    def hear_unicast(self, frame: Frame, dbm: int) -> None:
        """Acknowledge and deliver a unicast for this card, note an acknowledgement, or defer to another's."""
        if frame.destination != self.mac:
            if frame.parts is not None:
                # Its header reserves the channel for the acknowledgement, which this card may not hear.
                self._idle_since = self._timers.now + _ack_wait(frame.rate)
        elif frame.parts is None:
            self._acknowledged = True
        else:
            rate = _ack_rate(frame.rate)
            answer = Frame(self, frame.data[6:12], time_on_air(_ACK_OCTETS, rate), rate)
            self._timers.after(SIFS, lambda: self._transmit(answer))
            if not frame.accepted:
                frame.accepted = True
                self.deliver(frame, dbm)
