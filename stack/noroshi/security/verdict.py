"""The result of checking a packet."""

from datetime import UTC, datetime

from msgspec import Struct

from noroshi.drops import DropError, Reason
from noroshi.runtime.its_time import unix_time
from noroshi.wire.envelope import Trust


class Verdict(Struct, frozen=True):
    """The trust that a packet has earned, and the reason if that is less than full."""

    trust: Trust
    reason: Reason | None = None  # None only if the packet is trusted
    detail: str = ""
    # The signer had not been heard before, so it probably lacks this station's certificate too.
    is_newcomer: bool = False

    def refusal(self, strict: bool) -> DropError | None:
        """Return the error with which to drop the packet, or None to let it through.

        A forgery or a replay is dropped under either policy.
        """
        if self.reason is not None and (strict or self.trust == "invalid" or self.reason is Reason.REPLAYED):
            return DropError(self.reason, self.detail)
        return None


TRUSTED = Verdict("trusted")


def untrusted(reason: Reason, detail: str = "") -> Verdict:
    """Return the verdict on a packet whose signature is right, but which fails another check."""
    return Verdict("untrusted", reason, detail or reason.explanation)


def readable_time(its_microseconds: int) -> str:
    """Return an ITS time as UTC for people. One from the air can lie beyond the calendar."""
    try:
        return datetime.fromtimestamp(unix_time(its_microseconds // 1000), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    except (ValueError, OverflowError):
        return "a time after the year 9999"
