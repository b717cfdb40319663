"""ECDSA as IEEE 1609.2 uses it: over the hash of the data and then that of the signer's certificate."""

import functools
from random import Random
from typing import Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature, encode_dss_signature

from noroshi.wire.certificate import Certificate, Curve, PublicKey, Signature

_CURVES: dict[Curve, ec.EllipticCurve] = {
    Curve.NIST_P256: ec.SECP256R1(),
    Curve.BRAINPOOL_P256: ec.BrainpoolP256R1(),
    Curve.BRAINPOOL_P384: ec.BrainpoolP384R1(),
    Curve.NIST_P384: ec.SECP384R1(),
}
_COSTS = {Curve.BRAINPOOL_P256: 5, Curve.BRAINPOOL_P384: 12, Curve.NIST_P384: 8}  # checks on NIST P-256
_CURVE_NAMED = {each.name: curve for curve, each in _CURVES.items()}


@functools.cache
def _algorithm(curve: Curve) -> ec.ECDSA:
    """Return ECDSA with the curve's hash, deterministic where OpenSSL can be.

    RFC 6979 makes simulations repeatable, and needs no entropy from a board that has just booted.
    """
    digest = hashes.SHA384() if curve.is_wide else hashes.SHA256()
    try:
        return ec.ECDSA(digest, deterministic_signing=True)
    except UnsupportedAlgorithm:  # OpenSSL before 3.2
        return ec.ECDSA(digest)


_hash_of_signer = functools.lru_cache(maxsize=1024)(Curve.hash)


def cost_of(curve: Curve) -> int:
    """Return what a check on that curve costs, in checks on NIST P-256."""
    return _COSTS.get(curve, 1)


class VerifyingKey:
    """A certificate's key. The point is decompressed on first use, which costs as much as a signature."""

    def __init__(self, certificate: Certificate) -> None:
        self._certificate = certificate

    @functools.cached_property
    def _key(self) -> ec.EllipticCurvePublicKey | None:
        key = self._certificate.key
        try:
            return (
                ec.EllipticCurvePublicKey.from_encoded_point(_CURVES[key.curve], key.point) if key else None
            )
        except ValueError:
            return None

    def has_signed(self, data: bytes, signature: Signature | None, is_itself: bool = False) -> bool:
        """Say whether this key made `signature` over `data`.

        `is_itself` is for a self-signed certificate, which cannot hold its own hash.
        """
        key = self._certificate.key
        if signature is None or key is None or signature.curve is not key.curve or self._key is None:
            return False
        signer = _hash_of_signer(key.curve, b"" if is_itself else self._certificate.canonical)
        encoded = encode_dss_signature(int.from_bytes(signature.r), int.from_bytes(signature.s))
        try:
            self._key.verify(encoded, key.curve.hash(data) + signer, _algorithm(key.curve))
        except InvalidSignature:
            return False
        return True

    def has_issued(self, certificate: Certificate) -> bool:
        """Say whether this key signed the certificate."""
        is_itself = certificate.issuer is None
        return any(self.has_signed(each, certificate.signature, is_itself) for each in certificate.signed)


class PrivateKey:
    """A signing key. Only `to_pem` gives the secret away: no repr, error or serialiser does."""

    __slots__ = ("_key", "public")

    def __init__(self, key: ec.EllipticCurvePrivateKey) -> None:
        self._key = key
        point = key.public_key().public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.CompressedPoint
        )
        self.public = PublicKey(_CURVE_NAMED[key.curve.name], point)

    def __repr__(self) -> str:
        return f"<private {self.public.curve.name} key>"

    @classmethod
    def generate(cls, curve: Curve = Curve.NIST_P256, random: Random | None = None) -> Self:
        """Return a new key. One from `random` can be guessed, and is for simulations and tests."""
        if random is None:
            return cls(ec.generate_private_key(_CURVES[curve]))
        return cls(ec.derive_private_key(1 + random.getrandbits(8 * curve.size - 1), _CURVES[curve]))

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read a key in PEM or DER, as PKCS #8 or SEC 1.

        Raise ValueError otherwise, whose text holds nothing of `data`.
        """
        is_pem = b"-----BEGIN" in data
        load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
        try:
            key = load(data, None)
        except TypeError:
            raise ValueError("it is encrypted; decrypt it with `openssl pkey`") from None
        except (ValueError, UnsupportedAlgorithm):
            raise ValueError("it is not a private key in PEM or DER") from None
        if not isinstance(key, ec.EllipticCurvePrivateKey) or key.curve.name not in _CURVE_NAMED:
            raise ValueError("it is not on a NIST or Brainpool curve of 256 or 384 bits")
        return cls(key)

    def to_pem(self) -> bytes:
        """Return the key as unencrypted PKCS #8 in PEM."""
        return self._key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )

    def sign(self, data: bytes, signer: Certificate | None) -> Signature:
        """Sign `data`. `signer` is this key's certificate, or None while that is being signed by itself."""
        curve = self.public.curve
        message = curve.hash(data) + _hash_of_signer(curve, signer.canonical if signer else b"")
        r, s = decode_dss_signature(self._key.sign(message, _algorithm(curve)))
        return Signature(curve, r.to_bytes(curve.size), s.to_bytes(curve.size))
