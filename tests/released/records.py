"""The releases' folders, and the comparisons that the tests share."""

import json
import math
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/python.json"))


def read(path):
    """Return a JSON file's value."""
    return json.loads(path.read_text())


def write(path, value):
    """Write a JSON file with one value on each line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value, indent=1) + "\n")


def assert_none(faults):
    """Fail with every fault on a line of its own."""
    __tracebackhide__ = True
    if faults := list(faults):
        raise AssertionError(f"{len(faults)} released promise(s) broken:\n" + "\n".join(faults))


def differences(old, new, where=""):
    """Yield each released JSON value that is missing or has changed. An object may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is missing"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif not _is_same(old, new):
        yield f"{where} was {old!r} and is {new!r}"


def _is_same(old, new):
    if isinstance(old, bool) != isinstance(new, bool):
        return False
    if isinstance(old, float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=1e-11, abs_tol=1e-9)
    return old == new
