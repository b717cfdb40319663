"""The one table of operations, which feeds HTTP, MQTT and OpenAPI."""

import importlib
import pkgutil

from noroshi_platform import operations
from noroshi_platform.operations.base import Operation


def _gather() -> dict[str, Operation]:
    """Return the `OPERATIONS` of every module in this package by name, in the order of their paths."""
    names = [module.name for module in pkgutil.iter_modules(operations.__path__, f"{operations.__name__}.")]
    modules = [importlib.import_module(name) for name in names if name != __name__]
    rows: list[Operation] = [row for module in modules for row in getattr(module, "OPERATIONS", ())]
    table = {row.name: row for row in sorted(rows, key=lambda row: row.path)}
    assert len(table) == len({row.route for row in rows}) == len(rows), "two rows share a name or a route"
    return table


TABLE = _gather()
