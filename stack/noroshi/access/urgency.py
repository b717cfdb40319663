"""How a warning's urgency, from 1 down to 3, decides its access to the channel."""

from random import Random

# Voice, video and background. CAMs have best effort.
TRAFFIC_CLASSES = {1: 0, 2: 1, 3: 3}
# Linux fixes EDCA outside a BSS, so the method's own AIFS and backoff are waited out in software.
_SLOT = 10e-6  # seconds
_SLOTS = {1: (2, 50, 250), 2: (3, 250, 400), 3: (6, 400, 500)}  # AIFS; least and most backoff
LONGEST_ACCESS_WAIT = max(aifs + longest for aifs, _, longest in _SLOTS.values()) * _SLOT


def urgency_of(traffic_class: int) -> int:
    """Return the urgency that a warning's traffic class stands for."""
    return traffic_class + 1 if traffic_class < 2 else 3


def access_wait(urgency: int, random: Random) -> float:
    """Draw the seconds of AIFS and backoff that a warning of that urgency waits."""
    aifs, shortest, longest = _SLOTS[urgency]
    return (aifs + random.uniform(shortest, longest)) * _SLOT
