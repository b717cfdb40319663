"""How station.toml and a scenario name users' services, and give them their settings."""

import os
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

MAX_SERVICES = 64

ServiceSpecs = Annotated[tuple[str, ...], Meta(max_length=MAX_SERVICES)]
# The tables [service.NAME], which each service checks for itself.
ServiceSettings = dict[str, dict[str, Any]]


class ServiceSpec(NamedTuple):
    """One entry of `services`: FILE.py, FILE.py:Class or package.module:Class."""

    source: str
    class_name: str | None

    @classmethod
    def parse(cls, text: str) -> "ServiceSpec":
        """Split an entry at its last colon, if a class's name follows that."""
        source, colon, name = text.rpartition(":")
        return cls(source.strip(), name.strip()) if colon and name.strip().isidentifier() else cls(text, None)

    @property
    def is_module(self) -> bool:
        """Whether the source is the name of a module to import, and not a file."""
        parts = self.source.split(".")
        return parts[-1].lower() != "py" and all(part.isidentifier() for part in parts)


def anchored_service(text: str, folder: Path) -> str:
    """Return the entry with its file, if it names one, starting from `folder`."""
    if ServiceSpec.parse(text).is_module:
        return text
    return str(folder / os.path.expanduser(text))  # noqa: PTH111 (Path's raises on ~unknown)
