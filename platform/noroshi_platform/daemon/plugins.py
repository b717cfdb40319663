"""Loads users' own services, from the files and modules that station.toml or a scenario names."""

import importlib
import importlib.util
import logging
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from noroshi.runtime.spelling import suggestion
from noroshi.runtime.typed_input import InvalidValueError
from noroshi.services.base import Service
from noroshi.services.declarations import check_hooks, check_wishes, declare, likely_slips
from noroshi_platform.config.services import ServiceSettings, ServiceSpec
from noroshi_platform.errors import UserError, blaming, cause, printable

log = logging.getLogger(__name__)

_FORMS = "name a service as FILE.py, FILE.py:Class or package.module:Class"


def load_services(specs: Sequence[str], settings: ServiceSettings) -> list[type[Service]]:
    """Import the services that `specs` name, and check them and their settings. Raises UserError."""
    modules: dict[Path, ModuleType] = {}
    services: list[type[Service]] = []
    with blaming("services"):
        for spec in map(ServiceSpec.parse, specs):
            if spec.source not in modules:
                modules[spec.source] = _import(spec, f"noroshi_service_{len(modules)}")
            services += _services_in(modules[spec.source], spec)
    try:
        for service in services:
            check_hooks(service)
            check_wishes(service)
        declare(services, settings)
    except ValueError as error:
        with blaming(*(error.path if isinstance(error, InvalidValueError) else ("services",))):
            raise UserError(printable(str(error))) from None
    for service in dict.fromkeys(services):
        for slip in likely_slips(service):
            log.warning("%s", slip)
    return services


def _services_in(module: ModuleType, spec: ServiceSpec) -> list[type[Service]]:
    """Return the class that the entry names, or else every service that the module defines."""
    services = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Service) and value is not Service
    }
    if spec.class_name in services:
        return [services[spec.class_name]]
    if spec.class_name is not None:
        hint = suggestion(spec.class_name, services)
        raise UserError(f"{spec.title} has no class {spec.class_name} derived from noroshi.Service{hint}")
    defined = [value for value in dict.fromkeys(services.values()) if value.__module__ == module.__name__]
    if not defined:
        raise UserError(f"{spec.title} has no class derived from noroshi.Service")
    return defined


def _import(spec: ServiceSpec, name_of_a_file: str) -> ModuleType:
    # As for a script, what lies beside it can be imported.
    if (folder := str(spec.source.absolute().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        return _import_module(spec.title) if spec.is_module else _import_file(spec.source, name_of_a_file)
    except UserError:
        raise
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise UserError(f"{error.filename or spec.title}{line}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if frame.filename.startswith(folder) and frame.filename != __file__]
        ours = ours or [frame for frame in frames if frame.name == "<module>"]
        if not ours and isinstance(error, OSError):
            raise UserError(f"cannot read {spec.title}: {cause(error)}") from None
        raise UserError(_one_line(error, ours[-1] if ours else None, spec.title)) from None


def _import_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise  # The module is there, and something that it imports is not.
        raise UserError(f"there is no module {error.name}; {_FORMS}") from None


def _import_file(path: Path, name: str) -> ModuleType:
    found = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or found is None or found.loader is None:
        raise UserError(f"there is no Python file {path}; {_FORMS}")
    module = importlib.util.module_from_spec(found)
    sys.modules[name] = module
    found.loader.exec_module(module)
    return module


@contextmanager
def naming_user_code(services: Sequence[type[Service]]) -> Iterator[None]:
    """Turn an exception that came through these services' files into a UserError that says where."""
    files = {getattr(sys.modules.get(service.__module__), "__file__", None) for service in services}
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        ours = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        if not ours:
            raise
        raise UserError(_one_line(error, ours[-1], "")) from None


def _one_line(error: BaseException, frame: traceback.FrameSummary | None, source: str) -> str:
    where = f"{frame.filename}, line {frame.lineno}, in {frame.name}" if frame else source
    return printable(f"{where}: {type(error).__name__}: {error}")
