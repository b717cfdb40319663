"""Marks each test with what it starts, and fails one that starts something without the marker."""

import functools
import inspect
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import CodeType

import pytest

# In the order in which their files start, so that the short ones fill the end of a run.
MARKERS = ("guest", "browser", "daemon", "slow")

_TESTS = Path(__file__).parents[1]
_MARKER_OF_PROGRAM = {"mosquitto": "daemon", "gpsd": "daemon", "gpsfake": "daemon", "vmrun": "guest"}
_MARKER_OF_COMMAND = {"run": "daemon", "t109-emulator": "daemon", "hwsim": "guest"}
_marker_of_helper = {}
# The markers of the test that is running. Outside a test nothing is refused.
_allowed = set(MARKERS)


def starts(marker):
    """Declare that a helper function or class starts a "daemon", a "browser" or a "guest"."""

    def declare(helper):
        _marker_of_helper[helper] = marker
        return helper

    return declare


def markers_of(item):
    """Return which of `MARKERS` a test has."""
    return {marker.name for marker in item.iter_markers()} & set(MARKERS)


def mark(item):
    """Give a test the marker of each helper that it or its fixtures name, directly or through others."""
    fixtures = (each.func for named in item._fixtureinfo.name2fixturedefs.values() for each in named)
    for marker in set().union(*map(_started_by, (item.function, *fixtures))):
        item.add_marker(marker)


@functools.cache
def _started_by(function):
    seen = {function}
    waiting = [function]
    while waiting:
        found = set(_helpers_named_by(waiting.pop())) - seen
        seen |= found
        waiting += found
    return set(map(_marker_of, seen)) - {None}


@functools.cache
def _marker_of(helper):
    """Return a helper's declared marker, or else that of a command line which it puts together."""
    if helper in _marker_of_helper:
        return _marker_of_helper[helper]
    if inspect.isfunction(helper) and "COMMAND" in helper.__code__.co_names:
        return next(filter(None, map(_MARKER_OF_COMMAND.get, helper.__code__.co_consts)), None)
    return None


@functools.cache
def _helpers_named_by(helper):
    if inspect.isclass(helper):
        found = [*vars(helper).values(), *helper.__bases__]
    else:
        names = set(_names_in(helper.__code__))
        found = [getattr(helper, "__wrapped__", None), *map(helper.__globals__.get, names)]
        modules = [each for each in found if inspect.ismodule(each) and _is_ours(each.__name__)]
        found += (vars(module).get(name) for module in modules for name in names)
    helpers = (each for each in found if inspect.isfunction(each) or inspect.isclass(each))
    return [each for each in helpers if _is_ours(each.__module__)]


def _is_ours(module_name):
    return module_name.partition(".")[0] in _folders()


@functools.cache
def _folders():
    return {"tests", *(path.stem for path in _TESTS.iterdir())}


def _names_in(code):
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@contextmanager
def allowing(markers):
    """Within the block, only what these markers name may be started."""
    before = set(_allowed)
    _allowed.intersection_update(markers)
    _allowed.update(markers)
    try:
        yield
    finally:
        _allowed.intersection_update(before)
        _allowed.update(before)


def require(marker):
    """Fail the running test unless it has the marker. A guest or a browser comes with daemons."""
    if not _allowed & ({"daemon", "browser", "guest"} if marker == "daemon" else {marker}):
        pytest.fail(f"this test starts a {marker}: use a helper that says so, or @pytest.mark.{marker}")


def check_processes():
    """From now on, check the markers whenever a process is started, by whichever helper."""
    start = subprocess.Popen.__init__

    @functools.wraps(start)
    def checked(self, args, *more, **options):
        words = [Path(str(word)).name for word in args] if isinstance(args, list | tuple) else []
        needed = {_MARKER_OF_PROGRAM.get(word) for word in words[:2]}
        if "noroshi_tools" in words[:-1]:
            needed.add(_MARKER_OF_COMMAND.get(words[words.index("noroshi_tools") + 1]))
        for marker in needed - {None}:
            require(marker)
        start(self, args, *more, **options)

    subprocess.Popen.__init__ = checked
