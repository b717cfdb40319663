"""Keeps the lasting warnings that this station raised in the state directory."""

import asyncio
import logging
import time

import msgspec

from noroshi.drops import DropError
from noroshi.events import Event, OwnHazardsChanged
from noroshi.messages.denm_codec import decode_denm
from noroshi.services.hazards.compose import StoredHazard
from noroshi.station import Station
from noroshi_platform.errors import UserError, cause
from noroshi_platform.state import StateDirectory, Versioned
from noroshi_platform.textfile import open_text

log = logging.getLogger(__name__)

HAZARDS_VERSION = 1
_FILE = "hazards.json"
_MAX_SIZE = 4 * 1024**2


class _Contents(Versioned):
    hazards: list[StoredHazard]


class HazardFile:
    """Written from a thread, since an SD card can take longer than a warning may wait."""

    def __init__(self, state: StateDirectory, station: Station) -> None:
        self._state = state
        self._station = station
        self._writing: asyncio.Task[bool] | None = None
        self._is_stale = False

    def restore(self, now: float) -> None:
        """A damaged file must not keep a safety device off the air, so it is set aside."""
        path = self._state.path / _FILE
        if not path.exists():
            return
        try:
            with open_text(path) as file:
                text = file.read(_MAX_SIZE)
            if (version := msgspec.json.decode(text, type=Versioned).version) != HAZARDS_VERSION:
                raise UserError(f"{path} has version {version}; upgrade Noroshi or remove the file")
            stored = msgspec.json.decode(text, type=_Contents).hazards
            for each in stored:
                decode_denm(each.denm)
            self._station.restore_hazards(now, stored)
        except (ValueError, DropError, msgspec.MsgspecError) as error:
            kept = path.replace(path.with_name(f"hazards.damaged-{time.time():.0f}.json"))
            log.warning("Cannot read %s (%s); it is now %s", path, error, kept.name)
        if count := sum(hazard.own for hazard in self._station.ldm.hazards):
            log.info("Going on with %d warning(s) from before the restart", count)

    def on_event(self, event: Event) -> None:
        if isinstance(event, OwnHazardsChanged):
            self._is_stale = True
            if self._writing is None or self._writing.done():
                self._writing = asyncio.create_task(self._write())

    async def _write(self) -> bool:
        while self._is_stale:
            self._is_stale = False
            data = msgspec.json.encode(_Contents(HAZARDS_VERSION, self._station.stored_hazards()))
            try:
                await asyncio.to_thread(self._state.write, _FILE, data)
            except OSError as error:
                log.warning("Cannot store this station's warnings in %s: %s", self._state.path, cause(error))
                return False
        return True

    async def saved(self) -> bool:
        return self._writing is None or await asyncio.shield(self._writing)
