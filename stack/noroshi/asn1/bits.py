"""A reader that takes the fields of an unaligned PER (X.691) message one after another."""

# From this length on X.691 cuts a value into fragments. No radio frame holds one so long.
FRAGMENT = 16_384  # items or octets


class Reader:
    """A cursor over the bits of one message. Its methods raise ValueError on what they cannot read."""

    __slots__ = ("_digits", "_next", "nesting", "regular")

    def __init__(self, data: bytes) -> None:
        # Slicing text costs the same anywhere in a message; shifting one long number does not.
        self._digits = bin(int.from_bytes(b"\x01" + data))[3:]
        self._next = 0
        self.nesting = 0  # of a type within itself
        self.regular = True  # so far nothing is out of range or left over

    def take(self, count: int) -> int:
        """Return the next `count` bits as an unsigned number."""
        start = self._next
        end = start + count
        self._next = end
        if end > len(self._digits):
            raise ValueError("it ends too early")
        return int(self._digits[start:end], 2) if count else 0

    def set_bits(self, count: int) -> list[int]:
        """Take the next `count` bits, and return the indices of those that are 1."""
        start = self._next
        self.take(count)
        found = []
        at = start - 1
        while (at := self._digits.find("1", at + 1, self._next)) >= 0:
            found.append(at - start)
        return found

    def length(self) -> int:
        """Take a length that has no bounds, which is one or two octets long."""
        if not self.take(1):
            return self.take(7)
        if self.take(1):
            raise ValueError(f"a length is {FRAGMENT} or more")
        return self.take(14)

    def octets(self) -> bytes:
        """Take a length, and return that many octets."""
        length = self.length()
        return self.take(8 * length).to_bytes(length)

    def small_number(self) -> int:
        """Take a "normally small" number, which counts extensions. It must be below 64."""
        if self.take(1):
            raise ValueError("a type has more than 64 extensions")
        return self.take(6)

    def finish(self) -> None:
        """Mark the message as not regular if more is left than the zeros that fill its last octet."""
        rest = self._digits[self._next :]
        if len(rest) >= 8 or "1" in rest:
            self.regular = False
