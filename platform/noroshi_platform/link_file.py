"""Keeps the link records that this station holds in the state directory."""

import asyncio
import logging
from typing import Annotated

import msgspec

from noroshi.station import Station
from noroshi.wire.link_bundle import LinkRecord
from noroshi_platform.state import StateDirectory, Versioned

log = logging.getLogger(__name__)

LINKS_VERSION = 1
_FILE = "links.json"
_MAX_SIZE = 32 * 1024**2
# A new record is soon on the disk, but a stream of them does not wear out an SD card.
_CHECK_INTERVAL, _PAUSE, _PAUSE_PER_RECORD = 1.0, 2.0, 0.002


class _Contents(Versioned):
    # Each with how often it was sent or heard.
    records: list[tuple[LinkRecord, Annotated[int, msgspec.Meta(ge=0)]]]

    def __post_init__(self) -> None:
        if not all(record.valid for record, _ in self.records):
            raise ValueError("a record lies off the lattice")


class LinkFile:
    def __init__(self, state: StateDirectory, station: Station) -> None:
        self._state = state
        self._station = station
        self._store = station.ldm.link_records
        self._saved_changes = 0
        self._writing: asyncio.Task[bool] | None = None

    def restore(self, now: float) -> None:
        with self._state.setting_aside_if_damaged(_FILE):
            if (contents := self._state.read(_FILE, _Contents, LINKS_VERSION, _MAX_SIZE)) is not None:
                self._station.restore_links(now, contents.records)
        self._saved_changes = self._store.changes
        if len(self._store):
            log.info("Going on with %d link record(s) from before the restart", len(self._store))

    async def keep_saved(self) -> None:
        """Until cancelled."""
        while True:
            await asyncio.sleep(_CHECK_INTERVAL)
            if self._store.changes != self._saved_changes:
                await self.save()
                await asyncio.sleep(_PAUSE + _PAUSE_PER_RECORD * len(self._store))

    async def save(self) -> None:
        if self._writing is not None:
            await asyncio.shield(self._writing)
        if (changes := self._store.changes) != self._saved_changes:
            data = msgspec.json.encode({"version": LINKS_VERSION, "records": self._station.stored_links()})
            self._writing = asyncio.create_task(self._state.write_in_thread(_FILE, data))
            if await asyncio.shield(self._writing):
                self._saved_changes = changes
