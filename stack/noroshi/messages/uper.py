"""Unaligned PER (X.691) for the messages that pycrate lacks, whose layouts are built from these classes.

Values have pycrate's form. What a later standard added is kept as octets, under a name such as "_ext_0".
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from noroshi.asn1.bits import FRAGMENT, Reader
from noroshi.asn1.codec import Tree
from noroshi.drops import DropError, Reason

# The bits as a number, and how many there are.
Bits = tuple[int, int]

_ADDED = "_ext_"
_UNKNOWN_TYPE = "_unk_004"


def _joined(parts: Iterable[Bits]) -> Bits:
    bits = 0
    count = 0
    for more, width in parts:
        bits = bits << width | more
        count += width
    return bits, count


def _length(length: int) -> Bits:
    if length >= FRAGMENT:
        raise ValueError(f"a length of {length} is too great")
    return (length, 8) if length < 128 else (0x8000 | length, 16)


def _octets(data: bytes) -> Bits:
    return _joined((_length(len(data)), (int.from_bytes(data), 8 * len(data))))


def _added_index(name: str) -> int:
    if not name.startswith(_ADDED) or not 0 <= (index := int(name.removeprefix(_ADDED))) < 64:
        raise ValueError(f"{name!r} is not in the layout")
    return index


class Layout(ABC):
    """The encoding of one ASN.1 type. Both methods raise ValueError for what does not fit it."""

    @abstractmethod
    def read(self, reader: Reader) -> Tree:
        """Take a value from the reader."""

    @abstractmethod
    def write(self, value: Tree) -> Bits:
        """Return the bits of a value."""


class Boolean(Layout):
    """A BOOLEAN."""

    def read(self, reader: Reader) -> bool:
        """Take one bit."""
        return bool(reader.take(1))

    def write(self, value: bool) -> Bits:
        """Return one bit."""
        return int(value), 1


class Integer(Layout):
    """An INTEGER from `low` to `high`."""

    def __init__(self, low: int, high: int) -> None:
        self.low = low
        self.high = high
        self.width = (high - low).bit_length()

    def read(self, reader: Reader) -> int:
        """Take a number. One above the range is returned, and marks the reader as not regular."""
        value = self.low + reader.take(self.width)
        if value > self.high:
            # One field out of range must not hide a whole message; the typed layer reads it as unavailable.
            reader.regular = False
        return value

    def write(self, value: int) -> Bits:
        """Return the number's offset from `low`."""
        if not self.low <= value <= self.high:
            raise ValueError(f"{value} is not from {self.low} to {self.high}")
        return value - self.low, self.width


class ExtensibleInteger(Integer):
    """An INTEGER whose range has an extension marker."""

    def read(self, reader: Reader) -> int:
        """Take a number within the range, or one of up to eight octets outside it."""
        if not reader.take(1):
            return super().read(reader)
        octets = reader.octets()
        if not 1 <= len(octets) <= 8:
            raise ValueError(f"a number is {len(octets)} octets long")
        return int.from_bytes(octets, signed=True)

    def write(self, value: int) -> Bits:
        """Return the extension bit, and the number in the short form if it is within the range."""
        if self.low <= value <= self.high:
            return value - self.low, 1 + self.width
        length = max(value, ~value).bit_length() // 8 + 1
        return _joined(((1, 1), _octets(value.to_bytes(length, signed=True))))


class _Size:
    """The number of items or bits that follow."""

    def __init__(self, low: int, high: int, extensible: bool) -> None:
        self.usual = Integer(low, high)
        self.extensible = extensible

    def read(self, reader: Reader) -> int:
        return reader.length() if self.extensible and reader.take(1) else self.usual.read(reader)

    def write(self, size: int) -> Bits:
        if self.extensible and not self.usual.low <= size <= self.usual.high:
            return _joined(((1, 1), _length(size)))
        bits, count = self.usual.write(size)
        return bits, count + self.extensible


class _Names:
    """The index that says which of some names is meant."""

    def __init__(self, names: Iterable[str], extensible: bool) -> None:
        self.names = tuple(names)
        self.extensible = extensible
        self.width = (len(self.names) - 1).bit_length()
        self.codes = {name: (index, self.width + extensible) for index, name in enumerate(self.names)}

    def read(self, reader: Reader) -> str:
        if self.extensible and reader.take(1):
            return f"{_ADDED}{reader.small_number()}"
        index = reader.take(self.width)
        if index >= len(self.names):
            raise ValueError(f"there is no alternative {index} after {self.names[-1]}")
        return self.names[index]

    def write(self, name: str) -> Bits:
        if name in self.codes:
            return self.codes[name]
        if not self.extensible:
            raise ValueError(f"{name!r} is not in the layout")
        return 0x80 | _added_index(name), 8


class Enumerated(_Names, Layout):
    """An ENUMERATED, whose value is one of its names."""

    def __init__(self, *names: str, extensible: bool = False) -> None:
        super().__init__(names, extensible)


class BitString(Layout):
    """A BIT STRING of one usual length."""

    def __init__(self, length: int, *, extensible: bool = False) -> None:
        self.size = _Size(length, length, extensible)

    def read(self, reader: Reader) -> Bits:
        """Take the bits, and return them as a number with their count."""
        length = self.size.read(reader)
        return reader.take(length), length

    def write(self, value: Bits) -> Bits:
        """Return the bits, after their count if the size is extensible."""
        if value[0] >> value[1]:
            raise ValueError(f"{value[0]} does not fit in {value[1]} bits")
        return _joined((self.size.write(value[1]), value))


class ListOf(Layout):
    """A SEQUENCE OF, with `low` to `high` items.

    Every item takes at least a bit, so a false size runs into the message's end and allocates little.
    """

    def __init__(self, item: Layout, low: int, high: int, *, extensible: bool = False) -> None:
        self.item = item
        self.size = _Size(low, high, extensible)

    def read(self, reader: Reader) -> list[Tree]:
        """Take the count, and that many items."""
        return [self.item.read(reader) for _ in range(self.size.read(reader))]

    def write(self, value: list[Tree]) -> Bits:
        """Return the count, and then the items."""
        return _joined((self.size.write(len(value)), *map(self.item.write, value)))


class Choice(Layout):
    """A CHOICE, whose value is the name of an alternative and that one's value."""

    def __init__(self, *, extensible: bool = False, **alternatives: Layout) -> None:
        self.alternatives = alternatives
        self.names = _Names(alternatives, extensible)

    def read(self, reader: Reader) -> tuple[str, Tree]:
        """Take an alternative. One from a later standard is left as octets."""
        name = self.names.read(reader)
        return name, self.alternatives[name].read(reader) if name in self.alternatives else reader.octets()

    def write(self, value: tuple[str, Tree]) -> Bits:
        """Return the alternative's index, and then its value."""
        name, chosen = value
        index, width = self.names.write(name)
        bits, count = self.alternatives[name].write(chosen) if name in self.alternatives else _octets(chosen)
        return index << count | bits, width + count


class Optional(NamedTuple):
    """A field of a SEQUENCE that is OPTIONAL, or that has a DEFAULT."""

    layout: Layout
    default: Tree = None


class Sequence(Layout):
    """A SEQUENCE, whose value is a dict of the fields that are present."""

    def __init__(self, *, extensible: bool = False, **fields: Layout | Optional) -> None:
        optional = {name: field for name, field in fields.items() if isinstance(field, Optional)}
        # A preamble comes first: a bit that announces extensions, then one for each optional field.
        self.preamble_width = extensible + len(optional)
        self.extended_flag = extensible << len(optional)
        flags = {name: 1 << index for index, name in enumerate(reversed(optional))}
        self.fields = tuple(
            (name, field.layout, flags[name], field.default)
            if isinstance(field, Optional)
            else (name, field, 0, None)
            for name, field in fields.items()
        )
        self.names = frozenset(fields)

    def read(self, reader: Reader) -> dict[str, Tree]:
        """Take the fields. An absent one gets its default, and extensions are left as octets."""
        preamble = reader.take(self.preamble_width) if self.preamble_width else 0
        value = {}
        for name, layout, flag, default in self.fields:
            if not flag or preamble & flag:
                value[name] = layout.read(reader)
            elif default is not None:
                value[name] = default
        if preamble & self.extended_flag:
            present = reader.set_bits(reader.small_number() + 1)
            value |= {f"{_ADDED}{index}": reader.octets() for index in present}
        return value

    def write(self, value: dict[str, Tree]) -> Bits:
        """Return the preamble and the fields, without those that have their default value."""
        preamble = 0
        bits = 0
        count = 0
        known = 0
        for name, layout, flag, default in self.fields:
            if name in value:
                known += 1
                if (item := value[name]) != default:
                    more, width = layout.write(item)
                    preamble |= flag
                    bits = bits << width | more
                    count += width
            elif not flag:
                raise ValueError(f"{name} is missing")
        if known < len(value):
            preamble |= self.extended_flag
            bits, count = _joined(((bits, count), *self._extensions(value)))
        return preamble << count | bits, self.preamble_width + count

    def _extensions(self, value: dict[str, Tree]) -> list[Bits]:
        names = sorted(value.keys() - self.names, key=_added_index)
        if not self.extended_flag:
            raise ValueError(f"{names[0]!r} is not in the layout")
        last = _added_index(names[-1])
        present = sum(1 << last - _added_index(name) for name in names)
        return [(last, 7), (present, last + 1), *(_octets(value[name]) for name in names)]


class Wrapped(Layout):
    """A number, then a value whose type that number names. Its length lets a reader skip an unknown type."""

    def __init__(
        self, number_field: str, number: Integer, value_field: str, types: Mapping[int, tuple[str, Layout]]
    ) -> None:
        self.number_field = number_field
        self.number = number
        self.value_field = value_field
        self.types = types

    def read(self, reader: Reader) -> dict[str, Tree]:
        """Take the number and the value. A value of an unknown type is left as octets."""
        number = self.number.read(reader)
        octets = reader.octets()
        if number not in self.types:
            return {self.number_field: number, self.value_field: (_UNKNOWN_TYPE, octets)}
        name, layout = self.types[number]
        content, regular = _read_all(layout, octets)
        reader.regular &= regular
        return {self.number_field: number, self.value_field: (name, content)}

    def write(self, value: dict[str, Tree]) -> Bits:
        """Return the number, and then the value as octets with their length."""
        number = value[self.number_field]
        (_, content) = value[self.value_field]
        octets = encode(self.types[number][1], content) if number in self.types else content
        return _joined((self.number.write(number), _octets(octets)))


def _read_all(layout: Layout, data: bytes) -> tuple[Tree, bool]:
    reader = Reader(data)
    value = layout.read(reader)
    reader.finish()
    return value, reader.regular


def decode(name: str, editions: Iterable[Layout], data: bytes) -> Tree:
    """Return the value by the first edition that fits `data` exactly, or else by the first that reads it.

    Raise DropError if none does.
    """
    values = []
    problems = []
    for layout in editions:
        try:
            value, regular = _read_all(layout, data)
        except ValueError as error:
            problems.append(str(error))
            continue
        if regular:
            return value
        values.append(value)
    if not values:
        raise DropError(Reason.BAD_MESSAGE, f"{name}: {problems[0]}")
    return values[0]


def encode(layout: Layout, value: Tree) -> bytes:
    """Return a value's octets, the last one filled with zeros. Raise ValueError if it does not fit."""
    bits, count = layout.write(value)
    return (bits << -count % 8).to_bytes((count + 7) // 8)
