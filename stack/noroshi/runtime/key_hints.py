"""Works out what an unknown key was meant to be. A hint never points to a key with another meaning."""

import functools
from collections.abc import Collection, Iterator

from msgspec import inspect

from noroshi.runtime.plain_values import options_of
from noroshi.runtime.spelling import canonical, suggestion

KeyPath = tuple[str, ...]

# Any less, and "secret" would be taken for "security".
_LIKENESS = 0.75  # share of letters
_SHORTEST_STEM = 3  # letters

# Names that say nothing of their subject, so that two sections can mean different things by them.
GENERIC_NAMES = frozenset(
    canonical(name)
    for names in (
        "automatic backhaul basic bridge budget ca certificate channel enabled events frequency interface",
        "interval keep_alive key length lifetime margin max_distance max_range max_records method metres",
        "min_interval mode name near noise output password policy port power prefix private_key radius",
        "range rate requests seconds signals timeout tolerance type username version warn width",
    )
    for name in names.split()
)


def key_paths(kind: inspect.Type, path: KeyPath = ()) -> Iterator[KeyPath]:
    """Yield the path of every key and section of a Struct. The keys of a list's entries are left out."""
    for option in options_of(kind):
        if isinstance(option, inspect.StructType):
            for field in option.fields:
                yield (*path, field.name)
                yield from key_paths(field.type, (*path, field.name))


@functools.cache
def _places(root: type) -> dict[str, list[tuple[KeyPath, bool]]]:
    """Return the paths at which each canonical name is a key, and whether it is a section there."""
    paths = list(key_paths(inspect.type_info(root)))
    sections = {path[:-1] for path in paths}
    places: dict[str, list[tuple[KeyPath, bool]]] = {}
    for path in paths:
        places.setdefault(canonical(path[-1]), []).append((path, path in sections))
    return places


def proper_place(key: str, is_table: bool, section: KeyPath, root: type) -> KeyPath | None:
    """Return the path of the key that was meant, if `key` was only written at the wrong depth.

    That is in a section around `section`, or in just one of those within it. It is never in a section beside
    it: whoever writes `certificate` under [api] means the API's, and not the broker's.
    """
    fitting = [path for path, is_section in _places(root).get(canonical(key), ()) if is_section == is_table]
    around = [path for path in fitting if path[:-1] == section[: len(path) - 1]]
    within = [path for path in fitting if path[: len(section)] == section]
    if around:
        return max(around, key=len)
    return within[0] if len(within) == 1 else None


def misspelt(key: str, names: Collection[str], root: type) -> str:
    """Return a did-you-mean among a section's `names`, or "" if none is near."""
    name = canonical(key)
    # A word that is right elsewhere is no slip of the hand, though it may lack a plural's s.
    if name in GENERIC_NAMES or name in _places(root):
        return suggestion(key, [each for each in names if each == f"{name}s"])
    longer = [each for each in names if each.startswith(name) or each.endswith(f"_{name}")]
    if len(longer) == 1 and len(name) >= _SHORTEST_STEM:
        return f"; did you mean {longer[0]!r}?"
    return suggestion(key, names, _LIKENESS)
