"""The radiotap header that precedes an 802.11 frame on a monitor interface."""

import struct
from typing import NamedTuple

from noroshi.drops import DropError, Reason
from noroshi.wire.wifi import from_80211

# The bits of a presence word.
_FLAGS = 1
_RATE = 2
_ANTENNA_SIGNAL = 5
_TX_FLAGS = 15
_MORE = 31
# Alignment and size of the fields up to the signal: timer, flags, rate, channel, hop set, signal.
_LEADING_FIELDS = ((8, 8), (1, 1), (1, 1), (2, 4), (2, 2), (1, 1))
_FLAG_PADDED = 0x20
_FLAG_BAD_FCS = 0x40
_TX_NO_ACK = 0x08
_TX_KEEP_SEQUENCE = 0x10
_INJECTION = struct.Struct("<BxHIBxH")


class Radiotap(NamedTuple):
    """A captured 802.11 frame, and what its radiotap header says of it."""

    frame: bytes  # the 802.11 frame
    flags: int
    rssi: int | None  # dBm
    transmitted: bool  # the card's report of a frame that it sent

    def to_ethernet(self) -> bytes:
        """Return it as an Ethernet frame. Raises DropError, as for a bad checksum."""
        if self.flags & _FLAG_BAD_FCS:
            raise DropError(Reason.BAD_CHECKSUM)
        # An FCS stays on, announced or not: a cut capture may lack it, and the packet states its own length.
        return from_80211(self.frame, padded=bool(self.flags & _FLAG_PADDED))


def parse_radiotap(data: bytes) -> Radiotap:
    """Read a radiotap header. Raises DropError.

    The first namespace's fields follow the last presence word, so vendor namespaces need no reading.
    """
    size = int.from_bytes(data[2:4], "little")
    if size < 8 or len(data) < size:
        raise DropError(Reason.TRUNCATED, "the radiotap header is cut short")
    present = int.from_bytes(data[4:8], "little")
    word = present
    at = 8
    while word >> _MORE and at < size:
        word = int.from_bytes(data[at : at + 4], "little")
        at += 4
    values = {}
    for bit, (alignment, length) in enumerate(_LEADING_FIELDS):
        if present >> bit & 1:
            at += -at % alignment
            if at < size:
                values[bit] = data[at]
            at += length
    rssi = (values[_ANTENNA_SIGNAL] ^ 0x80) - 0x80 if _ANTENNA_SIGNAL in values else None
    return Radiotap(data[size:], values.get(_FLAGS, 0), rssi, bool(present >> _TX_FLAGS & 1))


def from_radiotap(data: bytes) -> bytes:
    """Return a captured frame as an Ethernet frame. Raises DropError."""
    return parse_radiotap(data).to_ethernet()


def injection_header(half_megabits: int, acknowledged: bool) -> bytes:
    """Return the radiotap header with which to inject a frame at that rate.

    The frame keeps its own sequence number: the kernel's would run on across a change of address.
    """
    flags = _TX_KEEP_SEQUENCE | (0 if acknowledged else _TX_NO_ACK)
    return _INJECTION.pack(0, _INJECTION.size, 1 << _RATE | 1 << _TX_FLAGS, half_megabits, flags)
