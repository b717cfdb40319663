"""How much a station holds, found by walking its objects, so that no table can be overlooked."""

import gc
import sys
from collections import Counter, deque
from types import FunctionType, ModuleType

# Every table has such parts, which count under the name of their table.
_PARTS = ("noroshi.runtime.admission", "noroshi.ldm.expiry", "noroshi.ldm.grid")


def reachable(root):
    """Each object, with the name of the class of ours that holds it, or that it is.

    Without code and globals. A function counts only for what it has captured.
    """
    seen, waiting = {id(root)}, [(root, "")]
    while waiting:
        each, owner = waiting.pop()
        if type(each).__module__.startswith("noroshi.") and type(each).__module__ not in _PARTS:
            owner = type(each).__name__
        yield each, owner
        is_function = isinstance(each, FunctionType)
        for held in (each.__closure__, each.__defaults__) if is_function else gc.get_referents(each):
            if id(held) not in seen and not isinstance(held, type | ModuleType):
                seen.add(id(held))
                waiting.append((held, owner))


def octets(root):
    return sum(sys.getsizeof(each) for each, _ in reachable(root))


def table_sizes(root):
    """For each attribute of our classes that is a collection, its entries in all instances together."""
    sizes = Counter()
    for each, owner in reachable(root):
        if type(each).__module__.startswith("noroshi."):
            slots = (name for kind in type(each).__mro__ for name in getattr(kind, "__slots__", ()))
            for name in (*getattr(each, "__dict__", ()), *slots):
                if isinstance(value := getattr(each, name, None), dict | list | set | deque):
                    sizes[f"{owner}.{name}"] += len(value)
    return sizes
