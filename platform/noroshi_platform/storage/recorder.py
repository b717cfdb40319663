"""Writes every frame heard or sent to a pcap file of bounded size."""

import contextlib
import fcntl
import logging
import os
import struct
from io import FileIO
from pathlib import Path

from noroshi_platform.config.settings import RecordingConfig
from noroshi_platform.errors import UserError, cause
from noroshi_platform.schema.host import RecordingStatus

log = logging.getLogger(__name__)

# More than any frame, and a value that no other program uses: it marks a file as one to append to.
_SNAP_LENGTH = 0x8947  # octets
ETHERNET = 1  # pcap's LINKTYPE_ETHERNET
RADIOTAP = 127  # pcap's LINKTYPE_IEEE802_11_RADIOTAP
_RECORD = struct.Struct("<IIII")


def _file_header(link_type: int) -> bytes:
    """Return the header of a pcap 2.4 file with times in microseconds."""
    # The magic number, the version, and two fields that are always 0.
    start = struct.pack("<IHHiI", 0xA1B2C3D4, 2, 4, 0, 0)
    return start + struct.pack("<II", _SNAP_LENGTH, link_type)


def is_foreign(path: Path, link_type: int = ETHERNET) -> bool:
    """Return whether something is at `path` that is neither empty nor one of Noroshi's recordings."""
    if not path.is_file():
        return path.exists()
    header = _file_header(link_type)
    with path.open("rb") as file:
        return file.read(len(header)) not in (b"", header)


class Recorder:
    """An open recording, which continues an earlier one in the same file.

    Frames go straight to the kernel, so a crash loses none.
    """

    def __init__(self, path: Path, config: RecordingConfig, link_type: int = ETHERNET) -> None:
        self.problem: str | None = None
        self._path = path
        self._link_type = link_type
        self._header = _file_header(link_type)
        self._rotate = config.when_full == "rotate"
        # When rotating, the older half of the limit is in a second file.
        self._limit = int(config.max_megabytes * 1e6) // (2 if self._rotate else 1)
        try:
            self._check_older_file()
            self._file = self._open()
        except OSError as error:
            raise UserError(f"cannot record to {path}: {cause(error)}; choose another file") from None
        self._append(b"")

    @property
    def _older(self) -> Path:
        return self._path.with_name(f"{self._path.stem}.1{self._path.suffix}")

    def _check_older_file(self) -> None:
        if self._rotate and self._path.name and is_foreign(self._older, self._link_type):
            raise OSError(f"rotating would overwrite {self._older}, which is not Noroshi's")

    def _open(self) -> FileIO:
        if is_foreign(self._path, self._link_type):
            raise OSError("it exists and is not one of Noroshi's recordings")
        file = self._path.open("a+b", buffering=0)
        try:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OSError("another station is recording to it") from None
            size = self._whole_frames_end()
            file.truncate(size)
        except OSError:
            file.close()
            raise
        self._size = size
        return file

    def _whole_frames_end(self) -> int:
        """Return the offset at which the last whole frame ends.

        A power cut can leave half a frame or zeros, after which nothing appended could be read.
        """
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            end = file.seek(len(self._header)) if size else 0
            while len(header := file.read(_RECORD.size)) == _RECORD.size:
                length = _RECORD.unpack(header)[2]
                if not any(header):
                    break
                if length > _SNAP_LENGTH:
                    raise OSError("it is damaged")
                if file.seek(length, os.SEEK_CUR) > size:
                    break
                end = file.tell()
        return end

    def write(self, utc: float, frame: bytes) -> None:
        """Append a frame with its Unix time. A failure stops the recording and sets `problem`."""
        seconds, microseconds = divmod(round(utc * 1e6), 1_000_000)
        self._append(_RECORD.pack(seconds % 2**32, microseconds, len(frame), len(frame)) + frame)

    def _append(self, record: bytes) -> None:
        """Append a pcap record, rotating first if it would not fit.

        An empty file gets its header here, so that a full disk never does more than stop the recording.
        """
        if self.problem:
            return
        try:
            if record and self._size + len(record) > self._limit:
                self._make_room()
            data = record if self._size else self._header + record
            if self._file.write(data) != len(data):
                raise OSError("the disk is full")
            self._size += len(data)
        except OSError as error:
            self.problem = cause(error)
            log.warning("Recording to %s has stopped: %s", self._path, self.problem)
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)

    def _make_room(self) -> None:
        if not self._rotate:
            raise OSError("it has reached recording.max_megabytes")
        full = self._file
        self._check_older_file()
        self._path.replace(self._older)
        self._file = self._open()
        full.close()

    def describe(self) -> RecordingStatus:
        """Return the recording's part of the status."""
        return RecordingStatus(file=str(self._path), bytes=self._size, error=self.problem)

    def close(self) -> None:
        """Close the file, which releases its lock."""
        self._file.close()
