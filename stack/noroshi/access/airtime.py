"""How long a frame occupies a 10 MHz channel."""

import functools
import math

from noroshi.wire import ethernet

_PREAMBLE_AND_SIGNAL = 40  # µs
_SYMBOL = 8  # µs
_SERVICE_AND_TAIL_BITS = 22
# The QoS Data header, LLC/SNAP and the FCS, in place of the Ethernet header.
MAC_OVERHEAD = 26 + 8 + 4 - ethernet.HEADER_SIZE  # octets


def microseconds(octets: int, megabits: float) -> int:
    """Return the airtime in µs of a MAC frame of that many octets, its FCS included."""
    bits = _SERVICE_AND_TAIL_BITS + 8 * octets
    return _PREAMBLE_AND_SIGNAL + _SYMBOL * math.ceil(bits / round(megabits * _SYMBOL))


@functools.lru_cache(maxsize=4096)
def airtime(frame_size: int, megabits: float) -> float:
    """Return the airtime in seconds, on 802.11p, of an Ethernet frame of that many octets."""
    return microseconds(frame_size + MAC_OVERHEAD, megabits) / 1e6
