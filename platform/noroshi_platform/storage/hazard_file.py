"""Keeps the lasting warnings that this station raised in the state directory."""

import asyncio
import logging

import msgspec

from noroshi.events import Event, OwnHazardsChanged
from noroshi.messages.denm_codec import decode_denm
from noroshi.messages.registry import read_message
from noroshi.services.hazards.compose import StoredHazard
from noroshi.station import Station
from noroshi_platform.storage.state import StateDirectory, Versioned

log = logging.getLogger(__name__)

HAZARDS_VERSION = 1
_FILE = "hazards.json"
_MAX_SIZE = 4 * 1024**2  # characters
_RETRY_INTERVAL = 2.0  # seconds


class _Contents(Versioned):
    """The file hazards.json."""

    hazards: list[StoredHazard]


class HazardFile:
    """Saves and restores one station's lasting warnings."""

    def __init__(self, state: StateDirectory, station: Station) -> None:
        self._state = state
        self._station = station
        self._writing: asyncio.Task[bool] | None = None
        self._is_stale = False
        self._retry: asyncio.TimerHandle | None = None

    def restore(self, now: float) -> None:
        """Give the station the stored warnings. A damaged file is set aside."""
        with self._state.setting_aside_if_damaged(_FILE):
            if (contents := self._state.read(_FILE, _Contents, HAZARDS_VERSION, _MAX_SIZE)) is not None:
                for each in contents.hazards:
                    # It is sent as it is, so it must read as a receiver would read it, header included.
                    if read_message(each.denm).body != decode_denm(each.denm):
                        raise ValueError("a warning is not a DENM")
                self._station.restore_hazards(now, contents.hazards)
        if count := sum(hazard.own for hazard in self._station.ldm.hazards):
            log.info("Going on with %d warning(s) from before the restart", count)

    def on_event(self, event: Event) -> None:
        """Begin to write the warnings when they have changed."""
        if isinstance(event, OwnHazardsChanged):
            self._is_stale = True
            self._start_writing()

    def _start_writing(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
        if self._is_stale and (self._writing is None or self._writing.done()):
            self._writing = asyncio.create_task(self._write())

    async def _write(self) -> bool:
        while self._is_stale:
            self._is_stale = False
            records = self._station.stored_hazards()
            data = msgspec.json.encode(_Contents(HAZARDS_VERSION, records))
            if not await self._state.write_in_thread(_FILE, data):
                # Or a warning that was cancelled while the disk was full would be back after a restart.
                self._is_stale = True
                self._retry = asyncio.get_running_loop().call_later(_RETRY_INTERVAL, self._start_writing)
                return False
            self._station.confirm_stored(records)
        return True

    async def saved(self) -> bool:
        """Wait for the warnings to be written, and say whether they were."""
        self._start_writing()
        return self._writing is None or await asyncio.shield(self._writing)
