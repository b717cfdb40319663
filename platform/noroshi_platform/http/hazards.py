"""Raising, updating and ending a warning for an application, whichever way its request came."""

import asyncio

from msgspec.structs import replace

from noroshi.drops import DropError, Reason
from noroshi.ldm.hazards import HazardId
from noroshi.station import Station
from noroshi_platform.daemon.host import Host
from noroshi_platform.http.bodies import parse_hazard_id, read_hazard
from noroshi_platform.http.replies import RefusalError
from noroshi_platform.http.waiting import waiting_for
from noroshi_platform.schema.answers import HazardAnswer

# The answer waits for about one gap of congestion control, so that it can usually say that the warning left.
_POLL_INTERVAL = 0.003  # seconds
_POLLS = 12


class HazardActions:
    """Each answers with the warning, or raises ValueError, DropError or RefusalError."""

    def __init__(self, host: Host) -> None:
        self._host = host

    async def raise_new(self, body: bytes) -> HazardAnswer:
        key = self._sender().raise_hazard(self._host.now(), read_hazard(body, needs_kind=True))
        return await self._reply(key)

    async def update(self, text: str, body: bytes) -> HazardAnswer:
        key = self._active(text)
        try:
            self._sender().update_hazard(self._host.now(), key, read_hazard(body, needs_kind=False))
        except LookupError:
            raise RefusalError(409, f"warning {key} is another station's; it can only be negated") from None
        return await self._reply(key)

    async def end(self, text: str) -> HazardAnswer:
        key = self._active(text)
        self._sender().end_hazard(self._host.station.now, key)
        return await self._reply(key)

    def _sender(self) -> Station:
        if not self._host.station.channels:
            raise DropError(Reason.RADIO_DOWN, "this station only listens")
        return self._host.station

    def _active(self, text: str) -> HazardId:
        station = self._host.station
        station.advance(self._host.now())
        self._host.pump()
        key = parse_hazard_id(text)
        if key is None or (entry := station.ldm.hazards.get(key)) is None or not entry.shown:
            raise RefusalError(404, f"there is no active warning {text[:40]!r}; GET /v1/hazards lists them")
        return key

    async def _reply(self, key: HazardId) -> HazardAnswer:
        """Only once it is on the disk, so that what was confirmed survives a power cut."""
        host = self._host
        host.pump()
        entry = host.station.ldm.hazards[key]
        await host.hazards_saved()
        for _ in range(_POLLS):
            answer = HazardAnswer.of(entry, host.now(), host.station.ego)
            if answer.on_air or answer.unsent or answer.waiting_for:
                break
            await asyncio.sleep(_POLL_INTERVAL)
        return replace(answer, waiting_for=answer.waiting_for or waiting_for(host))
