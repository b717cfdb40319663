"""Lists the keys of a config or scenario file, as lines of TOML that try each choice and bound."""

import json

import msgspec.inspect as mi

from released import internals


def trial_lines(kind):
    """Return every key of a kind of file, each with the lines that give it its choices and its bounds."""
    return dict(_trials(mi.type_info(internals.FILE_TYPES[kind]), ""))


def _trials(info, key):
    if isinstance(info, mi.StructType):
        for field in info.fields:
            yield from _trials(field.type, f"{key}.{field.encode_name}".lstrip("."))
    elif isinstance(info, mi.VarTupleType | mi.ListType) and isinstance(info.item_type, mi.StructType):
        yield from ((f"{key}.{field.encode_name}", []) for field in info.item_type.fields)
    else:
        yield key, [f"{key} = {json.dumps(value)}" for value in _values(info)]


def _values(info):
    match info:
        case mi.Metadata():
            return _values(info.type)
        case mi.UnionType():
            return [value for each in info.types for value in _values(each)]
        case mi.VarTupleType() | mi.ListType():
            return [values] if (values := _values(info.item_type)) else []
        case mi.LiteralType():
            return list(info.values)
        case mi.BoolType():
            return [False, True]
        case mi.IntType() | mi.FloatType():
            return [bound for bound in (info.ge, info.le) if bound is not None]
    return []


def read(kind, path):
    """Return what a file sets, with paths as the file gives them."""
    text = json.dumps(internals.read_file(kind, path))
    return json.loads(text.replace(f"{path.parent}/", ""))
