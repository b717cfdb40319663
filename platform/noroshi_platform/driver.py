"""Drives a station from asyncio: real radios, the real clock and one timer."""

import asyncio
import functools
import logging
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from noroshi.drops import DropError, Reason
from noroshi.ego import Fix
from noroshi.events import Event
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.station import Station
from noroshi_platform.position.base import PositionSource
from noroshi_platform.radios.base import Radio
from noroshi_platform.recorder import Recorder

log = logging.getLogger(__name__)

_CHECK_INTERVAL = 1.0
_FAULTS_LOGGED = 10


class Driver:
    def __init__(
        self, station: Station, radios: Sequence[Radio], source: PositionSource, recorder: Recorder | None
    ) -> None:
        self.station = station
        self.listeners: list[Callable[[Event], None]] = []
        self._radios = {radio.name: radio for radio in radios}
        self._source = source
        self._recorder = recorder
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._wake_at = math.inf
        for radio in radios:
            radio.on_frame = functools.partial(self._receive, radio.name)

    def now(self) -> float:
        return self._loop.time()

    async def run(self) -> None:
        """Until cancelled."""
        try:
            await asyncio.gather(self._source.run(self._set_fix), self._keep_checking())
        finally:
            if self._timer is not None:
                self._timer.cancel()

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_INTERVAL)
            self.station.set_system_time(self.now(), time.time())
            for radio in self._radios.values():
                radio.check()

    def send(self, request: SendRequest) -> Outcome:
        # What timers have left to send goes first, so that the failures seen below are this request's.
        now = self.now()
        self.station.advance(now)
        self._flush()
        sent_before = self.station.counts.frames_sent
        try:
            outcome = self.station.send(now, request)
        finally:
            failure = self._flush()
        if failure and outcome == "sent" and self.station.counts.frames_sent == sent_before:
            raise failure
        return outcome

    def describe(self) -> dict[str, Any]:
        return {
            "radios": [radio.describe() for radio in self._radios.values()],
            "position_source": {"name": self._source.name, "error": self._source.problem},
            "recording": self._recorder.describe() if self._recorder else None,
        }

    def _set_fix(self, fix: Fix | None) -> None:
        self.station.set_fix(self.now(), fix)
        self._flush()

    def _receive(self, radio: str, frame: bytes) -> None:
        if self._recorder:
            self._recorder.write(time.time(), frame)
        try:
            self.station.receive(self.now(), frame, radio)
        except Exception:
            # No frame may stop the station, not even one that finds a fault in it.
            counts = self.station.counts
            counts.frames_received += 1
            counts.drops[Reason.INTERNAL_ERROR] += 1
            if counts.drops[Reason.INTERNAL_ERROR] <= _FAULTS_LOGGED:
                log.exception("A fault in Noroshi while handling the frame %s", frame.hex())
        self._flush()

    def _wake(self) -> None:
        self._wake_at = math.inf
        try:
            self.station.advance(self.now())
        finally:
            self._flush()

    def _flush(self) -> DropError | None:
        """Carry out what the station asked for. Returns the last failure of a radio."""
        last_failure = None
        for transmission in self.station.take_transmissions():
            try:
                self._radios[transmission.radio].send(transmission.frame)
            except DropError as failure:
                self.station.report_sent(failure)
                last_failure = failure
            else:
                self.station.report_sent()
                if self._recorder:
                    self._recorder.write(time.time(), transmission.frame)
        wake_at = self.station.next_wake()
        # A wake-up that comes too early costs less than moving the timer at every frame.
        if wake_at < self._wake_at:
            if self._timer is not None:
                self._timer.cancel()
            self._timer, self._wake_at = self._loop.call_at(wake_at, self._wake), wake_at
        for event in self.station.take_events():
            for listener in self.listeners:
                listener(event)
        return last_failure
