"""Takes the fields of an unaligned PER (X.691) message one after another."""

# From this length on X.691 cuts a value into fragments. No radio frame holds one so long.
FRAGMENT = 16_384


class Reader:
    """Its methods raise ValueError."""

    __slots__ = ("_digits", "_next", "nesting", "regular")

    def __init__(self, data: bytes) -> None:
        # Slicing text costs the same anywhere in a message; shifting one long number does not.
        self._digits = bin(int.from_bytes(b"\x01" + data))[3:]
        self._next = 0
        self.nesting = 0  # of a type within itself
        self.regular = True  # so far nothing is out of range or left over

    def take(self, count: int) -> int:
        start = self._next
        self._next = end = start + count
        if end > len(self._digits):
            raise ValueError("it ends too early")
        return int(self._digits[start:end], 2) if count else 0

    def set_bits(self, count: int) -> list[int]:
        """Of the next so many bits, the indices of those that are 1."""
        start = self._next
        self.take(count)
        found = []
        at = start - 1
        while (at := self._digits.find("1", at + 1, self._next)) >= 0:
            found.append(at - start)
        return found

    def length(self) -> int:
        if not self.take(1):
            return self.take(7)
        if self.take(1):
            raise ValueError(f"a length is {FRAGMENT} or more")
        return self.take(14)

    def octets(self) -> bytes:
        length = self.length()
        return self.take(8 * length).to_bytes(length)

    def small_number(self) -> int:
        if self.take(1):
            raise ValueError("a type has more than 64 extensions")
        return self.take(6)

    def finish(self) -> None:
        rest = self._digits[self._next :]
        if len(rest) >= 8 or "1" in rest:
            self.regular = False
