"""The certificate cache. Anyone can make up certificates, so those with an earned place are kept apart."""

from collections import OrderedDict

from noroshi.security.authorities import Chain
from noroshi.security.keys import VerifyingKey
from noroshi.security.replays import ReplayWindow
from noroshi.wire.certificate import Certificate

ESTABLISHED_AFTER = 1.0  # seconds for which a signer must have been heard
# A vehicle sends at least once a second, so one that is silent for this long has gone.
IDLE_AFTER = 10.0  # seconds
# A ticket beyond these takes many times the memory of a usual one, so few are kept until they are trusted.
_USUAL_SIZE = 320  # octets
_USUAL_PARTS = 16  # permissions, and points or countries of its region
_LONG_KEPT = 32  # tickets


class CachedSigner:
    """Another station's certificate, and all that has been worked out about that signer."""

    __slots__ = (
        "certificate",
        "first_heard",
        "granted",
        "heard",
        "is_forged",
        "issuers",
        "key",
        "routed",
        "single_hop",
        "was_trusted",
    )

    def __init__(self, certificate: Certificate, floors: tuple[int, int]) -> None:
        self.certificate = certificate
        self.key = VerifyingKey(certificate)
        self.issuers: Chain | None = None
        self.is_forged = False
        self.was_trusted = False
        self.granted: set[int] = set()  # the PSIDs that its issuers were found to allow
        # Routed packets arrive late and out of order, and must not compete with ten CAMs a second.
        self.single_hop, self.routed = map(ReplayWindow, floors)
        self.first_heard: float | None = None
        self.heard = 0.0


class SignerCache:
    """The known signers, in three tiers of `capacity` each: trusted, those that kept signing, and newcomers.

    A newcomer pushes out only newcomers, and a place in the other two is given up only by a silent signer.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._trusted: OrderedDict[bytes, CachedSigner] = OrderedDict()
        self._regular: OrderedDict[bytes, CachedSigner] = OrderedDict()
        self._new: OrderedDict[bytes, CachedSigner] = OrderedDict()
        self._long: OrderedDict[bytes, CachedSigner] = OrderedDict()
        self._tiers = self._trusted, self._regular, self._new, self._long
        # The latest generation times, single-hop and routed, of the trusted signers that were pushed out. New
        # replay windows start from them, or else pushing a signer out would open its messages to replay.
        self._floors = -1, -1

    def __len__(self) -> int:
        return sum(map(len, self._tiers))

    def get(self, digest: bytes) -> CachedSigner | None:
        """Return the signer whose certificate has that digest, if it is cached."""
        return (
            self._trusted.get(digest)
            or self._regular.get(digest)
            or self._new.get(digest)
            or self._long.get(digest)
        )

    def is_trusted(self, digest: bytes | None) -> bool:
        """Say whether that digest is of a signer in the trusted tier."""
        return digest in self._trusted

    def is_established(self, digest: bytes | None) -> bool:
        """Say whether that digest is of a signer that is trusted or has kept signing."""
        return digest in self._trusted or digest in self._regular

    def meet(self, certificate: Certificate) -> CachedSigner:
        """Return the signer of a certificate, added as a newcomer if it is not cached."""
        signer = self.get(certificate.digest)
        if signer is None:
            is_long = _is_long(certificate)
            tier = self._long if is_long else self._new
            signer = CachedSigner(certificate, self._floors)
            tier[certificate.digest] = signer
            if len(tier) > (_LONG_KEPT if is_long else self._capacity):
                self._forget_oldest(tier)
        return signer

    def confirm(self, signer: CachedSigner, now: float, is_trusted: bool) -> None:
        """Note a signer's new message whose signature is right, and move it up if it has earned that."""
        digest = signer.certificate.digest
        signer.was_trusted |= is_trusted
        if signer.first_heard is None:
            signer.first_heard = now
        tier = (
            self._trusted
            if digest in self._trusted
            else next((each for each in self._tiers if digest in each), None)
        )
        if tier is None or (tier is self._trusted and not is_trusted):
            return
        signer.heard = now
        tier.move_to_end(digest)
        if is_trusted and tier is not self._trusted and self._make_room(self._trusted, now):
            self._trusted[digest] = tier.pop(digest)
        elif tier is self._new and self._has_stayed(signer, now) and self._make_room(self._regular, now):
            self._regular[digest] = tier.pop(digest)

    @staticmethod
    def _has_stayed(signer: CachedSigner, now: float) -> bool:
        return signer.first_heard is not None and abs(now - signer.first_heard) >= ESTABLISHED_AFTER

    def _make_room(self, tier: OrderedDict[bytes, CachedSigner], now: float) -> bool:
        # Either way, since the clock may have been stepped.
        if len(tier) >= self._capacity and abs(now - next(iter(tier.values())).heard) > IDLE_AFTER:
            self._forget_oldest(tier)
        return len(tier) < self._capacity

    def _forget_oldest(self, tier: OrderedDict[bytes, CachedSigner]) -> None:
        _, signer = tier.popitem(last=False)
        if signer.was_trusted:
            single_hop, routed = self._floors
            self._floors = max(single_hop, signer.single_hop.latest), max(routed, signer.routed.latest)


def _is_long(certificate: Certificate) -> bool:
    region = certificate.region
    parts = len(certificate.permissions) + (len(region.points) + len(region.countries) if region else 0)
    return len(certificate.raw) > _USUAL_SIZE or parts > _USUAL_PARTS or bool(certificate.grants)
