"""A station's security policy: what it accepts, how much checking it can afford, and how it signs."""

from collections import Counter
from collections.abc import Iterable
from random import Random

from msgspec.structs import replace

from noroshi.asn1 import Tree
from noroshi.config import SecurityConfig
from noroshi.drops import DropError, Reason
from noroshi.ego import Ego
from noroshi.security.signer import Credentials, Signer
from noroshi.security.verdict import Verdict
from noroshi.security.verifier import Verifier
from noroshi.timers import Timers
from noroshi.wire.certificate import Certificate, Curve
from noroshi.wire.envelope import Envelope, Trust
from noroshi.wire.packet import SINGLE_HOP, Packet

# In checks on NIST P-256.
_COSTS = {Curve.BRAINPOOL_P256: 5, Curve.BRAINPOOL_P384: 12, Curve.NIST_P384: 8}
_BURST_SECONDS = 2.0
# The part of the budget that each kind of signer must leave to those above it.
_LEFT_BY_ESTABLISHED, _LEFT_BY_NEWCOMERS = 0.25, 0.5
# What it asks for would be the same before and after a change of pseudonym.
_NO_REQUESTS_FOR = 1.2
_SAME_COPY, _COPIES_KEPT = 0.5, 16
_DIGEST_OVERHEAD = 93


class Guard:
    def __init__(
        self,
        config: SecurityConfig,
        timers: Timers,
        ego: Ego,
        trust: Iterable[Certificate],
        signer: Signer | None,
    ) -> None:
        self.trusted = tuple(trust)
        self.verifier = Verifier(self.trusted, tolerance=config.tolerance, countries=config.countries)
        self.signer = signer
        self.is_strict = config.policy == "strict"
        self.verdicts: Counter[Trust] = Counter()
        self.doubts: Counter[Reason] = Counter()  # why packets that were let through are not trusted
        self.usual_overhead = _DIGEST_OVERHEAD if signer else 0
        self._timers, self._ego = timers, ego
        self._rate = config.max_checks
        self._tokens = self._capacity = config.max_checks * _BURST_SECONDS
        self._refilled = self._may_ask_from = timers.now
        self._signed: dict[bytes, tuple[float, str, Packet]] = {}

    @property
    def own_trust(self) -> Trust:
        """Of what this station itself puts in its LDM."""
        return "unsigned" if self.signer is None else "trusted"

    def check(self, packet: Packet, tree: Tree, may_repeat: bool) -> tuple[Packet, Verdict | None]:
        """The packet with its verdict. Raises DropError if the policy refuses it."""
        if (envelope := packet.envelope) is None:
            if self.is_strict:
                raise DropError(Reason.UNSIGNED)
            return packet, None
        self._admit(envelope)
        checks = self.verifier.checks
        verdict = self.verifier.verify(packet, tree, self._ego.utc(), self._ego.position, may_repeat)
        if envelope.signature is not None:
            self._tokens -= (self.verifier.checks - checks) * _COSTS.get(envelope.signature.curve, 1)
        self.verdicts[verdict.trust] += 1
        if self.signer is not None:
            self.signer.heard(packet, verdict)
        if verdict.reason is not None:
            if refusal := verdict.refusal(self.is_strict):
                raise refusal
            self.doubts[verdict.reason] += 1
        return replace(packet, verified=verdict.trust), verdict

    def _admit(self, envelope: Envelope) -> None:
        now = self._timers.now
        self._tokens = min(self._capacity, self._tokens + (now - self._refilled) * self._rate)
        self._refilled = now
        if self._tokens > self._capacity * _LEFT_BY_NEWCOMERS:
            return
        if self._tokens > 0 and self.verifier.names_trusted_signer(envelope):
            return
        if not (
            self._tokens > self._capacity * _LEFT_BY_ESTABLISHED and self.verifier.is_established(envelope)
        ):
            raise DropError(Reason.TOO_MANY_SIGNATURES)

    def sign(self, packet: Packet, radio: str) -> Packet:
        """Raises DropError."""
        if self.signer is None:
            return packet
        now, utc, fix = self._timers.now, self._ego.utc(), self._ego.fix
        # Whoever hears a single-hop packet on two radios knows the copy by its bytes.
        content = packet.raw[4:] if packet.kind in SINGLE_HOP else b""
        if (
            (earlier := self._signed.pop(content, None))
            and earlier[1] != radio
            and now - earlier[0] < _SAME_COPY
        ):
            signed = earlier[2]
        else:
            unknown = self.verifier.unknown(utc) if now >= self._may_ask_from else ()
            signed = self.signer.sign(packet, utc, unknown, fix.altitude if fix else None)
            earlier = now, radio, signed
        if content:
            self._signed[content] = earlier
            if len(self._signed) > _COPIES_KEPT:
                del self._signed[next(iter(self._signed))]
        return signed

    def change_ticket(self) -> None:
        if self.signer is not None:
            self.signer.change_ticket(self._ego.utc())
        self._may_ask_from = self._timers.now + _NO_REQUESTS_FOR
        self._signed.clear()


def make_signer(credentials: Credentials, station_id: int | None, utc: float, random: Random) -> Signer:
    ids = [station_id_of(ticket.certificate) for ticket in credentials.tickets]
    signer = Signer(credentials, ids.index(station_id) if station_id in ids else random.getrandbits(32))
    if not signer.has_ticket(utc):
        signer.change_ticket(utc)
    return signer


def station_id_of(certificate: Certificate) -> int:
    """So that a restart finds the ticket that goes with the stored ID, and ties no two tickets together."""
    return int.from_bytes(certificate.digest[-4:])
