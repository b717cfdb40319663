"""Modules that are imported at their first use, so that builders can stand beside the client's types."""

import importlib
from typing import Any


class LazyModule:
    """A stand-in for a module that only a server needs.

    An import inside the builder would do as well, but costs a microsecond at each call.
    """

    def __init__(self, name: str) -> None:
        self._module_name = name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            # Tools that inspect a module's contents ask for such names, and must not cause the import.
            raise AttributeError(name)
        value = getattr(importlib.import_module(self._module_name), name)
        setattr(self, name, value)
        return value
