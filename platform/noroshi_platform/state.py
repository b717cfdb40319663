"""The state directory, in which a station keeps the identity that it chose, and its lasting warnings."""

import fcntl
import os
from pathlib import Path
from typing import Annotated

import msgspec

from noroshi.wire.ethernet import parse_mac
from noroshi_platform.errors import UserError, cause
from noroshi_platform.textfile import open_text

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
    except (OSError, ValueError, msgspec.MsgspecError) as error:
        raise UserError(f"cannot read {path}: {error}; remove it to get a new identity") from None


class StateDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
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
        with draft.open("wb") as file:
            file.write(data + b"\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path / name)
        os.fsync(self._handle)

    def close(self) -> None:
        os.close(self._handle)
