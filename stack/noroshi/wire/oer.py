"""The Octet Encoding Rules (X.696), as far as IEEE 1609.2 uses them."""

from collections.abc import Callable
from typing import TypeVar

from noroshi.drops import DropError, Reason

T = TypeVar("T")

_CONTEXT_TAG = 0x80
_LONG_FORM = 0x80
_MAX_INTEGER_SIZE = 8  # octets


def malformed(detail: str) -> DropError:
    """Return the error for an envelope or certificate that breaks the rules."""
    return DropError(Reason.BAD_ENVELOPE, detail)


class Reader:
    """A cursor that reads forwards through `data`. Nothing but DropError is raised, whatever that holds."""

    __slots__ = ("_end", "at", "data")

    def __init__(self, data: bytes, at: int = 0, end: int | None = None) -> None:
        self.data = data
        self.at = at
        self._end = len(data) if end is None else end

    def _overrun(self) -> DropError:
        if self._end < len(self.data):
            return malformed("a field is longer than the one that holds it")
        return DropError(Reason.TRUNCATED, "the security envelope is cut short")

    def octet(self) -> int:
        """Read one octet as a number."""
        at = self.at
        if at >= self._end:
            raise self._overrun()
        self.at = at + 1
        return self.data[at]

    def take(self, size: int) -> bytes:
        """Read so many octets."""
        at = self.at
        if at + size > self._end:
            raise self._overrun()
        self.at = at + size
        return self.data[at : at + size]

    def fixed(self, size: int, signed: bool = False) -> int:
        """Read an integer of a fixed number of octets."""
        return int.from_bytes(self.take(size), signed=signed)

    def length(self) -> int:
        """Read a length determinant, in its short or long form."""
        first = self.octet()
        return self.fixed(first - _LONG_FORM) if first & _LONG_FORM else first

    def string(self) -> bytes:
        """Read octets that are preceded by their length."""
        return self.take(self.length())

    def integer(self, signed: bool = False) -> int:
        """Read an integer that is preceded by its length."""
        octets = self.string()
        if not 0 < len(octets) <= _MAX_INTEGER_SIZE:
            raise malformed(f"an integer of {len(octets)} octets")
        return int.from_bytes(octets, signed=signed)

    def choice(self) -> int:
        """Read a CHOICE's tag, and return the number of the alternative."""
        tag = self.octet()
        if not _CONTEXT_TAG <= tag < _CONTEXT_TAG + 63:
            raise malformed(f"0x{tag:02x} is not the tag of an alternative")
        return tag - _CONTEXT_TAG

    def wrapped(self) -> "Reader":
        """Read past an open type, and return a reader of its content.

        What follows an extension marker comes with its length, so that older readers can skip it.
        """
        size = len(self.string())
        return Reader(self.data, self.at - size, self.at)

    def each(self, read: Callable[["Reader"], T]) -> tuple[T, ...]:
        """Read a SEQUENCE OF. Every item takes at least an octet, so the data bounds the work."""
        return tuple([read(self) for _ in range(self.integer())])

    def extensions(self) -> dict[int, "Reader"]:
        """Return a reader for each addition to a SEQUENCE that is present, by its number."""
        bitmap = self.string()
        if not bitmap or bitmap[0] > 7:
            raise malformed("a list of extensions is damaged")
        numbers = range((len(bitmap) - 1) * 8 - bitmap[0])
        return {each: self.wrapped() for each in numbers if bitmap[1 + each // 8] << each % 8 & 0x80}


def _shortest(value: int) -> bytes:
    return value.to_bytes((value.bit_length() + 7) // 8 or 1)


def string(octets: bytes) -> bytes:
    """Encode octets with their length."""
    if len(octets) < _LONG_FORM:
        return len(octets).to_bytes() + octets
    length = _shortest(len(octets))
    return bytes([_LONG_FORM + len(length)]) + length + octets


def unsigned(value: int) -> bytes:
    """Encode an unsigned integer with its length."""
    return string(_shortest(value))


def signed(value: int) -> bytes:
    """Encode a two's complement integer with its length."""
    return string(value.to_bytes(max(value, ~value).bit_length() // 8 + 1, signed=True))


def choice(number: int, value: bytes = b"", extension: bool = False) -> bytes:
    """Encode an alternative of a CHOICE. One after the extension marker also gets its length."""
    return (_CONTEXT_TAG + number).to_bytes() + (string(value) if extension else value)


def sequence_of(items: list[bytes]) -> bytes:
    """Encode a SEQUENCE OF from its encoded items."""
    return unsigned(len(items)) + b"".join(items)
