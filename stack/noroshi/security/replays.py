"""The messages of one signer that have been heard and are still fresh."""

from noroshi.wire.certificate import Signature

MAX_REMEMBERED = 128  # messages
# Of a signer that is not trusted. Anyone can make up thousands of those.
FEW_REMEMBERED = 48  # messages

# A record is the time of generation, the hash of the content, and a hash of the signature.
_TIME_SIZE = 8  # octets
_RECORD_SIZE = _TIME_SIZE + 16 + 8  # octets


class ReplayWindow:
    """One signer's recent messages, by signed content: anyone can turn one right signature into another.

    Times are those of generation, in ITS microseconds. What has to be forgotten early raises `floor`, at or
    below which everything counts as heard: overflow may refuse a late message, but never admits a replay.
    """

    __slots__ = ("_records", "floor", "latest")

    def __init__(self, floor: int) -> None:
        self.floor = floor
        self.latest = floor
        # Oldest first, in one string of octets: as objects, a full cache of them would take 240 MiB.
        self._records = b""

    def has_verified(self, content: bytes, signature: Signature) -> bool:
        """Say whether this very signature was found right before."""
        return content + _hash_of(signature) in self._records

    def admit(
        self, content: bytes, signature: Signature, generated: int, fresh: range, limit: int = MAX_REMEMBERED
    ) -> bool:
        """Remember a message, and say whether it is new. `fresh` holds the times that are not stale now."""
        if self.latest >= fresh.stop:
            self._forget_from(fresh.stop)
        if generated <= self.floor or content in self._records:
            return False
        at = len(self._records) if generated >= self.latest else self._offset_after(generated)
        record = generated.to_bytes(_TIME_SIZE) + content + _hash_of(signature)
        self._records = self._records[:at] + record + self._records[at:]
        self.latest = max(self.latest, generated)
        start = 0
        while len(self._records) - start > limit * _RECORD_SIZE or self._time_at(start) < fresh.start:
            self.floor = self._time_at(start)
            start += _RECORD_SIZE
        self._records = self._records[start:]
        return True

    def _forget_from(self, time: int) -> None:
        """Forget the messages that were generated at `time` or later.

        The clock was stepped back, and what lies in its future would block all that is sent now.
        """
        self._records = self._records[: self._offset_after(time - 1)]
        self.floor = self.floor if self.floor < time else -1
        self.latest = self._time_at(len(self._records) - _RECORD_SIZE) if self._records else self.floor

    def _time_at(self, offset: int) -> int:
        return int.from_bytes(self._records[offset : offset + _TIME_SIZE])

    def _offset_after(self, time: int) -> int:
        """Return where the records that are later than `time` begin."""
        offset = len(self._records)
        while offset and self._time_at(offset - _RECORD_SIZE) > time:
            offset -= _RECORD_SIZE
        return offset


def _hash_of(signature: Signature) -> bytes:
    """Return a hash that tells a damaged signature from the right one. The content has its own hash."""
    return hash((signature.r, signature.s)).to_bytes(8, signed=True)
