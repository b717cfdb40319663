"""Makers of damaged input, each a function of a Random. Raw bytes alone seldom get past a first check."""

import json
import re
from random import Random

from hypothesis import strategies as st

_EDGES = [
    value.to_bytes(size, order)
    for size in (1, 2, 4, 8)
    for value in (0, 1, 256**size // 2 - 1, 256**size // 2, 256**size - 2, 256**size - 1)
    for order in ("big", "little")
]
# The poles and the date line, in the units of the wire.
_EDGES += [(degrees * 10**7).to_bytes(4, signed=True) for degrees in (-180, -90, 90, 180)]
_NUMBERS = "0 -0.0 1 -1 0.5 90 -90 180 -180 255 256 360 65535 65536 4294967296 1e-9 5e-324 1e7 1e18 1e308"
_NUMBERS = [*_NUMBERS.split(), "-1e308", "1e999", "9" * 30, "9" * 400, "9" * 5000, "NaN", "-Infinity"]
_TIMES = ["0001-01-01T00:00:00+23:59", "1970-01-01T00:00:00Z", "9999-12-31T23:59:59.999999-23:59"]
_WORDS = ["", " ", "nan", "inf", "-", "\0", "\ud800", "²", "٣", "x" * 5000, "ff" * 1400, *_TIMES]
_JSON = [*_NUMBERS, *map(json.dumps, _WORDS), "null", "true", "false", "[]", "{}", "[null]", '{"":{}}']
_JSON += ["[" * 400 + "]" * 400, "[" * 5000]

# Most keep the length, or a packet's own length field would refuse nearly all.
_KINDS = ("flip",) * 5 + ("overwrite",) * 7 + ("insert", "delete", "cut", "repeat")


def inputs(*makers, count=12):
    """A strategy for lists: one input may lay the trap for the next, and stations cost more than an input.

    Hypothesis draws only the seed. When it draws each edit, four inputs in five repeat an earlier one.
    """
    randoms = st.binary(min_size=8, max_size=8).map(Random)
    return randoms.map(lambda random: [random.choice(makers)(random) for _ in range(count)])


def _edited(data, random):
    at = random.randrange(len(data) or 1)
    head, tail = data[:at], data[at:]
    patch = random.choice((random.choice(_EDGES), random.randbytes(random.randint(1, 3))))
    match random.choice(_KINDS):
        case "flip":
            return head + bytes(octet ^ 1 << random.randrange(8) for octet in tail[:1]) + tail[1:]
        case "overwrite":
            return head + (patch + tail[len(patch) :])[: len(tail)]
        case "insert":
            return head + patch + tail
        case "delete":
            return head + tail[len(patch) :]
        case "repeat":
            return head + tail[: random.randrange(200)] * len(patch) + tail
    return head


def damaged(seeds):
    """Mostly a seed with a few edits, and else a whole one, or raw bytes."""

    def make(random):
        if random.random() < 0.05:
            return random.randbytes(random.randrange(200))
        data = random.choice(seeds)
        for _ in range(random.choice((0, 1, 1, 1, 1, 2, 2, 3, 5, 10))):
            data = _edited(data, random)
        return data

    return make


def damaged_text(field, seeds, extremes=_NUMBERS + _WORDS):
    """Mostly the format stays whole, while values that match `field` change places or turn extreme."""
    own = sorted({value for data in seeds for value in re.findall(field, data)})

    def make(random):
        if random.random() < 0.2:
            return damaged(seeds)(random)
        data = random.choice(seeds)
        for _ in range(random.choice((1, 1, 1, 2, 3))):
            extreme = random.choice(extremes).encode(errors="surrogatepass")
            number = random.choice(
                (random.randint(-9, 400), random.uniform(-1, 9) * 10 ** random.randint(-3, 6))
            )
            value = random.choice((extreme, extreme, b"%r" % number, random.choice(own)))
            start, end = random.choice([match.span() for match in re.finditer(field, data)] or [(0, 0)])
            data = data[:start] + value + data[end:]
        return data

    return make


def damaged_json(*values):
    def encoded(value):
        return value if isinstance(value, bytes) else json.dumps(value).encode()

    innermost = rb'(?<=[ :\[,])(?:"[^"]*"|[-\d][-+.e\d]*|true|false|null|\[\])(?=[,\]}])'
    in_general = damaged_text(innermost, [*map(encoded, values)], _JSON)
    # Whole objects and lists too, or nothing would be missing or of another shape.
    nested = damaged_text(rb"(?<=[ :\[,])[\[{][^\[\]{}]*[\]}]|^$", [b"", *map(encoded, values)], _JSON)

    def make(random):
        data = (nested if random.random() < 0.1 else in_general)(random)
        members = re.findall(rb'"\w+": ?[^,\[{]*,', data)
        return data.replace(random.choice(members), b"", 1) if members and random.random() < 0.2 else data

    return make
