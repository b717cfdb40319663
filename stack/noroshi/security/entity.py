"""A station's security policy: what it accepts, how much checking it can afford, and how it signs."""

from collections import Counter
from collections.abc import Iterable
from random import Random

from msgspec.structs import replace

from noroshi.asn1.codec import Tree
from noroshi.config import SecurityConfig
from noroshi.drops import DropError, Reason
from noroshi.messages.registry import read_message
from noroshi.runtime.timers import Timers
from noroshi.security.budget import CheckBudget
from noroshi.security.keys import cost_of
from noroshi.security.permissions import psids_for
from noroshi.security.signer import Credentials, Signer
from noroshi.security.verdict import Verdict
from noroshi.security.verifier import Verifier
from noroshi.vehicle.ego import Ego
from noroshi.wire import btp
from noroshi.wire.certificate import Certificate
from noroshi.wire.envelope import Envelope, Trust
from noroshi.wire.packet import SINGLE_HOP, Packet

# What it asks for would be the same before and after a change of pseudonym.
_NO_REQUESTS_FOR = 1.2
_SAME_COPY, _COPIES_KEPT = 0.5, 16
_DIGEST_OVERHEAD = 93


class SecurityEntity:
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
        self._budget = CheckBudget(config.max_checks, timers.now)
        self._may_ask_from = timers.now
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
        spent = self.verifier.cost
        verdict = self.verifier.verify(packet, tree, self._ego.utc(), self._ego.position, may_repeat)
        self._budget.spend(self.verifier.cost - spent)
        self.verdicts[verdict.trust] += 1
        if self.signer is not None:
            self.signer.heard(packet, verdict)
        if verdict.reason is not None:
            if refusal := verdict.refusal(self.is_strict):
                raise refusal
            self.doubts[verdict.reason] += 1
        return replace(packet, verified=verdict.trust), verdict

    def _admit(self, envelope: Envelope) -> None:
        """Raises DropError if checking this signature would take what others must be left."""
        if self._budget.is_ample(self._timers.now) or envelope.signature is None:
            return
        self._budget.note(envelope.digest)
        cost, prospect = cost_of(envelope.signature.curve), self.verifier.prospect(envelope)
        if prospect == "issued" and self._budget.allows(envelope.digest, prospect, cost):
            spent = self.verifier.cost
            self.verifier.check_issuer(envelope)
            self._budget.spend(self.verifier.cost - spent)
            prospect = self.verifier.prospect(envelope)
        if prospect is not None and not self._budget.allows(envelope.digest, prospect, cost):
            raise DropError(Reason.TOO_MANY_SIGNATURES)

    def is_peer(self, trust: Trust) -> bool:
        """Whether that verdict is as good as this station's own packets get, as far as it can tell."""
        return self.signer is None or trust == ("trusted" if self.trusted else "untrusted")

    def is_own_signature(self, packet: Packet) -> bool:
        """Whether a received packet was signed with this station's present ticket."""
        return self.signer is not None and packet.author == self.signer.certificate.digest

    def verdict_on_itself(self) -> Trust:
        """What a station that trusts the same roots finds when it checks this one's signature."""
        if self.signer is None:
            return "unsigned"
        is_trusted = self.verifier.would_trust(self.signer.certificate, self.signer.authorities)
        return "trusted" if is_trusted else "untrusted"

    def check_permitted(self, packet: Packet) -> None:
        """Raises DropError if `sign` would, for want of a valid ticket or a permission."""
        if self.signer is not None:
            self.signer.check(packet, self._ego.utc(), _tree_of(packet, self.signer))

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
            signed = self.signer.sign(
                packet, utc, unknown, fix.altitude if fix else None, _tree_of(packet, self.signer)
            )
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


def _tree_of(packet: Packet, signer: Signer) -> Tree:
    """The message in one of this station's packets as a receiver will read it, if a ticket may forbid it."""
    if not signer.restricted or signer.restricted.isdisjoint(psids_for(packet)):
        return None
    try:
        return read_message(packet.payload[btp.HEADER_SIZE :]).tree
    except DropError:
        return None


def make_signer(credentials: Credentials, station_id: int | None, utc: float, random: Random) -> Signer:
    ids = [station_id_of(ticket.certificate) for ticket in credentials.tickets]
    signer = Signer(credentials, ids.index(station_id) if station_id in ids else random.getrandbits(32))
    if not signer.has_ticket(utc):
        signer.change_ticket(utc)
    return signer


def station_id_of(certificate: Certificate) -> int:
    """So that a restart finds the ticket that goes with the stored ID, and ties no two tickets together."""
    return int.from_bytes(certificate.digest[-4:])
