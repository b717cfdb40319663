"""UPER by pycrate's definitions. Only this package touches pycrate, whose type objects hold state.

Generated code does the everyday work, and a slower reader takes extensions. Whatever those give up on,
pycrate reads, writes or refuses.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from noroshi.asn1.extended import make_extended_reader
from noroshi.asn1.readers import make_reader
from noroshi.asn1.source import Definition
from noroshi.asn1.writers import make_writer
from noroshi.drops import DropError, Reason

# pycrate's values: a dict for a SEQUENCE, (name, value) for a CHOICE, (bits, length) for a BIT STRING.
Tree = Any

_MAX_DETAIL = 160
# Octets. On a longer message pycrate could hold the loop, only to say what is wrong with it.
_LONGEST_FOR_PYCRATE = 320
_PLAIN = frozenset((int, str, bool))


class TypeName(NamedTuple):
    file: str
    module: str
    name: str


@cache
def definition(name: TypeName) -> Definition:
    """A file takes up to 0.1 s to import, so it waits until a message needs it."""
    return getattr(getattr(import_module(f"pycrate_asn1dir.{name.file}"), name.module), name.name)


@cache
def reader(name: TypeName) -> Callable[[bytes], Tree]:
    return make_reader(definition(name))


@cache
def extended_reader(name: TypeName) -> Callable[[bytes], Tree]:
    return make_extended_reader(definition(name))


@cache
def writer(name: TypeName) -> Callable[[Tree], bytes]:
    return make_writer(definition(name))


def preload(name: TypeName) -> None:
    """Get ready to send."""
    writer(name)


def decode_uper(name: TypeName, data: bytes) -> Tree:
    try:
        return reader(name)(data)
    except (ValueError, IndexError):
        pass
    try:
        return extended_reader(name)(data)
    except (ValueError, IndexError) as error:
        if len(data) > _LONGEST_FOR_PYCRATE:
            problem = "an alternative does not exist" if isinstance(error, IndexError) else error
            raise DropError(Reason.BAD_MESSAGE, f"{name.name}: {problem}") from None
    return decode_by_pycrate(name, data)


def encode_uper(name: TypeName, value: Tree) -> bytes:
    try:
        return writer(name)(value)
    except (ValueError, LookupError, TypeError, AttributeError):
        return encode_by_pycrate(name, value)


def decode_by_pycrate(name: TypeName, data: bytes) -> Tree:
    from pycrate_core.charpy import Charpy, CharpyErr

    codec = definition(name)
    # One field out of range must not hide a whole car; the typed layer reads it as unavailable.
    codec._SAFE_BND = False
    try:
        codec.from_uper(Charpy(data))
        return codec.get_val()
    except CharpyErr:
        raise DropError(Reason.BAD_MESSAGE, f"the {name.name} ends too early") from None
    except Exception as error:  # Damaged input makes pycrate raise almost any type.
        raise DropError(Reason.BAD_MESSAGE, f"{name.name}: {ascii(str(error))[1:-1][:_MAX_DETAIL]}") from None
    finally:
        codec._SAFE_BND = True


def encode_by_pycrate(name: TypeName, value: Tree) -> bytes:
    return bytes(definition(name).to_uper(value))


def plain(value: Tree) -> Any:
    """The value in JSON's types: a CHOICE as a one-key object, bits as "0101", octets as hex."""
    kind = type(value)
    if kind is dict:
        return {
            _plain_name(key) if key[0] == "_" else key: item if type(item) in _PLAIN else plain(item)
            for key, item in value.items()
        }
    if kind is tuple and len(value) == 2:
        first, second = value
        if isinstance(first, str):
            return {_plain_name(first): plain(second)}
        if isinstance(first, int) and isinstance(second, int):
            return format(first, f"0{second}b") if second else ""
    if kind is list or kind is tuple:
        return [plain(item) for item in value]
    return value.hex() if kind is bytes else value


def _plain_name(name: str) -> str:
    return f"unknownExtension{name[5:]}" if name.startswith(("_ext_", "_unk_")) else name
