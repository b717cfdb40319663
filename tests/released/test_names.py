"""Released Python names, import paths, commands and flags are still there, and take the same arguments."""

import pkgutil

import pytest

from released import names
from released.records import RELEASES, assert_none, read


def test_there_is_a_release_to_hold():
    assert RELEASES


def test_python_names_keep_their_signatures_and_members(release):
    recorded = read(release / "python.json")
    assert_none(fault for path, facts in recorded.items() for fault in names.name_faults(path, facts))


def test_star_imports_give_every_name(release):
    paths = (path.rpartition(".") for path in read(release / "python.json"))
    assert_none(
        f"{module}.__all__ lacks {name}"
        for module, _, name in paths
        if module in names.MODULES and name not in pkgutil.resolve_name(module).__all__
    )


def command_faults(name, old, new):
    for flag, words in old.items():
        if flag not in new:
            yield f"`{name}` has lost {flag}"
        elif not set(words.split()) <= set(new[flag].split()):
            yield f"`{name}` {flag} was `{words}` and is `{new[flag]}`"
    yield from (f"`{name}` now needs {flag}" for flag in new.keys() - old if "optional" not in new[flag])


def test_commands_keep_their_flags(release):
    recorded, today = read(release / "commands.json"), names.commands()
    assert_none(f"`{name}` is missing" for name in recorded if name not in today)
    assert_none(fault for name, old in recorded.items() for fault in command_faults(name, old, today[name]))


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("(a, b=1, d=None, *, c=2, e=3)", True),
        ("(a=0, b=1, c=2)", True),
        ("(b, a=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, /, b=1, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_a_signature_may_only_grow(new, fits):
    faults = list(names.call_faults("(a, b=1, *, c=2)", new))
    assert (not faults) == fits, faults
