"""Everything that a config file can set: the station's own settings, and what it is connected to."""

from typing import Annotated, Literal

from msgspec import Meta, field

from noroshi.config import Section, StationConfig
from noroshi_platform.endpoints import DEFAULT_API

CONFIG_VERSION = 1
MAX_RADIOS = 8


class ApiConfig(Section, frozen=True, kw_only=True):
    token: str | None = None


class RecordingConfig(Section, frozen=True, kw_only=True):
    max_megabytes: Annotated[float, Meta(ge=0.01, le=1e6)] = 100.0
    when_full: Literal["stop", "rotate"] = "stop"


class Settings(StationConfig, frozen=True, kw_only=True):
    version: int = CONFIG_VERSION
    radio: Annotated[tuple[str, ...], Meta(max_length=MAX_RADIOS)] = ()
    position: str = "gpsd://127.0.0.1:2947"
    listen: str = DEFAULT_API
    map: str | None = None
    state_dir: str | None = None
    record: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    api: ApiConfig = field(default_factory=ApiConfig)
    recording: RecordingConfig = field(default_factory=RecordingConfig)
