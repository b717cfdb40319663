"""The making of a private PKI's certificates: a root, an authority below it, and tickets."""

from collections.abc import Sequence
from random import Random

from msgspec import Struct

from noroshi.messages.registry import ETSI_TYPES
from noroshi.runtime.its_time import its_milliseconds
from noroshi.security.keys import PrivateKey
from noroshi.security.permissions import Psid
from noroshi.wire import oer
from noroshi.wire.certificate import (
    DURATION_UNITS,
    GRANTS,
    MICROSECONDS,
    PERMISSIONS,
    REGION,
    VERSION,
    Certificate,
    Curve,
    Grant,
    Permission,
    PermissionRange,
    PublicKey,
    Region,
)
from noroshi.wire.certificate_reader import parse_certificate
from noroshi.wire.envelope import encode_signature

# All that a Noroshi station can send, as a vehicle or by the road, in the order of the PSIDs.
_SSPS = {each.psid: each.ssp for each in ETSI_TYPES if each.ssp is not None} | {Psid.GEONET: None}
STATION_PERMISSIONS = tuple(Permission(psid, _SSPS[psid]) for psid in sorted(_SSPS))
_ROOT_PERMISSIONS = (Permission(Psid.CRL, b"\x01"), Permission(Psid.TRUST_LIST, b"\x01\x38"))
_AUTHORITY_PERMISSIONS = (Permission(Psid.CERTIFICATE_REQUEST, b"\x01\x32"),)
_REGION_SHAPES = ("circle", "rectangles", "polygon", "countries")


class Holder(Struct, frozen=True):
    """A certificate with its key."""

    certificate: Certificate
    key: PrivateKey


def issue(
    issuer: Holder | None,
    start: float,
    seconds: float,
    *,
    permissions: Sequence[Permission] = (),
    grants: Sequence[Grant] = (),
    name: str | None = None,
    region: Region | None = None,
    curve: Curve = Curve.NIST_P256,
    random: Random | None = None,
) -> Holder:
    """Return a new key and its certificate, valid from the Unix time `start` for `seconds`.

    With no issuer it signs itself.
    """
    key = PrivateKey.generate(curve, random)
    to_be_signed = b"".join(
        (
            bytes([REGION * bool(region) | PERMISSIONS * bool(permissions) | GRANTS * bool(grants)]),
            oer.choice(3) if name is None else oer.choice(1, oer.string(name.encode())),
            bytes(5),  # TS 103 097 leaves the revocation fields at zero
            (its_milliseconds(start) // 1000).to_bytes(4),
            _duration(seconds),
            _region(region) if region else b"",
            oer.sequence_of([*map(_permission, permissions)]) if permissions else b"",
            oer.sequence_of([*map(_grant, grants)]) if grants else b"",
            oer.choice(0, _key(key.public)),
        )
    )
    if issuer is None:
        named = oer.choice(1, bytes([curve.is_wide]))
        signature = key.sign(to_be_signed, None)
    else:
        is_wide = issuer.key.public.curve.is_wide
        named = oer.choice(2 * is_wide, issuer.certificate.digest, extension=is_wide)
        signature = issuer.key.sign(to_be_signed, issuer.certificate)
    # With a signature, and explicit.
    head = bytes([0x80, VERSION, 0])
    return Holder(parse_certificate(head + named + to_be_signed + encode_signature(signature)), key)


def issue_root(
    name: str, start: float, seconds: float, curve: Curve = Curve.NIST_P256, random: Random | None = None
) -> Holder:
    """Return a new self-signed root, under which an authority may issue tickets for any service."""
    # The authority's own permission stands right below the root, and those of tickets one further.
    grants = (Grant((PermissionRange(Psid.CERTIFICATE_REQUEST),)), Grant(min_depth=2))
    return issue(
        None,
        start,
        seconds,
        permissions=_ROOT_PERMISSIONS,
        grants=grants,
        name=name,
        curve=curve,
        random=random,
    )


def issue_authority(
    root: Holder, name: str, start: float, seconds: float, random: Random | None = None
) -> Holder:
    """Return a new authority under `root` and on its curve, which may issue tickets for any service."""
    return issue(
        root,
        start,
        seconds,
        permissions=_AUTHORITY_PERMISSIONS,
        grants=(Grant(),),
        name=name,
        curve=root.key.public.curve,
        random=random,
    )


def _duration(seconds: float) -> bytes:
    """Encode a duration in the finest unit that can hold it, rounded down."""
    for unit, size in enumerate(DURATION_UNITS):
        if size >= MICROSECONDS and (count := round(seconds * MICROSECONDS) // size) <= 0xFFFF:
            return oer.choice(unit, count.to_bytes(2))
    raise ValueError("a certificate cannot last that long")


def _region(region: Region) -> bytes:
    points = [b"".join(part.to_bytes(4, signed=True) for part in each.to_wire()) for each in region.points]
    if region.shape == "circle":
        content = points[0] + region.radius.to_bytes(2)
    elif region.shape == "rectangles":
        content = oer.unsigned(len(points) // 2) + b"".join(points)
    else:
        content = oer.sequence_of(points or [oer.choice(0, each.to_bytes(2)) for each in region.countries])
    return oer.choice(_REGION_SHAPES.index(region.shape), content)


def _permission(permission: Permission) -> bytes:
    if permission.ssp is None:
        return b"\x00" + oer.unsigned(permission.psid)
    ssp = oer.choice(permission.is_bitmap, oer.string(permission.ssp), extension=permission.is_bitmap)
    return b"\x80" + oer.unsigned(permission.psid) + ssp


def _range(allowed: PermissionRange) -> bytes:
    if allowed.bitmap is not None:
        limit = oer.choice(2, b"".join(map(oer.string, allowed.bitmap)), extension=True)
    elif allowed.listed is not None:
        limit = oer.choice(0, oer.sequence_of([*map(oer.string, allowed.listed)]))
    else:
        return b"\x00" + oer.unsigned(allowed.psid)
    return b"\x80" + oer.unsigned(allowed.psid) + limit


def _grant(grant: Grant) -> bytes:
    """Encode a grant. A field that has its default value is left out."""
    fields = (
        oer.signed(grant.min_depth) if grant.min_depth != 1 else b"",
        oer.signed(grant.extra_depth) if grant.extra_depth else b"",
        b"" if grant.for_applications else b"\x40",
    )
    present = sum(0x80 >> bit for bit, field in enumerate(fields) if field)
    ranges = grant.ranges
    subject = oer.choice(1) if ranges is None else oer.choice(0, oer.sequence_of([*map(_range, ranges)]))
    return bytes([present]) + subject + b"".join(fields)


def _key(key: PublicKey) -> bytes:
    """Encode a public key. SEC 1's first octet, 2 or 3, is also the number of the point's alternative."""
    return oer.choice(key.curve, oer.choice(key.point[0], key.point[1:]), extension=key.curve.is_wide)
