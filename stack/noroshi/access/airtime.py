"""How long a frame occupies a 10 MHz channel."""

import functools
import math

from noroshi.wire import ethernet

_PREAMBLE_AND_SIGNAL = 40e-6
_SYMBOL = 8e-6
_SERVICE_AND_TAIL_BITS = 22
# The QoS Data header, LLC/SNAP and the FCS, in place of the Ethernet header.
MAC_OVERHEAD = 26 + 8 + 4 - ethernet.HEADER_SIZE


@functools.lru_cache(maxsize=4096)
def airtime(frame_size: int, megabits: float) -> float:
    """Seconds, for an Ethernet frame of that many octets."""
    bits = _SERVICE_AND_TAIL_BITS + 8 * (frame_size + MAC_OVERHEAD)
    return _PREAMBLE_AND_SIGNAL + _SYMBOL * math.ceil(bits / round(megabits * 1e6 * _SYMBOL))
