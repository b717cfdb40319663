"""The bandwidth that equipped road users leave over, cycle by cycle."""

import math
from collections.abc import Callable

from noroshi.messages.registry import Body

CYCLE = 0.1  # seconds
# Of what credible senders leave, the most that the others can take.
_DOUBTED_SHARE = 0.5  # a fraction


def cycle_of(now: float) -> int:
    """Return the number of the cycle in which a time falls."""
    return math.floor(now / CYCLE + 1e-6)


class ProxyBudget:
    """The account of octets heard and spent, from which the proxy's room in each cycle follows."""

    def __init__(self, bits_a_second: float) -> None:
        # What a frame of so many octets counts as. The message is None for this unit's own.
        self.weigh: Callable[[Body | None, int], int] = lambda message, octets: octets
        self._limit = bits_a_second * CYCLE / 8  # octets a cycle
        self._cycle = 0
        self._heard = 0
        self._heard_before = 0
        self._spent = 0
        self._doubted = 0
        self._doubted_before = 0

    def hear(self, now: float, message: Body, octets: int, is_credible: bool = True) -> None:
        """Count a frame that an equipped road user sent."""
        self._advance(now)
        if is_credible:
            self._heard += self.weigh(message, octets)
        else:
            self._doubted += self.weigh(message, octets)

    def spend(self, now: float, octets: int) -> None:
        """Count a frame that this unit sends for its objects."""
        self._advance(now)
        self._spent += self.weigh(None, octets)

    def spare(self, now: float) -> float:
        """Return the octets left in this cycle, which may be negative.

        The last whole cycle's CAMs stand for this one's, which have not all come yet.
        """
        self._advance(now)
        left = self._limit - self._heard_before
        return left - min(self._doubted_before, max(0.0, left) * _DOUBTED_SHARE) - self._spent

    def affords(self, now: float, octets: int) -> bool:
        """Return whether a frame of this size fits in what is left of the cycle."""
        return self.weigh(None, octets) <= self.spare(now)

    def _advance(self, now: float) -> None:
        """Begin a new cycle's counts, if `now` lies in one."""
        if (cycle := cycle_of(now)) != self._cycle:
            self._heard_before = self._heard if cycle == self._cycle + 1 else 0
            self._doubted_before = self._doubted if cycle == self._cycle + 1 else 0
            self._doubted = 0
            self._cycle = cycle
            self._heard = 0
            self._spent = 0
