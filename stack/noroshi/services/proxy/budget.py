"""The bandwidth that equipped road users leave over, cycle by cycle."""

import math
from collections.abc import Callable

from noroshi.messages.registry import Body

CYCLE = 0.1
# Of what credible senders leave, the most that the others can take.
_SHARE_OF_THE_DOUBTED = 0.5


def cycle_of(now: float) -> int:
    return math.floor(now / CYCLE + 1e-6)


class ProxyBudget:
    def __init__(self, bits_a_second: float) -> None:
        # What a frame of so many octets counts as. The message is None for this unit's own.
        self.weigh: Callable[[Body | None, int], int] = lambda message, octets: octets
        self._limit = bits_a_second * CYCLE / 8
        self._cycle = 0
        self._heard = self._heard_before = self._spent = 0
        self._doubted = self._doubted_before = 0

    def hear(self, now: float, message: Body, octets: int, is_credible: bool = True) -> None:
        self._turn(now)
        if is_credible:
            self._heard += self.weigh(message, octets)
        else:
            self._doubted += self.weigh(message, octets)

    def spend(self, now: float, octets: int) -> None:
        self._turn(now)
        self._spent += self.weigh(None, octets)

    def spare(self, now: float) -> float:
        """Octets. The last whole cycle's CAMs stand for this one's, which have not all come yet."""
        self._turn(now)
        left = self._limit - self._heard_before
        return left - min(self._doubted_before, max(0.0, left) * _SHARE_OF_THE_DOUBTED) - self._spent

    def affords(self, now: float, octets: int) -> bool:
        return self.weigh(None, octets) <= self.spare(now)

    def _turn(self, now: float) -> None:
        if (cycle := cycle_of(now)) != self._cycle:
            self._heard_before = self._heard if cycle == self._cycle + 1 else 0
            self._doubted_before = self._doubted if cycle == self._cycle + 1 else 0
            self._doubted = 0
            self._cycle, self._heard, self._spent = cycle, 0, 0
