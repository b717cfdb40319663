"""Reads and checks what a service's class declares: its name, its settings and what it wants to hear."""

import copy
import dataclasses
import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from msgspec import Struct

from noroshi.messages.registry import TYPE_NAMES
from noroshi.runtime.spelling import canonical, suggestion
from noroshi.runtime.typed_input import InvalidValueError, build
from noroshi.services.base import Service, Share, is_deferred

_HOOKS = (
    "start",
    "on_delivered",
    "on_message",
    "on_fix",
    "holds_identity",
    "on_new_identity",
    "basic_message_junction",
    "basic_message_entry",
    "report",
)
_DECLARED = (*_HOOKS, "ports", "message_types", "channel_share")
_LIKENESS = 0.93  # share of letters; any lower, and `reports` or `started` would count as a slip


class DeclaredService(NamedTuple):
    """A user's service, ready to start."""

    name: str
    kind: type[Service]
    settings: Any


def declare(
    kinds: Sequence[type[Service]], settings: Mapping[str, Mapping[str, Any]]
) -> list[DeclaredService]:
    """Give each service its name and its settings. Raises ValueError, or InvalidValueError for a setting."""
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, Service)):
            raise ValueError(f"services takes subclasses of noroshi.Service, not {kind!r:.80}")
    names = names_of(kinds)
    tables = _tables_by_name(names, settings)
    return [
        DeclaredService(name, kind, _settings_of(kind, name, tables.get(name)))
        for name, kind in zip(names, kinds, strict=True)
    ]


def names_of(kinds: Sequence[type[Service]]) -> list[str]:
    """Return each class's name in lower case. A second of the same name is NAME_2, and so on."""
    names: list[str] = []
    for kind in kinds:
        name = kind.__name__.lower()
        spellings = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        names.append(next(each for each in spellings if each not in names))
    return names


def check_hooks(kind: type[Service]) -> None:
    """Raise ValueError for a service that cannot be made, or that has a hook which would never run."""
    title = kind.__name__
    if not _takes(kind.__init__, 3):
        raise ValueError(f"{title} is made by the station; move the work of its __init__ to start(self)")
    for hook in _HOOKS:
        if is_deferred(getattr(kind, hook)):
            raise ValueError(f"{title}.{hook} would never run; write a plain def, with no async or yield")


def check_wishes(service: Service | type[Service]) -> None:
    """Raise ValueError unless `ports`, `message_types` and `channel_share` have a plain meaning."""
    title = (service if isinstance(service, type) else type(service)).__name__
    ports = service.ports
    if not _is_collection(ports) or not all(isinstance(port, int) and 0 <= port < 2**16 for port in ports):
        raise ValueError(f"{title}.ports must be a tuple of numbers up to 65535, as in ports = (5000,)")
    if not _is_collection(service.message_types):
        raise ValueError(f'{title}.message_types must be a tuple of names, as in message_types = ("cam",)')
    for name in service.message_types:
        if name not in TYPE_NAMES:
            hint = suggestion(str(name), TYPE_NAMES) or f"; the types are {', '.join(TYPE_NAMES)}"
            raise ValueError(f"{title}.message_types has the unknown type {name!r}{hint}")
    if service.channel_share not in get_args(Share):
        raise ValueError(f"{title}.channel_share must be one of {', '.join(get_args(Share))}")


def likely_slips(kind: type[Service]) -> Iterator[str]:
    """Yield a warning for each thing in a service's class that is allowed, but is probably a mistake."""
    title = kind.__name__
    unused = [name for name in _DECLARED if getattr(kind, name) is getattr(Service, name)]
    for name in sorted(set(dir(kind)) - set(dir(Service))):
        if name == "on_start" and "start" in unused:
            yield f"{title}.on_start is never called; did you mean 'start'?"
        elif not name.startswith("_") and (hint := suggestion(name, unused, _LIKENESS)):
            yield f"{title}.{name} means nothing to the station{hint}"
    for wish, hook in (("ports", "on_delivered"), ("message_types", "on_message")):
        if hook in unused and getattr(kind, wish):
            yield f"{title} has {wish}, but no {hook} to take them"
    for hook in _HOOKS:
        wanted = list(inspect.signature(getattr(Service, hook)).parameters)
        if inspect.isfunction(own := inspect.getattr_static(kind, hook)) and not _takes(own, len(wanted)):
            yield f"{title}.{hook} cannot be called as {hook}({', '.join(wanted)})"


def _takes(function: Callable[..., object], count: int) -> bool:
    """Say whether a function can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    return True


def _is_collection(value: object) -> bool:
    return isinstance(value, tuple | list | set | frozenset | range)


def _tables_by_name(
    names: list[str], settings: Mapping[str, Mapping[str, Any]]
) -> dict[str, Mapping[str, Any]]:
    """Match each table [service.NAME] to its service, in any letter case and with any hyphens."""
    tables: dict[str, Mapping[str, Any]] = {}
    for written, table in settings.items():
        path = ("service", written)
        alike = (each for each in names if canonical(each) == canonical(written))
        name = written if written in names else next(alike, None)
        if name is None:
            known = f"; the services are {', '.join(names)}" if names else "; name its class under services"
            problem = f"there is no service {written!r}{suggestion(written, names) or known}"
            raise InvalidValueError(problem, path)
        if name in tables:
            raise InvalidValueError(f"[service.{name}] is set twice; keep one", path)
        if not isinstance(table, Mapping):
            raise InvalidValueError(f"service.{written} must be a table, as in [service.{name}]", path)
        tables[name] = table
    return tables


def _settings_of(kind: type[Service], name: str, table: Mapping[str, Any] | None) -> Any:
    path = ("service", name)
    if kind.settings is not Service.settings:
        if table:
            problem = f"{kind.__name__} sets `settings` itself, so it would never see [service.{name}]"
            raise InvalidValueError(f"{problem}; declare a type, as in `settings: MySettings`", path)
        return None
    # A copy, since every station of a simulation is given the same table.
    values = copy.deepcopy(dict(table or {}))
    declared = _settings_type(kind)
    if declared is not None and not _is_record(declared):
        if table and not issubclass(declared, Mapping):
            raise InvalidValueError(f"{declared.__name__} cannot hold settings; make it a @dataclass", path)
        declared = None
    try:
        return values if declared is None else build(declared, values, path)
    except (TypeError, NameError) as error:
        raise InvalidValueError(f"{kind.__name__}.settings cannot be read: {error}", path) from None


def _settings_type(kind: type[Service]) -> type | None:
    """Return the class with which a service annotates `settings`, if any."""
    for owner in kind.__mro__:
        if "settings" not in (annotations := inspect.get_annotations(owner)):
            continue
        declared = annotations["settings"]
        if isinstance(declared, str):
            # As with `from __future__ import annotations`.
            scope = vars(inspect.getmodule(owner) or owner) | vars(owner)
            if declared.isidentifier() and declared not in scope and declared != "dict":
                raise ValueError(f"{kind.__name__}.settings names {declared}, which its module lacks")
            declared = scope.get(declared)
        return declared if isinstance(declared, type) and declared is not Any else None
    return None


def _is_record(kind: type) -> bool:
    return issubclass(kind, Struct | tuple) or dataclasses.is_dataclass(kind)
