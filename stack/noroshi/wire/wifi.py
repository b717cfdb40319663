"""802.11 data frames, bare or behind a radiotap header, rewritten as Ethernet frames."""

from noroshi.drops import DropError, Reason
from noroshi.wire.ethernet import after_snap

_TYPE_DATA = 2
_SUBTYPE_QOS, _SUBTYPE_NO_BODY = 0x80, 0x40
_TO_DS, _FROM_DS, _PROTECTED, _ORDER = 0x01, 0x02, 0x40, 0x80

_PRESENT_TSFT, _PRESENT_FLAGS, _PRESENT_MORE = 1, 2, 1 << 31
_FLAG_PADDED, _FLAG_BAD_FCS = 0x20, 0x40


def from_80211(frame: bytes, padded: bool = False) -> bytes:
    if len(frame) < 2:
        raise DropError(Reason.TRUNCATED, "the 802.11 header is cut short")
    kind, flags = frame[0], frame[1]
    if kind >> 2 & 3 != _TYPE_DATA or kind & _SUBTYPE_NO_BODY:
        raise DropError(Reason.NOT_GEONETWORKING, "an 802.11 frame that carries no data")
    if flags & _PROTECTED:
        raise DropError(Reason.NOT_GEONETWORKING, "an encrypted 802.11 frame")
    destination = frame[16:22] if flags & _TO_DS else frame[4:10]
    source, size = frame[10:16], 24
    if flags & _FROM_DS:
        source, size = (frame[24:30], 30) if flags & _TO_DS else (frame[16:22], 24)
    if kind & _SUBTYPE_QOS:
        size += 6 if flags & _ORDER else 2
    if padded:
        size += -size % 4
    if len(frame) < size + 8:
        raise DropError(Reason.TRUNCATED, "the 802.11 header is cut short")
    return destination + source + after_snap(frame[size:])


def from_radiotap(frame: bytes) -> bytes:
    size = int.from_bytes(frame[2:4], "little")
    if size < 8 or len(frame) < size:
        raise DropError(Reason.TRUNCATED, "the radiotap header is cut short")
    flags = _radiotap_flags(frame[:size])
    if flags & _FLAG_BAD_FCS:
        raise DropError(Reason.BAD_CHECKSUM)
    # An FCS stays on, announced or not: a cut capture may lack it, and the packet states its own length.
    return from_80211(frame[size:], padded=bool(flags & _FLAG_PADDED))


def _radiotap_flags(header: bytes) -> int:
    """The first namespace's data follows the last presence word, so vendor namespaces need no reading."""
    present = word = int.from_bytes(header[4:8], "little")
    at = 8
    while word & _PRESENT_MORE:
        word = int.from_bytes(header[at : at + 4], "little")
        at += 4
    if present & _PRESENT_TSFT:
        at += -at % 8 + 8
    return header[at] if present & _PRESENT_FLAGS and at < len(header) else 0
