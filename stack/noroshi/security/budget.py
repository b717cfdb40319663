"""The choice of the signatures that are checked, when more come than the station can afford."""

from collections import Counter
from typing import Literal

# What is known of a signer before a packet's signature is checked. Anyone can name any signer.
Prospect = Literal[
    "trusted",  # it has been trusted before
    "issued",  # its certificate names a trusted authority, and has not been found forged
    "familiar",  # it cannot be trusted, but has been signing for a while
    "stranger",  # it cannot be trusted, and is new
]

_BURST = 2.0  # seconds of checks that may be saved up
# The part of the budget that a packet must leave to others: ordinarily, and if it takes more than its share.
_LEFT_BY: dict[Prospect, tuple[float, float]] = {
    "trusted": (0.0, 0.3),
    "issued": (0.15, 0.3),
    "familiar": (0.45, 0.7),
    "stranger": (0.55, 0.7),
}
_AMPLE = 0.7  # of the budget: with more left, every packet is checked
# A slow curve is no reason to doubt a ticket, but it is the cheapest way to spend others' budget.
_LEFT_BY_SLOW_CURVES = 0.6  # of the budget
# A little more than congestion control lets one station send.
_FAIR_RATE = 45  # packets a second
_MAX_COUNTED = 4096  # signers


class CheckBudget:
    """A token bucket, in checks on NIST P-256, whose lower part is kept for those with better prospects."""

    def __init__(self, rate: float, now: float) -> None:
        self._rate = rate
        self._capacity = rate * _BURST
        self._tokens = self._capacity
        self._refilled = now
        # How often each signer was named in this second, while the budget was short.
        self._named: Counter[bytes | None] = Counter()
        self._second = int(now)

    def is_ample(self, now: float) -> bool:
        """Refill the bucket, and say whether every packet can be checked, whoever signed it."""
        self._tokens = min(self._capacity, self._tokens + (now - self._refilled) * self._rate)
        self._refilled = now
        if int(now) != self._second or len(self._named) > _MAX_COUNTED:
            self._second = int(now)
            self._named.clear()
        return self._tokens > self._capacity * _AMPLE

    def note(self, signer: bytes | None) -> None:
        """Count a packet that names the signer with that digest."""
        self._named[signer] += 1

    def allows(self, signer: bytes | None, prospect: Prospect, cost: int) -> bool:
        """Say whether a check for that signer leaves enough for those with better prospects."""
        left = _LEFT_BY[prospect][self._named[signer] > _FAIR_RATE]
        if cost > 1 and prospect in ("familiar", "stranger"):
            left = max(left, _LEFT_BY_SLOW_CURVES)
        return self._tokens > self._capacity * left

    def spend(self, cost: int) -> None:
        """Take the cost of the checks that were made out of the bucket."""
        self._tokens -= cost
