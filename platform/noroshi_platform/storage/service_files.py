"""Keeps what users' services have stored in the state directory, in one file each."""

import asyncio
from collections.abc import Callable, Iterable, Mapping

import msgspec

from noroshi.services.binding import MAX_STATE_SIZE
from noroshi_platform.storage.state import StateDirectory, Versioned

SERVICE_STATE_VERSION = 1
# A new state is soon on the disk, but one that changes all the time does not wear out an SD card.
SAVE_INTERVAL = 2.0  # seconds
# With room for a file that someone has indented.
_MAX_SIZE = 16 * MAX_STATE_SIZE  # characters


class _Contents(Versioned):
    """The file service-NAME.json."""

    state: msgspec.Raw


class ServiceFiles:
    """The stored states of the services that run. The files of any others are left as they are."""

    def __init__(self, state: StateDirectory, names: Iterable[str]) -> None:
        """Read the states of the services with these names into `on_disk`."""
        self.on_disk: dict[str, str] = {}  # JSON, by name
        self._state = state
        self._writing: asyncio.Task[None] | None = None
        for name in names:
            with state.setting_aside_if_damaged(_file_of(name)):
                contents = state.read(_file_of(name), _Contents, SERVICE_STATE_VERSION, _MAX_SIZE)
                if contents is not None:
                    self.on_disk[name] = bytes(contents.state).decode()

    async def keep_saved(self, current: Callable[[], Mapping[str, str]]) -> None:
        """Save the `current` states at intervals, until cancelled."""
        while True:
            await asyncio.sleep(SAVE_INTERVAL)
            await self.save(current)

    async def save(self, current: Callable[[], Mapping[str, str]]) -> None:
        """Write the states that have changed. One that cannot be written is tried again next time."""
        # Shielded, so that the last save at a stop never writes a file beside an earlier one's thread.
        if self._writing is not None:
            await asyncio.shield(self._writing)
        self._writing = asyncio.create_task(self._write(current()))
        await asyncio.shield(self._writing)

    async def _write(self, states: Mapping[str, str]) -> None:
        for name, state in states.items():
            if state != self.on_disk.get(name):
                data = msgspec.json.encode(_Contents(SERVICE_STATE_VERSION, msgspec.Raw(state)))
                if await self._state.write_in_thread(_file_of(name), data):
                    self.on_disk[name] = state


def _file_of(name: str) -> str:
    return f"service-{name}.json"
