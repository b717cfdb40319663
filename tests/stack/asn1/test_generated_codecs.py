"""The generated UPER readers and writers against pycrate, from whose definitions they are made."""

import contextlib
import copy
from random import Random

import pytest

from noroshi import DropError
from noroshi.asn1 import codec as asn1
from noroshi.asn1.codec import TypeName
from noroshi.wire.dissect import dissect
from noroshi_tools.captures.files import read_records
from noroshi_tools.captures.link_types import to_ethernet
from support.effort import examples
from support.needs import data, data_names

FILES = {"CAM": "ITS_CAM_2", "DENM": "ITS_DENM_3"} | dict.fromkeys(
    ("SPATEM", "MAPEM", "IVIM", "SREM", "SSEM"), "ITS_IS"
)


def type_name(name, version=2):
    return TypeName(FILES[name] if version == 2 else "ITS", f"{name}_PDU_Descriptions", name)


TYPES = [type_name(name, version) for name in FILES for version in (1, 2)]
each_type = pytest.mark.parametrize("name", TYPES, ids=lambda name: f"{name.file}.{name.name}")


class RareError(Exception):
    """The value would need a type that is left to pycrate."""


def within(constraint, random, most=None):
    if not constraint or constraint.rdyn is None or len(constraint.root) > 1:
        raise RareError
    high = constraint.ub if most is None else max(constraint.lb, min(constraint.ub, most))
    return random.choice((constraint.lb, high, random.randint(constraint.lb, high)))


def value_of(definition, random, fullness, above=()):
    """Any value without extensions, which the generated code must handle by itself."""
    if definition._cont is not None and id(definition._cont) in above:
        raise RareError

    def inner(part):
        return value_of(part, random, fullness, (*above, id(definition._cont)))

    match definition.TYPE:
        case "NULL":
            return 0
        case "BOOLEAN":
            return random.random() < 0.5
        case "INTEGER" if not definition._const_tab:
            return within(definition._const_val, random)
        case "ENUMERATED":
            return random.choice(definition._root)
        case "BIT STRING":
            length = within(definition._const_sz, random)
            return random.getrandbits(length), length
        case "OCTET STRING":
            return random.randbytes(within(definition._const_sz, random))
        case "IA5String":
            return "".join(chr(random.randrange(127)) for _ in range(within(definition._const_sz, random)))
        case "SEQUENCE OF":
            most = 40 if random.random() < 0.1 / len(above) else 2
            return [inner(definition._cont) for _ in range(within(definition._const_sz, random, most))]
        case "CHOICE":
            for name in random.sample(definition._root, len(definition._root)):
                with contextlib.suppress(RareError):
                    return name, inner(definition._cont[name])
        case "SEQUENCE":
            value = {}
            for name in definition._root:
                part = definition._cont[name]
                if name not in definition._root_opt:
                    value[name] = inner(part)
                elif part._def is not None and random.random() < 0.5:
                    value[name] = part._def
                elif random.random() < fullness:
                    with contextlib.suppress(RareError):
                        value[name] = inner(part)
            return value
    raise RareError


def values(name, count):
    random = Random(str(name))
    return [value_of(asn1.definition(name), random, random.random()) for _ in range(count)]


def outcome(decode, name, octets):
    try:
        return repr(decode(name, octets))
    except DropError as error:
        return error.reason, error.detail


@each_type
def test_generated_values_are_written_and_read_as_pycrate_does(name):
    for value in values(name, examples(120)):
        octets = asn1.writer(name)(value)
        assert octets == asn1.encode_by_pycrate(name, copy.deepcopy(value))
        # As text, so that the order of keys counts, and True is not 1.
        assert repr(asn1.reader(name)(octets)) == repr(asn1.decode_by_pycrate(name, octets))


@each_type
def test_damage_is_read_or_refused_as_pycrate_does(name):
    random, refused = Random(1), 0
    count = examples(40)
    for value in values(name, count):
        octets = asn1.writer(name)(value)[:300]
        flipped = (int.from_bytes(octets) ^ 1 << random.randrange(8 * len(octets)) for _ in range(6))
        cut = octets[: random.randrange(len(octets))]
        for each in (*(bits.to_bytes(len(octets)) for bits in flipped), cut, octets[:-1], octets + b"\xff"):
            theirs = outcome(asn1.decode_by_pycrate, name, each)
            assert outcome(asn1.decode_uper, name, each) == theirs
            refused += isinstance(theirs, tuple)
    assert count < refused < 8.5 * count


def places(value):
    children = value.items() if isinstance(value, dict) else enumerate(value)
    for key, child in children:
        if not isinstance(value, tuple):
            yield value, key
        if isinstance(child, dict | list | tuple):
            yield from places(child)


def written(encode, name, value):
    try:
        return encode(name, copy.deepcopy(value))
    except Exception as error:
        return type(error)


@each_type
def test_a_wrong_value_is_written_or_refused_as_pycrate_does(name):
    random, refused = Random(2), 0
    for value in values(name, 60):
        holder, key = random.choice(list(places(value)))
        if isinstance(holder, dict) and random.random() < 0.3:
            holder[random.choice(("misspelt", "_ext_0"))] = random.choice((holder.pop(key), b"\1"))
        else:
            holder[key] = random.choice((-(2**40), 2**40, 200, -1, 1.5, None, "é", "_ext_1", (9, 2), {}, []))
        theirs = written(asn1.encode_by_pycrate, name, value)
        assert written(asn1.encode_uper, name, value) == theirs
        refused += not isinstance(theirs, bytes)
    assert refused > 30


def test_every_captured_message_is_read_and_written_as_pycrate_does():
    seen = by_generated_code = 0
    for capture in data_names("captures/*.pcap*"):
        for record in read_records(data(capture)):
            with contextlib.suppress(DropError):
                parts = dissect(to_ethernet(record))
                if parts.message and parts.message.body and parts.message.type.upper() in FILES:
                    name = type_name(parts.message.type.upper(), parts.message.version)
                    tree = asn1.decode_by_pycrate(name, parts.segment.payload)
                    assert repr(parts.message.tree) == repr(tree)
                    assert written(asn1.encode_uper, name, tree) == written(
                        asn1.encode_by_pycrate, name, tree
                    )
                    seen += 1
                    with contextlib.suppress(ValueError):
                        by_generated_code += asn1.reader(name)(parts.segment.payload) == tree
    assert by_generated_code > 0.95 * seen > 50
