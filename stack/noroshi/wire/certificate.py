"""IEEE 1609.2 certificates, keys and signatures as frozen values, read straight from their octets."""

import hashlib
from enum import IntEnum
from typing import Literal, Self

from msgspec import Struct
from msgspec.structs import replace

from noroshi.geo import Position
from noroshi.wire.oer import Reader, malformed

VERSION = 3
DIGEST_SIZE = 8  # octets
MICROSECONDS = 1_000_000  # in a second
# Microseconds in each unit of a Duration. A year is the Gregorian mean.
DURATION_UNITS = (1, 1000, *(MICROSECONDS * each for each in (1, 60, 3600, 216_000, 31_556_952)))
# The forms of a curve point. Form 3 is compressed with an odd y.
X_ONLY = 0
_FILL = 1
EVEN_Y = 2
_UNCOMPRESSED = 4
# The bits that announce the optional fields of a ToBeSignedCertificate. That for rollover, 0x02, has no data.
_EXTENDED = 0x80
REGION = 0x40
_ASSURANCE = 0x20
PERMISSIONS = 0x10
GRANTS = 0x08
_REQUESTS = 0x04
_ENCRYPTION = 0x01
_FOR_APPLICATIONS = 0x80

# Octets from, octets to, and their canonical form.
Edit = tuple[int, int, bytes]


class Curve(IntEnum):
    """An elliptic curve, numbered as the alternatives of a key and of a signature."""

    NIST_P256 = 0
    BRAINPOOL_P256 = 1
    BRAINPOOL_P384 = 2
    NIST_P384 = 3

    def __init__(self, number: int) -> None:
        # The 384-bit curves go with SHA-384, and were added after the extension marker.
        self.is_wide = number >= 2
        self.size = 48 if self.is_wide else 32

    def hash(self, data: bytes) -> bytes:
        """Hash `data` with the SHA-2 function that goes with this curve."""
        return (hashlib.sha384(data) if self.is_wide else hashlib.sha256(data)).digest()


_CURVES = tuple(Curve)


class PublicKey(Struct, frozen=True):
    """A certificate's verification key."""

    curve: Curve
    point: bytes  # compressed as in SEC 1; empty if the certificate holds no whole point


class Signature(Struct, frozen=True):
    """An ECDSA signature, whose `r` is the x of its point."""

    curve: Curve
    r: bytes
    s: bytes


class Permission(Struct, frozen=True):
    """The right to sign one service's messages. The service gives the SSP's bits their meaning."""

    psid: int
    ssp: bytes | None = None
    is_bitmap: bool = True


class PermissionRange(Struct, frozen=True):
    """The SSPs of one service that an authority may hand out. With neither limit, it is any."""

    psid: int
    listed: tuple[bytes, ...] | None = None
    bitmap: tuple[bytes, bytes] | None = None  # a value, and the mask of the bits that must equal it


class Grant(Struct, frozen=True):
    """What an authority may issue, and how many certificates may stand below it."""

    ranges: tuple[PermissionRange, ...] | None = None  # None is every service
    min_depth: int = 1
    extra_depth: int = 0  # -1 is any
    for_applications: bool = True


class Region(Struct, frozen=True):
    """Where a certificate is valid."""

    shape: Literal["circle", "rectangles", "polygon", "countries", "unknown"]
    # The centre; the north-west and south-east corner of each rectangle; or the vertices.
    points: tuple[Position, ...] = ()
    radius: int = 0
    countries: tuple[int, ...] = ()  # UN M49 codes


class Certificate(Struct, frozen=True, kw_only=True):
    """A certificate's fields, and the octets from which its digest and signature are made."""

    raw: bytes
    # Hashes are taken of the canonical form, with compressed keys and a signature that has x alone.
    canonical: bytes
    digest: bytes
    # What the issuer signed: the canonical form, and then the one received if that differs.
    signed: tuple[bytes, ...]
    issuer: bytes | None  # its digest; None if the certificate is self-signed
    name: str | None
    start: int  # ITS time in microseconds
    end: int
    region: Region | None
    permissions: tuple[Permission, ...]
    grants: tuple[Grant, ...]
    key: PublicKey | None  # None in an implicit certificate, or on an unknown curve
    signature: Signature | None

    @property
    def kind(self) -> Literal["root", "authority", "ticket"]:
        """Its place in a chain: a ticket may issue nothing, and a root is self-signed."""
        if not self.grants:
            return "ticket"
        return "root" if self.issuer is None else "authority"

    @property
    def label(self) -> str:
        """Its kind and digest, for messages to people."""
        return f"{self.kind} {self.digest.hex()}"

    def permission(self, psid: int) -> Permission | None:
        """Return its permission for that service, or None."""
        for each in self.permissions:
            if each.psid == psid:
                return each
        return None

    def readings(self) -> tuple[Self, ...]:
        """Return itself and, if it is not canonical, itself as seen by a stack that hashes it as sent."""
        if self.raw == self.canonical:
            return (self,)
        return self, replace(self, canonical=self.raw, digest=_digest(self.raw, self.key))


def parse_certificate(data: bytes) -> Certificate:
    """Read one certificate and nothing else. Raises DropError."""
    reader = Reader(data)
    certificate = read_certificate(reader)
    if reader.at < len(data):
        raise malformed(f"{len(data) - reader.at} octets follow the certificate")
    return certificate


def read_certificate(reader: Reader) -> Certificate:
    """Read the certificate at the reader's place. Raises DropError."""
    first = reader.at
    has_signature, version, _ = reader.take(3)
    if version != VERSION:
        raise malformed(f"certificate version {version}")
    issuer = _read_issuer(reader)

    signed_from = reader.at
    edits: list[Edit] = []
    present = reader.octet()
    name = _read_name(reader)
    reader.take(5)  # who would revoke it, and in which list
    start = reader.fixed(4) * MICROSECONDS
    end = start + _read_duration(reader)
    region = _read_region(reader) if present & REGION else None
    if present & _ASSURANCE:
        reader.octet()
    permissions = reader.each(_read_permission) if present & PERMISSIONS else ()
    grants = reader.each(_read_grant) if present & GRANTS else ()
    if present & _REQUESTS:
        reader.each(_read_grant)
    if present & _ENCRYPTION:
        skip_encryption_key(reader, edits)
    key = _read_key(reader, edits)
    if present & _EXTENDED:
        reader.extensions()
    signed = reader.data[signed_from : reader.at]
    canonical_signed = _edited(signed, signed_from, edits)

    signature = read_signature(reader, edits) if has_signature & 0x80 else None
    raw = reader.data[first : reader.at]
    canonical = _edited(raw, first, edits)
    return Certificate(
        raw=raw,
        canonical=canonical,
        digest=_digest(canonical, key),
        signed=(signed,) if signed == canonical_signed else (canonical_signed, signed),
        issuer=issuer,
        name=name,
        start=start,
        end=end,
        region=region,
        permissions=permissions,
        grants=grants,
        key=key,
        signature=signature,
    )


def _digest(encoding: bytes, key: PublicKey | None) -> bytes:
    return (key.curve if key else Curve.NIST_P256).hash(encoding)[-DIGEST_SIZE:]


def _edited(octets: bytes, offset: int, edits: list[Edit]) -> bytes:
    for start, end, canonical in reversed(edits):
        octets = octets[: start - offset] + canonical + octets[end - offset :]
    return octets


def _read_issuer(reader: Reader) -> bytes | None:
    alternative = reader.choice()
    if alternative == 1:
        reader.octet()  # the hash, which the curve decides
        return None
    return (reader.wrapped() if alternative else reader).take(DIGEST_SIZE)


def _read_name(reader: Reader) -> str | None:
    match reader.choice():
        case 0:  # linkage data, with or without a group's
            reader.take(24 if reader.octet() & 0x80 else 11)
        case 1:
            return reader.string().decode(errors="replace")
        case 3:
            pass
        case _:
            reader.string()
    return None


def _read_duration(reader: Reader) -> int:
    unit = reader.choice()
    if unit >= len(DURATION_UNITS):
        raise malformed("a certificate's duration has an unknown unit")
    return reader.fixed(2) * DURATION_UNITS[unit]


def _read_corner(reader: Reader) -> Position:
    """Read a point. An "unavailable" code stays off the globe, where `Position.valid` finds it."""
    return Position(reader.fixed(4, signed=True) / 1e7, reader.fixed(4, signed=True) / 1e7)


def _read_region(reader: Reader) -> Region:
    match reader.choice():
        case 0:
            return Region("circle", (_read_corner(reader),), reader.fixed(2))
        case 1:
            return Region("rectangles", tuple([_read_corner(reader) for _ in range(2 * reader.integer())]))
        case 2:
            return Region("polygon", reader.each(_read_corner))
        case 3:
            countries = reader.each(_read_country)
            return Region("countries", countries=tuple(each for each in countries if each is not None))
    reader.string()
    return Region("unknown")


def _read_country(reader: Reader) -> int | None:
    alternative = reader.choice()
    if alternative > 2:
        reader.string()
        return None
    country = reader.fixed(2)
    if alternative == 1:
        reader.each(Reader.octet)
    elif alternative == 2:
        reader.each(lambda part: (part.octet(), part.each(lambda subregion: subregion.take(2))))
    return country


def _read_permission(reader: Reader) -> Permission:
    has_ssp = reader.octet() & 0x80
    psid = reader.integer()
    if not has_ssp:
        return Permission(psid)
    alternative = reader.choice()
    if alternative == 0:
        return Permission(psid, reader.string(), is_bitmap=False)
    content = reader.wrapped()
    return Permission(psid, content.string() if alternative == 1 else None)


def _read_range(reader: Reader) -> PermissionRange:
    is_limited = reader.octet() & 0x80
    psid = reader.integer()
    match reader.choice() if is_limited else 1:
        case 0:
            return PermissionRange(psid, listed=reader.each(Reader.string))
        case 1:
            return PermissionRange(psid)
        case 2:
            content = reader.wrapped()
            return PermissionRange(psid, bitmap=(content.string(), content.string()))
    reader.string()
    return PermissionRange(psid, listed=())


def _read_grant(reader: Reader) -> Grant:
    present = reader.octet()
    ranges: tuple[PermissionRange, ...] | None = ()
    match reader.choice():
        case 0:
            ranges = reader.each(_read_range)
        case 1:
            ranges = None
        case _:
            reader.string()
    min_depth = reader.integer(signed=True) if present & 0x80 else 1
    extra_depth = reader.integer(signed=True) if present & 0x40 else 0
    # The 2016 edition wrote the default as no bits at all.
    holders = (reader.octet() if present & 0x20 else 0) or _FOR_APPLICATIONS
    return Grant(ranges, min_depth, extra_depth, bool(holders & _FOR_APPLICATIONS))


def _read_point(reader: Reader, size: int) -> tuple[int, bytes]:
    """Read a curve point, and return its compressed form and its x."""
    form = reader.choice()
    if form > _UNCOMPRESSED:
        raise malformed("a curve point has an unknown form")
    x = b"" if form == _FILL else reader.take(size)
    return (EVEN_Y + reader.take(size)[-1] % 2 if form == _UNCOMPRESSED else form), x


def _read_on_curve(
    reader: Reader, curve: Curve, edits: list[Edit], is_signature: bool = False
) -> tuple[int, bytes, bytes]:
    """Read a point's form and x, and the s that follows it in a signature.

    If it is not canonical, `edits` gains what would make it so.
    """
    start = reader.at
    content = reader.wrapped() if curve.is_wide else reader
    point_at = content.at
    form, x = _read_point(content, curve.size)
    s = content.take(curve.size) if is_signature else b""
    if is_signature and x:
        form = X_ONLY
    if reader.data[point_at] != 0x80 + form:
        canonical = bytes([0x80 + form]) + x + s
        edits.append((start, reader.at, bytes([len(canonical)]) * curve.is_wide + canonical))
    return form, x, s


def skip_encryption_key(reader: Reader, edits: list[Edit]) -> None:
    """Read past a public encryption key, adding to `edits` what would make it canonical."""
    reader.octet()  # the symmetric algorithm
    if reader.choice() < 2:
        _read_on_curve(reader, Curve.NIST_P256, edits)
    else:
        reader.string()


def _read_key(reader: Reader, edits: list[Edit]) -> PublicKey | None:
    indicator = reader.choice()
    if indicator == 1:  # an implicit certificate's reconstruction value
        _read_on_curve(reader, Curve.NIST_P256, edits)
        return None
    if indicator > 1 or (number := reader.choice()) >= len(_CURVES):
        reader.string()
        return None
    form, x, _ = _read_on_curve(reader, _CURVES[number], edits)
    return PublicKey(_CURVES[number], bytes([form]) + x if form >= EVEN_Y else b"")


def read_signature(reader: Reader, edits: list[Edit]) -> Signature | None:
    """Read a signature, or past one whose algorithm is unknown, which gives None."""
    number = reader.choice()
    if number >= len(_CURVES):
        reader.string()
        return None
    _, r, s = _read_on_curve(reader, _CURVES[number], edits, is_signature=True)
    return Signature(_CURVES[number], r, s)
