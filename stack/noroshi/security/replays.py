"""The messages of one signer that have been heard and are still fresh."""

import heapq

from noroshi.wire.certificate import Signature

MAX_REMEMBERED = 128


class ReplayWindow:
    """Keyed on the signed content, since anyone can turn one right signature into another.

    Times are those of generation, in ITS microseconds. What has to be forgotten early raises `floor`, at or
    below which everything counts as heard: overflow may refuse a late message, but never admits a replay.
    """

    __slots__ = ("_by_age", "_signatures", "floor", "latest")

    def __init__(self, floor: int) -> None:
        self.floor = self.latest = floor
        self._signatures: dict[bytes, bytes] = {}
        self._by_age: list[tuple[int, bytes]] = []

    def has_verified(self, content: bytes, signature: Signature) -> bool:
        """Whether this very signature was found right before."""
        return content in self._signatures and self._signatures[content] == signature.r + signature.s

    def admit(self, content: bytes, signature: Signature, generated: int, oldest: int, newest: int) -> bool:
        """Remember a message, and say whether it is new. From `oldest` to `newest` is what is fresh now."""
        by_age = self._by_age
        if self.latest > newest:
            # The clock was stepped back, and what lies in its future would block all that is sent now.
            by_age[:] = sorted(each for each in by_age if each[0] <= newest)
            self._signatures = {key: self._signatures[key] for _, key in by_age}
            self.floor = self.floor if self.floor <= newest else -1
            self.latest = by_age[-1][0] if by_age else self.floor
        if generated <= self.floor or content in self._signatures:
            return False
        self._signatures[content] = signature.r + signature.s
        heapq.heappush(by_age, (generated, content))
        if generated > self.latest:
            self.latest = generated
        while len(by_age) > MAX_REMEMBERED or by_age[0][0] < oldest:
            self.floor, forgotten = heapq.heappop(by_age)
            del self._signatures[forgotten]
        return True
