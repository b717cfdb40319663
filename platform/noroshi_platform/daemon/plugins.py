"""The user's own services, from the Python files that a scenario names."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from noroshi.services.base import Service
from noroshi_platform.errors import UserError


def _split(spec: str) -> tuple[Path, str]:
    file, colon, name = spec.rpartition(":")
    return (Path(file), name) if colon and name.isidentifier() else (Path(spec), "")


def load_services(specs: Sequence[str]) -> list[type[Service]]:
    """Each is FILE.py, for every service that it defines, or FILE.py:Name."""
    modules: dict[Path, ModuleType] = {}
    services = []
    for path, name in map(_split, specs):
        if path not in modules:
            modules[path] = _load(path, f"noroshi_service_{len(modules)}")
        found = [
            value
            for key, value in vars(modules[path]).items()
            if isinstance(value, type)
            and issubclass(value, Service)
            and (key == name if name else value.__module__ == modules[path].__name__)
        ]
        if not found:
            wanted = f"class {name}" if name else "class"
            raise UserError(f"{path} has no {wanted} derived from noroshi.Service")
        services += found
    for service in services:
        if not isinstance(service.ports, tuple | list) or not all(
            type(port) is int for port in service.ports
        ):
            raise UserError(f"{service.__name__}.ports must be a tuple of numbers, as in ports = (5000,)")
    return services


def _load(path: Path, name: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise UserError(f"there is no Python file {path}; name a service as FILE.py or FILE.py:Class")
    # As for a script, the files beside it can be imported.
    sys.path.append(str(path.absolute().parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except SyntaxError as error:
        raise UserError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from None
    return module


@contextmanager
def naming_user_code(specs: Sequence[str]) -> Iterator[None]:
    """An exception that came through one of these files becomes one line that says where."""
    files = {_split(spec)[0].absolute() for spec in specs}
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        ours = [each for each in traceback.extract_tb(error.__traceback__) if Path(each.filename) in files]
        if not ours:
            raise
        where = f"{ours[-1].filename}, line {ours[-1].lineno}, in {ours[-1].name}"
        raise UserError(f"{where}: {type(error).__name__}: {error}") from None
