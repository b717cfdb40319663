"""Describes the public Python names and the command line, and compares a release's with today's."""

import ast
import enum
import inspect
import pkgutil
import typing

import msgspec

from released import internals

# Modules whose whole `__all__` is public.
MODULES = ("noroshi", "noroshi_platform.client", "noroshi_tools.scapy_layers")
# What else the manual names: each module or class, with those of its members that it shows.
SHOWN = {
    "noroshi.Area": "circle",
    "noroshi.Service": """ports start on_delivered on_new_identity report send after every
        now fix station_id role ldm random""",
    "noroshi.Station": """set_fix set_signals receive send raise_hazard update_hazard end_hazard advance
        next_wake take_transmissions take_events detect receive_report change_pseudonym station_id address""",
    "noroshi.geonet.forwarding": "Forwarding",
    "noroshi.geonet.forwarding.Forwarding": "originate relay heard_again heard_neighbour trailer",
    "noroshi.geonet.router": "FORWARDING_MODES",
    "noroshi.station": "SERVICES ROADSIDE_SERVICES",
    "noroshi_platform.client.Client": """status objects hazards links signals junctions raise_hazard
        update_hazard end_hazard send detect events request""",
    "noroshi_platform.credentials": "load_trust load_credentials",
    "noroshi_platform.errors": "UserError",
    "noroshi_platform.radios": "make_radio",
    "noroshi_platform.radios.base": "Radio",
    "noroshi_platform.radios.base.Radio": """open close check set_address owns_address kind
        _transmit _listen _deliver _end_turn""",
    "noroshi_platform.radios.t109.bare_udp": "BareUdpRadio from_air to_air stand_in_address",
    "noroshi_platform.radios.udp": "UdpRadio",
    "noroshi_tools.cli": "main",
    "noroshi_tools.studies": "NAMES",
}
# Only the station makes these, so their constructors are not public.
_NOT_CALLED = ("noroshi.Service", "noroshi.geonet.forwarding.Forwarding")
_PLAIN = (bool, int, float, str, bytes, tuple, type(None))


def public_names():
    """Return the dotted path of everything public."""
    exported = {module: pkgutil.resolve_name(module).__all__ for module in MODULES}
    shown = {owner: members.split() for owner, members in SHOWN.items()}
    return sorted(f"{owner}.{name}" for owner, names in (exported | shown).items() for name in names)


def describe(path):
    """Return what a program may rely on in the object at a dotted path. Raises if there is none."""
    value = pkgutil.resolve_name(path)
    facts = {}
    if inspect.isfunction(value) or inspect.ismethod(value):
        facts["call"] = _signature(value)
        facts["is"] = "async" if inspect.iscoroutinefunction(value) else "function"
        if keywords := _unpacked_keywords(value):
            facts["has"] = keywords
        if path.startswith("noroshi_platform.client.") and (fields := _answer_fields(value)):
            facts["returns"] = fields
    elif isinstance(value, enum.EnumMeta):
        facts["has"] = [f"{name}={member.value}" for name, member in value.__members__.items()]
    elif inspect.isclass(value):
        facts = _describe_class(path, value)
    elif isinstance(value, dict | tuple | list) and all(isinstance(each, str) for each in value):
        facts["has"] = list(value)
    elif isinstance(value, property):
        facts["is"] = "attribute"
    return {key: " ".join(each) if isinstance(each, list) else each for key, each in facts.items() if each}


def _describe_class(path, kind):
    if hasattr(kind, "fields_desc"):
        return {"has": [field.name for field in kind.fields_desc]}
    facts = {}
    if path not in _NOT_CALLED and (issubclass(kind, msgspec.Struct) or inspect.isfunction(kind.__init__)):
        facts["call"] = _signature(kind)
    if issubclass(kind, msgspec.Struct):
        is_answer = path.startswith("noroshi_platform.client.")
        facts["has"] = list(dict.fromkeys(_attributes(kind))) if is_answer else list(kind.__struct_fields__)
        if is_answer and not path.endswith((".Area", ".Detection")):
            del facts["call"]
    public = ("Event", "ClientError")
    facts["bases"] = [
        base.__name__
        for base in kind.__mro__[1:-1]
        if base.__module__ == "builtins" or base.__name__ in public
    ]
    return facts


def _attributes(hint, prefix=""):
    """Yield the dotted attributes of the Structs within a type."""
    if inspect.isclass(hint) and issubclass(hint, msgspec.Struct):
        for field in msgspec.structs.fields(hint):
            yield prefix + field.name
            yield from _attributes(field.type, f"{prefix}{field.name}.")
    for argument in typing.get_args(hint):
        yield from _attributes(argument, prefix)


def _hints(function):
    try:
        return typing.get_type_hints(function)
    except NameError:  # It names a type that is imported only for the type checker.
        return function.__annotations__


def _answer_fields(function):
    return [name for name in _attributes(_hints(function).get("return")) if "." not in name]


def _unpacked_keywords(function):
    """Return the keywords that a function takes, if it has `**options: Unpack[...]` or keyword-only ones."""
    parameters = inspect.signature(function).parameters.values()
    keywords = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for hint in _hints(function).values():
        if typing.get_origin(hint) is typing.Unpack:
            keywords += typing.get_args(hint)[0].__annotations__
    return keywords


def _signature(function):
    """Return the parameters as source text, with `...` for a default that is no plain value."""

    def plain(parameter):
        default = parameter.default
        if default is not parameter.empty and (type(default) not in _PLAIN or not _is_literal(default)):
            default = ...
        return parameter.replace(default=default, annotation=parameter.empty)

    parameters = map(plain, inspect.signature(function).parameters.values())
    return str(inspect.Signature(list(parameters))).replace("=Ellipsis", "=...")


def _is_literal(value):
    try:
        return ast.literal_eval(repr(value)) == value
    except (ValueError, SyntaxError):
        return False


def name_faults(path, old):
    """Yield each way in which a program that used this name would now fail."""
    try:
        new = describe(path)
    except (ImportError, AttributeError) as error:
        yield f"{path} is missing ({error})"
        return
    for key in ("has", "returns", "bases"):
        today = new.get(key, "").split()
        yield from (
            f"{path} no longer {key}: {each}" for each in old.get(key, "").split() if each not in today
        )
    if old.get("is") in ("function", "async") and new.get("is") != old["is"]:
        yield f"{path} was of the kind {old['is']} and is of the kind {new.get('is')}"
    elif old.get("is") == "attribute" and "call" in new:
        yield f"{path} was an attribute and must now be called"
    elif "call" in old:
        yield from (f"{path}: {fault}" for fault in call_faults(old["call"], new.get("call", "()")))


def call_faults(old_text, new_text):
    """Yield each way in which a call that fitted the old signature does not fit the new, or differs."""
    old, new = (ast.parse(f"def f{text}: pass").body[0].args for text in (old_text, new_text))
    old_defaults, new_defaults = _defaults(old), _defaults(new)
    places = [each.arg for each in new.posonlyargs + new.args]
    keywords = [each.arg for each in new.args + new.kwonlyargs]
    for index, each in enumerate(old.posonlyargs + old.args):
        if places[index : index + 1] != [each.arg]:
            yield f"{each.arg} is no longer parameter {index + 1} in {new_text}"
    for each in old.args + old.kwonlyargs:
        if each.arg not in keywords:
            yield f"{each.arg} is no longer a keyword"
    if old.vararg and not new.vararg:
        yield f"*{old.vararg.arg} is missing"
    for name, default in new_defaults.items():
        if default is None and old_defaults.get(name, "absent") is not None:
            yield f"{name} is now required"
        elif old_defaults.get(name) not in (None, "...", default):
            yield f"the default of {name} was {old_defaults[name]} and is {default}"


def _defaults(arguments):
    """Return each parameter's default as text, or None if it is required."""
    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    pairs = zip(positional + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
    return {each.arg: default and ast.unparse(default) for each, default in pairs}


def commands(command=None, name="noroshi"):
    """Return each command's flags and numbered arguments, with the words that say how each is given."""
    command = command or internals.root_command()
    found = {name: {}}
    arguments = 0
    for parameter in command.params:
        words = ["switch" if getattr(parameter, "is_flag", False) else "value"]
        words += ["repeatable"] * (parameter.multiple or parameter.nargs == -1)
        words += ["optional"] * (not parameter.required)
        spellings = parameter.opts + parameter.secondary_opts
        if parameter.param_type_name == "argument":
            arguments += 1
            spellings = [f"argument {arguments}"]
        found[name] |= dict.fromkeys(spellings, " ".join(words))
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found
