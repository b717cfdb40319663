"""What checking a packet found."""

from datetime import UTC, datetime

from msgspec import Struct

from noroshi.drops import DropError, Reason
from noroshi.runtime.its_time import unix_time
from noroshi.wire.envelope import Trust


class Verdict(Struct, frozen=True):
    trust: Trust
    reason: Reason | None = None  # None only if the packet is trusted
    detail: str = ""
    # The signer had not been heard before, so it probably lacks this station's certificate too.
    is_newcomer: bool = False

    def refusal(self, strict: bool) -> DropError | None:
        """Why the packet is to be dropped. A forgery or a replay is, under either policy."""
        if self.reason is not None and (strict or self.trust == "invalid" or self.reason is Reason.REPLAYED):
            return DropError(self.reason, self.detail)
        return None


TRUSTED = Verdict("trusted")


def untrusted(reason: Reason, detail: str = "") -> Verdict:
    return Verdict("untrusted", reason, detail or reason.explanation)


def readable_time(its_microseconds: int) -> str:
    """A time from the air can lie beyond the calendar."""
    try:
        return datetime.fromtimestamp(unix_time(its_microseconds // 1000), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    except (ValueError, OverflowError):
        return "a time after the year 9999"
