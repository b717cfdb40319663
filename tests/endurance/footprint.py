"""How much a station holds, found by walking its objects, so that no table can be overlooked."""

import gc
import sys
from collections import Counter, deque
from types import FunctionType, ModuleType


def reachable(root):
    """Without code and globals. A function counts only for what it has captured."""
    seen, waiting = {id(root)}, [root]
    while waiting:
        yield (each := waiting.pop())
        is_function = isinstance(each, FunctionType)
        for held in (each.__closure__, each.__defaults__) if is_function else gc.get_referents(each):
            if id(held) not in seen and not isinstance(held, type | ModuleType):
                seen.add(id(held))
                waiting.append(held)


def octets(root):
    return sum(map(sys.getsizeof, reachable(root)))


def table_sizes(root):
    """For each attribute of our classes that is a collection, its entries in all instances together."""
    sizes = Counter()
    for each in reachable(root):
        if type(each).__module__.startswith("noroshi."):
            slots = (name for kind in type(each).__mro__ for name in getattr(kind, "__slots__", ()))
            for name in (*getattr(each, "__dict__", ()), *slots):
                if isinstance(value := getattr(each, name, None), dict | list | set | deque):
                    sizes[f"{type(each).__name__}.{name}"] += len(value)
    return sizes
