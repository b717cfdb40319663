"""The trusted roots, and the authorities that lead to them."""

from collections import OrderedDict
from collections.abc import Iterable
from typing import NamedTuple

from noroshi.security.keys import VerifyingKey, cost_of
from noroshi.wire.certificate import Certificate
from noroshi.wire.envelope import MAX_CHAIN

MAX_LEARNED = 256  # authorities
_MAX_FOREIGN = 256  # authorities

# A certificate's issuers, from its own up to the root.
Chain = tuple[Certificate, ...]


class _Authority(NamedTuple):
    """A root, or an authority that leads to one."""

    key: VerifyingKey
    chain: Chain  # starting with itself


class Authorities:
    """The certificates that may issue tickets: the given ones, and those learned from the air."""

    def __init__(self, given: Iterable[Certificate] = ()) -> None:
        """Trust the given certificates. The self-signed are the roots; the rest may come in any order."""
        self.checks = 0  # signatures
        self.cost = 0  # in checks on NIST P-256
        self._known: dict[bytes, _Authority] = {}
        self._learned: OrderedDict[bytes, None] = OrderedDict()
        # Those that were received and lead to no root, so that they are not asked for again and again.
        self._foreign: OrderedDict[bytes, None] = OrderedDict()
        waiting = list(given)
        for root in waiting:
            if root.kind == "root" and any(VerifyingKey(each).has_issued(each) for each in root.readings()):
                self._add(root, ())
        for _ in range(MAX_CHAIN):
            waiting = [each for each in waiting if each.digest not in self._known and not self._admit(each)]

    def __bool__(self) -> bool:
        return bool(self._known)

    def __contains__(self, digest: bytes | None) -> bool:
        return digest in self._known

    def is_worth_asking_for(self, digest: bytes) -> bool:
        """Say whether an authority is unknown, and could lead to a trusted root."""
        return bool(self._known) and digest not in self._known and digest not in self._foreign

    def issuers_of(self, certificate: Certificate) -> Chain | None:
        """Return a certificate's chain, or None unless a known authority has really signed it."""
        issuer = self._known.get(certificate.issuer or b"")
        if issuer is None:
            return None
        self.checks += 1
        self.cost += cost_of(key.curve) if (key := issuer.chain[0].key) else 0
        if not issuer.key.has_issued(certificate):
            return None
        if certificate.issuer is not None and certificate.issuer in self._learned:
            self._learned.move_to_end(certificate.issuer)
        return issuer.chain

    def learn(self, certificate: Certificate) -> None:
        """Take in an authority from the air. Only one that leads to a root is kept, and never a new root."""
        if certificate.kind == "ticket" or not self.is_worth_asking_for(certificate.digest):
            return
        if self._admit(certificate):
            # One of them may have been waiting for this very issuer.
            self._foreign.clear()
            self._learned |= dict.fromkeys(each.digest for each in certificate.readings())
            while len(self._learned) > MAX_LEARNED:
                self._known.pop(self._learned.popitem(last=False)[0], None)
        else:
            self._foreign[certificate.digest] = None
            if len(self._foreign) > _MAX_FOREIGN:
                self._foreign.popitem(last=False)

    def _admit(self, certificate: Certificate) -> bool:
        issuers = self.issuers_of(certificate) if certificate.kind == "authority" else None
        if issuers is None or len(issuers) >= MAX_CHAIN:
            return False
        self._add(certificate, issuers)
        return True

    def _add(self, certificate: Certificate, issuers: Chain) -> None:
        for each in certificate.readings():
            self._known[each.digest] = _Authority(VerifyingKey(each), (certificate, *issuers))
