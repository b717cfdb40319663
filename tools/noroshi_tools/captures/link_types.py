"""Every link type that V2X captures come in, rewritten as Ethernet."""

from collections.abc import Callable

from noroshi.drops import DropError, Reason
from noroshi.wire.dissect import Dissection, Fault, dissect
from noroshi.wire.ethernet import BROADCAST, after_snap
from noroshi.wire.radiotap import from_radiotap
from noroshi.wire.wifi import from_80211
from noroshi_tools.captures.files import Record

# Linux's hardware types, as a cooked header gives them.
_ARPHRD_80211 = 801
_ARPHRD_RADIOTAP = 803
_PROTOCOL_LLC = b"\x00\x04"


def _cooked(hardware: bytes, source: bytes, protocol: bytes, payload: bytes) -> bytes:
    """Rewrite a frame with a Linux cooked header, which keeps only the sender's address."""
    if len(source) < 6 or len(protocol) < 2:
        raise DropError(Reason.TRUNCATED, "the Linux cooked header is cut short")
    if int.from_bytes(hardware) == _ARPHRD_RADIOTAP:
        return from_radiotap(payload)
    if int.from_bytes(hardware) == _ARPHRD_80211:
        return from_80211(payload)
    return BROADCAST + source + (after_snap(payload) if protocol == _PROTOCOL_LLC else protocol + payload)


_LINK_TYPES: dict[int | None, Callable[[bytes], bytes]] = {
    1: lambda data: data,  # Ethernet
    105: from_80211,
    113: lambda data: _cooked(data[2:4], data[6:12], data[14:16], data[16:]),  # Linux cooked
    127: from_radiotap,
    276: lambda data: _cooked(data[8:10], data[12:18], data[:2], data[20:]),  # Linux cooked, version 2
}


def to_ethernet(record: Record) -> bytes:
    """Return a captured frame as Ethernet. Raises DropError if it is damaged or of an unknown link type."""
    if record.link_type not in _LINK_TYPES:
        raise DropError(Reason.UNSUPPORTED_LINK, f"link type {record.link_type}")
    return _LINK_TYPES[record.link_type](record.data)


def dissect_record(record: Record) -> Dissection:
    """Dissect a captured frame. One that cannot be rewritten as Ethernet has only its fault."""
    try:
        return dissect(to_ethernet(record))
    except DropError as error:
        return Dissection(fault=Fault(error.reason, error.detail))
