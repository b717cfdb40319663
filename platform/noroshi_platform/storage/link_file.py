"""Keeps the link records that this station holds in the state directory."""

import asyncio
import itertools
import logging
from typing import Annotated

import msgspec

from noroshi.ldm.link_source import StoredLink
from noroshi.station import Station
from noroshi.wire.envelope import Trust
from noroshi.wire.link_bundle import LinkRecord
from noroshi_platform.storage.state import LaterVersionError, StateDirectory, Versioned

log = logging.getLogger(__name__)

LINKS_VERSION = 2
_WITHOUT_TRUST = 1  # the version before
_FILE = "links.json"
_MAX_SIZE = 32 * 1024**2  # characters
# A new record is soon on the disk, but a stream of them does not wear out an SD card.
_CHECK_INTERVAL = 1.0  # seconds
_PAUSE = 2.0  # seconds
_PAUSE_PER_RECORD = 0.002  # seconds
_ENCODED_AT_A_TIME = 2000  # records
_MAX_NUMBER = 2**32 - 1


class _Row(msgspec.Struct, array_like=True, gc=False):
    """One stored record.

    Version 1 has no trust. Its records may have come from anyone, so they are read as unsigned.
    """

    record: LinkRecord
    count: Annotated[int, msgspec.Meta(ge=0, le=_MAX_NUMBER)]  # how often it was sent or heard
    trust: Trust = "unsigned"

    def __post_init__(self) -> None:
        if not (self.record.valid and abs(self.record.slot) <= _MAX_NUMBER):
            raise ValueError("a record lies off the lattice")


class _Contents(Versioned):
    """The file links.json."""

    records: list[_Row]


def _read(state: StateDirectory) -> list[StoredLink]:
    try:
        contents = state.read(_FILE, _Contents, _WITHOUT_TRUST, _MAX_SIZE)
    except LaterVersionError:
        contents = state.read(_FILE, _Contents, LINKS_VERSION, _MAX_SIZE)
    if contents is None:
        return []
    return [
        (row.record, row.count)
        if contents.version == _WITHOUT_TRUST or row.trust == "unsigned"
        else (row.record, row.count, row.trust)
        for row in contents.records
    ]


class LinkFile:
    """Saves and restores one station's link records."""

    def __init__(self, state: StateDirectory, station: Station) -> None:
        self._state = state
        self._station = station
        self._store = station.ldm.link_records
        self._saved_changes = 0
        self._writing: asyncio.Task[bool] | None = None

    def restore(self, now: float) -> None:
        """Give the station the stored records. A damaged file is set aside."""
        with self._state.setting_aside_if_damaged(_FILE):
            self._station.restore_links(now, _read(self._state))
        self._saved_changes = self._store.changes
        if len(self._store):
            log.info("Going on with %d link record(s) from before the restart", len(self._store))

    async def keep_saved(self) -> None:
        """Save the records soon after they change, until cancelled."""
        while True:
            await asyncio.sleep(_CHECK_INTERVAL)
            if self._store.changes != self._saved_changes:
                await self.save()
                await asyncio.sleep(_PAUSE + _PAUSE_PER_RECORD * len(self._store))

    async def save(self) -> None:
        """Write the records, if they have changed since they were last written."""
        if self._writing is not None:
            await asyncio.shield(self._writing)
        if (changes := self._store.changes) != self._saved_changes:
            data = await self._encode()
            self._writing = asyncio.create_task(self._state.write_in_thread(_FILE, data))
            if await asyncio.shield(self._writing):
                self._saved_changes = changes

    async def _encode(self) -> bytes:
        """Return the file's contents, made a few records at a time since a full store would hold the loop."""
        parts = []
        stored = self._store.stored()
        while rows := list(itertools.islice(stored, _ENCODED_AT_A_TIME)):
            parts.append(msgspec.json.encode([row for row in rows if row is not None])[1:-1])
            await asyncio.sleep(0)
        return b'{"version":%d,"records":[%b]}' % (LINKS_VERSION, b",".join(filter(None, parts)))
