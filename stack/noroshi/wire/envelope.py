"""Opens the IEEE 1609.2 envelope of TS 103 097. Nothing here verifies a signature.

The few octets before the payload are read directly. That yields the payload of a frame that is cut off in
its signature, and keeps pycrate out of the one recursive type, where its error path never ends.
"""

from typing import Literal

from msgspec import Struct

from noroshi.asn1 import TypeName, decode_oer
from noroshi.drops import DropError, Reason

Trust = Literal["unsigned", "unchecked"]

_VERSION = 3
_UNSECURED, _SIGNED, _ENCRYPTED = 0x80, 0x81, 0x82
_PAYLOAD_IS_DATA_ALONE = 0x40
_HEADER_INFO, _SIGNER = (
    TypeName("ITS_IEEE1609_2", "Ieee1609Dot2", name) for name in ("HeaderInfo", "SignerIdentifier")
)
_SIGNATURE = TypeName("ITS_IEEE1609_2", "Ieee1609Dot2BaseTypes", "Signature")


class Envelope(Struct, frozen=True):
    psid: int
    generated: int | None  # ITS time in microseconds
    signer: str  # "digest", "certificate" or "self"


def is_signed(data: bytes) -> bool:
    return data[:2] != bytes([_VERSION, _UNSECURED])


def locate_payload(data: bytes) -> tuple[int, int]:
    """Where the protected packet starts and ends. The end may lie beyond a frame that is cut off."""
    try:
        if data[0] in (1, 2):
            raise DropError(
                Reason.UNSUPPORTED_SECURITY, f"the pre-ASN.1 envelope (version {data[0]}) is unsupported"
            )
        if data[0] != _VERSION:
            raise DropError(Reason.BAD_ENVELOPE, f"envelope version {data[0]}")
        if data[1] == _UNSECURED:
            return _octet_string(data, 2)
        if data[1] == _ENCRYPTED:
            raise DropError(Reason.UNSUPPORTED_SECURITY, "encrypted packets are unsupported")
        if (data[1], data[3], data[4], data[5]) != (_SIGNED, _PAYLOAD_IS_DATA_ALONE, _VERSION, _UNSECURED):
            raise DropError(Reason.BAD_ENVELOPE, "the envelope does not hold one signed, plain packet")
        return _octet_string(data, 6)
    except IndexError:
        raise DropError(Reason.TRUNCATED, "the security envelope is cut short") from None


def parse_signed_tail(tail: bytes) -> tuple[Envelope, int]:
    """Read what follows the payload, and say how long it is: a checksum or padding may come after it."""
    header, size = decode_oer(_HEADER_INFO, tail)
    signer, signer_size = decode_oer(_SIGNER, tail[size:])
    size += signer_size
    size += decode_oer(_SIGNATURE, tail[size:])[1]
    return Envelope(header["psid"], header.get("generationTime"), signer[0]), size


def _octet_string(data: bytes, at: int) -> tuple[int, int]:
    length, start = data[at], at + 1
    if length & 0x80:
        start += length & 0x7F
        length = int.from_bytes(data[at + 1 : start])
    return start, start + length
