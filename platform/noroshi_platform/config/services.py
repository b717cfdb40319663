"""How station.toml and a scenario name users' services, and give them their settings."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

MAX_SERVICES = 64  # entries

ServiceSpecs = Annotated[tuple[str, ...], Meta(max_length=MAX_SERVICES)]
# The tables [service.NAME], which each service checks for itself.
ServiceSettings = dict[str, dict[str, Any]]


class ServiceSpec(NamedTuple):
    """One entry of `services`: FILE.py, FILE.py:Class or package.module:Class.

    Like any path in a config file it starts from that file's folder, where a module is looked for last.
    """

    source: Path
    class_name: str | None

    @classmethod
    def parse(cls, text: str) -> "ServiceSpec":
        """Split an entry at its last colon, if a class's name follows that."""
        source, colon, name = text.rpartition(":")
        if colon and name.strip().isidentifier():
            return cls(Path(source.strip()), name.strip())
        return cls(Path(text), None)

    @property
    def is_module(self) -> bool:
        """Whether it names a module to import, and not a file."""
        parts = self.source.name.split(".")
        return parts[-1].lower() != "py" and all(part.isidentifier() for part in parts)

    @property
    def title(self) -> str:
        """The module's name, or the file's path."""
        return self.source.name if self.is_module else str(self.source)
