"""The state directory, in which a station keeps the identity that it chose, its warnings and link records."""

import asyncio
import fcntl
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec

from noroshi.drops import DropError
from noroshi.wire.ethernet import parse_mac
from noroshi_platform.errors import UserError, cause
from noroshi_platform.textfile import open_text

log = logging.getLogger(__name__)

T = TypeVar("T")

IDENTITY_VERSION = 1
_FILE = "identity.json"
_MAX_SIZE = 4096


class Versioned(msgspec.Struct):
    version: int


class Identity(Versioned):
    station_id: Annotated[int, msgspec.Meta(ge=0, le=2**32 - 1)]
    mac: str

    def __post_init__(self) -> None:
        parse_mac(self.mac)


def read_identity(folder: Path) -> Identity | None:
    path = folder / _FILE
    if not path.exists():
        return None
    try:
        with open_text(path) as file:
            data = file.read(_MAX_SIZE)
        if (version := msgspec.json.decode(data, type=Versioned, strict=False).version) != IDENTITY_VERSION:
            raise UserError(f"{path} has version {version}; upgrade Noroshi or remove the file")
        return msgspec.json.decode(data, type=Identity, strict=False)
    except (OSError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise UserError(f"cannot read {path}: {error}; remove it to get a new identity") from None


class StateDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._failing: set[str] = set()
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._handle = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise UserError(
                f"cannot use the state directory {path}: {cause(error)}; choose another"
            ) from None
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise UserError(
                f"another station is using the state directory {path}; give each its own"
            ) from None

    def save(self, station_id: int, mac: bytes) -> None:
        self.write(_FILE, msgspec.json.encode(Identity(IDENTITY_VERSION, station_id, mac.hex(":"))))

    def write(self, name: str, data: bytes) -> None:
        """Whole or not at all, even across a power cut. Raises OSError."""
        draft = (self.path / name).with_suffix(".new")
        try:
            with draft.open("wb") as file:
                file.write(data + b"\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path / name)
        except OSError:
            # On a full disk it would keep the last of the room from a smaller file.
            with suppress(OSError):
                draft.unlink()
            raise
        os.fsync(self._handle)

    async def write_in_thread(self, name: str, data: bytes) -> bool:
        """An SD card can take longer than a warning may wait. Says whether it worked."""
        try:
            await asyncio.to_thread(self.write, name, data)
        except OSError as error:
            if name not in self._failing:
                log.warning("Cannot store %s: %s", self.path / name, cause(error))
            self._failing.add(name)
            return False
        self._failing.discard(name)
        return True

    def read(self, name: str, contents: type[T], version: int, max_size: int) -> T | None:
        path = self.path / name
        if not path.exists():
            return None
        with open_text(path) as file:
            text = file.read(max_size)
        if (found := msgspec.json.decode(text, type=Versioned).version) != version:
            raise UserError(f"{path} has version {found}; upgrade Noroshi or remove the file")
        return msgspec.json.decode(text, type=contents)

    @contextmanager
    def setting_aside_if_damaged(self, name: str) -> Iterator[None]:
        """A damaged file must not keep a safety device off the air."""
        try:
            yield
        except (ValueError, RecursionError, DropError, msgspec.MsgspecError) as error:
            path = self.path / name
            try:
                kept = path.replace(path.with_suffix(f".damaged-{time.time():.0f}.json"))
            except OSError as failure:
                log.warning("Cannot read %s (%s), nor rename it: %s", path, error, cause(failure))
            else:
                log.warning("Cannot read %s (%s); it is now %s", path, error, kept.name)

    def close(self) -> None:
        os.close(self._handle)
