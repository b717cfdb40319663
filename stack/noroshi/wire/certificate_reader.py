"""Reads IEEE 1609.2 certificates and signatures straight from their octets, with their canonical form."""

from noroshi.geo import Position
from noroshi.wire.certificate import (
    DIGEST_SIZE,
    DURATION_UNITS,
    EVEN_Y,
    GRANTS,
    MICROSECONDS,
    PERMISSIONS,
    REGION,
    VERSION,
    X_ONLY,
    Certificate,
    Curve,
    Grant,
    Permission,
    PermissionRange,
    PublicKey,
    Region,
    Signature,
    digest_of,
)
from noroshi.wire.oer import Reader, malformed

# The forms of a curve point that are only read.
_FILL = 1
_UNCOMPRESSED = 4
# The bits of a ToBeSignedCertificate's optional fields that are skipped. That for rollover has no data.
_EXTENDED = 0x80
_ASSURANCE = 0x20
_REQUESTS = 0x04
_ENCRYPTION = 0x01
_FOR_APPLICATIONS = 0x80  # in a grant's types of end entity
_CURVES = tuple(Curve)


# Octets from, octets to, and their canonical form.
Edit = tuple[int, int, bytes]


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
        digest=digest_of(canonical, key),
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
