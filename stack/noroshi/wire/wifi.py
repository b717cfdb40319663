"""802.11 data frames to Ethernet frames and back."""

from noroshi.drops import DropError, Reason
from noroshi.wire.ethernet import BROADCAST, SNAP, after_snap, is_group

_TYPE_DATA = 2
_SUBTYPE_QOS = 0x80
_SUBTYPE_NO_BODY = 0x40
_TO_DS = 0x01
_FROM_DS = 0x02
_PROTECTED = 0x40
_ORDER = 0x80
_NO_ACK = 0x20


def from_80211(frame: bytes, padded: bool = False) -> bytes:
    """Return a data frame as an Ethernet frame. Raises DropError.

    `padded` means that the capture has filled the header up to a multiple of four octets.
    """
    if len(frame) < 2:
        raise DropError(Reason.TRUNCATED, "the 802.11 header is cut short")
    kind = frame[0]
    flags = frame[1]
    if kind >> 2 & 3 != _TYPE_DATA or kind & _SUBTYPE_NO_BODY:
        raise DropError(Reason.NOT_GEONETWORKING, "an 802.11 frame that carries no data")
    if flags & _PROTECTED:
        raise DropError(Reason.NOT_GEONETWORKING, "an encrypted 802.11 frame")
    destination = frame[16:22] if flags & _TO_DS else frame[4:10]
    source = frame[10:16]
    size = 24
    if flags & _FROM_DS:
        source, size = (frame[24:30], 30) if flags & _TO_DS else (frame[16:22], 24)
    if kind & _SUBTYPE_QOS:
        size += 6 if flags & _ORDER else 2
    if padded:
        size += -size % 4
    if len(frame) < size + 8:
        raise DropError(Reason.TRUNCATED, "the 802.11 header is cut short")
    return destination + source + after_snap(frame[size:])


def to_80211(frame: bytes, priority: int, sequence: int) -> bytes:
    """Return an Ethernet frame as QoS Data outside the context of a BSS, which the wildcard BSSID marks."""
    header = bytes([_TYPE_DATA << 2 | _SUBTYPE_QOS, 0, 0, 0]) + frame[:12] + BROADCAST
    control = (sequence % 4096 << 4).to_bytes(2, "little") + bytes([priority | _NO_ACK * is_group(frame), 0])
    return header + control + SNAP + frame[12:]


def is_outside_a_bss(frame: bytes) -> bool:
    """Say whether an 802.11 frame has the wildcard BSSID, and is neither to nor from a network."""
    return frame[16:22] == BROADCAST and not frame[1] & (_TO_DS | _FROM_DS)
