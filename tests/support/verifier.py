"""A second verifier, which shares no code with Noroshi: it reads and writes the ASN.1 with pycrate."""

import hashlib

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from pycrate_asn1dir.ITS_IEEE1609_2 import Ieee1609Dot2 as asn1
from pycrate_core.charpy import Charpy

SCHEMES = {
    "ecdsaNistP256": (ec.SECP256R1(), "sha256"),
    "ecdsaBrainpoolP256r1": (ec.BrainpoolP256R1(), "sha256"),
    "ecdsaBrainpoolP384r1": (ec.BrainpoolP384R1(), "sha384"),
}
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "sixtyHours": 216_000, "years": 31_556_952}
ENVELOPE_AT = 18


def decode(kind, data):
    kind.from_coer(data)
    return kind.get_val()


def canonical(certificate):
    name, signature = certificate["signature"]
    x_only = signature | {"rSig": ("x-only", signature["rSig"][1])}
    return asn1.Certificate.to_coer(certificate | {"signature": (name, x_only)})


def key_of(certificate):
    """The scheme's name, its hash's name and the key."""
    name, (form, x) = certificate["toBeSigned"]["verifyKeyIndicator"][1]
    curve, hash_name = SCHEMES[name]
    prefix = {"compressed-y-0": b"\x02", "compressed-y-1": b"\x03"}[form]
    return name, hash_name, ec.EllipticCurvePublicKey.from_encoded_point(curve, prefix + x)


def digest(certificate):
    return hashlib.new(key_of(certificate)[1], canonical(certificate)).digest()[-8:]


def check_signature(data, signature, signer, signer_octets):
    """Raises cryptography's InvalidSignature."""
    name, hash_name, key = key_of(signer)
    assert signature[0] == f"{name}Signature"
    both = b"".join(hashlib.new(hash_name, each).digest() for each in (data, signer_octets))
    r, s = int.from_bytes(signature[1]["rSig"][1]), int.from_bytes(signature[1]["sSig"])
    algorithm = ec.ECDSA(utils.Prehashed(getattr(hashes, hash_name.upper())()))
    key.verify(utils.encode_dss_signature(r, s), hashlib.new(hash_name, both).digest(), algorithm)


def split(frame):
    """The octets that are signed, and the header, the signer and the signature as pycrate's values."""
    data = frame[ENVELOPE_AT:]
    assert (frame[14] & 15, data[:2], data[3:6]) == (2, b"\x03\x81", b"\x40\x03\x80")
    count = data[6] - 128 if data[6] > 127 else 0
    at = 7 + count + (int.from_bytes(data[7 : 7 + count]) if count else data[6])
    parts, ends = [], []
    for kind in (asn1.HeaderInfo, asn1.SignerIdentifier, asn1.SignedData._cont["signature"]):
        rest = Charpy(data[at:])
        parts.append(decode(kind, rest))
        at = len(data) - rest.len_byte()
        ends.append(at)
    return data[3 : ends[0]], *parts


class SecondVerifier:
    def __init__(self, *trusted):
        """Takes the octets of a root and of its authorities."""
        certificates = [decode(asn1.Certificate, each) for each in trusted]
        assert [canonical(each) for each in certificates] == list(trusted)
        self.authorities = {digest(each): each for each in certificates}
        self.tickets = {}

    def accept(self, frame):
        """The header and the kind of signer of an Ethernet frame. Raises unless all is in order."""
        signed, header, (kind, signer), signature = split(frame)
        ticket = signer[0] if kind == "certificate" else self.tickets[signer]
        self.tickets[digest(ticket)] = ticket
        assert ("sha256", "sha384")[frame[ENVELOPE_AT + 2]] == key_of(ticket)[1]
        check_signature(signed, signature, ticket, canonical(ticket))
        assert header["psid"] in [each["psid"] for each in ticket["toBeSigned"]["appPermissions"]]
        self.check_chain(ticket, header["generationTime"] / 1e6)
        return header, kind

    def check_chain(self, certificate, time):
        period = certificate["toBeSigned"]["validityPeriod"]
        unit, count = period["duration"]
        assert period["start"] <= time < period["start"] + count * SECONDS[unit]
        signed = asn1.ToBeSignedCertificate.to_coer(certificate["toBeSigned"])
        kind, name = certificate["issuer"]
        if kind == "self":
            assert digest(certificate) in self.authorities
            check_signature(signed, certificate["signature"], certificate, b"")
        else:
            issuer = self.authorities[name]
            assert kind == f"{key_of(issuer)[1]}AndDigest"
            check_signature(signed, certificate["signature"], issuer, canonical(issuer))
            self.check_chain(issuer, time)
