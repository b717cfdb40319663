"""`t109:DEVICE`: an adapter that speaks Noroshi's protocol on a serial line."""

import asyncio
import contextlib
import logging
import math
import time
from typing import Any

from noroshi.dissect import Dissection, Fault
from noroshi.drops import DropError
from noroshi.wire.t109 import from_air, to_air
from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.t109 import protocol
from noroshi_platform.radios.t109.kiss import KissReader
from noroshi_platform.radios.t109.protocol import AskStatus, Configure, Received, Refused, Send, Status
from noroshi_platform.radios.t109.serial_line import SerialLine
from noroshi_platform.settings import T109Settings

log = logging.getLogger(__name__)

_PATIENCE, _DRAINING = 3.5, 0.5
_BITS_PER_OCTET = 10
# Frames come in bursts, so a line loses some well before it is full.
_BUSY_LINE = 0.7
# So that a line near its limit does not warn every other second.
_WARNING_HOLDS = 10.0


class AdapterRadio(Radio):
    kind = "t109"

    def __init__(self, path: str, config: T109Settings, is_base: bool) -> None:
        if not path or "\0" in path:
            raise UserError("radio t109 needs a device, as in t109:/dev/ttyUSB0")
        super().__init__(f"t109:{path}")
        self._path, self._baud = path, config.baud
        self._configuration = Configure(is_base, round(config.rate * 2))
        self._line: SerialLine | None = None
        self._reader = KissReader()
        self._status: Status | None = None
        self._answered = self._counting_since = 0.0
        self._octets, self._line_load = 0, 0.0
        self._overloaded = self._refused_at = -math.inf
        self._refusal = ""
        self._warning: str | None = None

    async def open(self) -> None:
        try:
            self._connect()
        except OSError as error:
            raise UserError(f"radio {self.name}: {cause(error)}") from None
        self._tell(self._configuration)

    async def probe(self, seconds: float) -> Status | None:
        """Asks for the status and changes nothing. Raises OSError."""
        self._connect()
        self._tell(AskStatus())
        while self._status is None and time.monotonic() < self._answered + seconds:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        return self._status

    def _connect(self) -> None:
        self._line = SerialLine(self._path, self._baud, self._on_data, self._lose)
        self._reader, self._status = KissReader(), None
        self._answered = self._counting_since = time.monotonic()

    def _lose(self, problem: str | None) -> None:
        if self._line is not None:
            self._line.close()
        self._line = self._status = self._warning = None
        if problem:
            self._set_problem(problem)

    async def close(self) -> None:
        # The last frames already count as sent.
        deadline = time.monotonic() + _DRAINING
        while self._line and self._line.is_writing and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        self._lose(None)

    def _tell(self, message: protocol.AdapterMessage) -> None:
        # A fault shows itself when the line is next read, or in the answer that does not come.
        with contextlib.suppress(OSError):
            if self._line is not None:
                self._line.write(protocol.encode(message))

    def _transmit(self, frame: bytes, priority: int) -> None:
        if self._line is None:
            raise OSError(self.problem or "it is closed")
        self._line.write(protocol.encode(Send(*to_air(frame))))

    def _on_data(self, data: bytes) -> None:
        self._octets += len(data)
        for frame in self._reader.feed(data):
            try:
                self._take(protocol.decode(frame))
            except DropError as error:
                self._deliver(Dissection(fault=Fault(error.reason, error.detail)))
        self._end_turn(0)

    def _take(self, message: protocol.AdapterMessage | None) -> None:
        match message:
            case Received(rssi=rssi):
                self._answered = time.monotonic()
                self._deliver(
                    from_air(message.sender, message.data), None if rssi == protocol.NO_RSSI else rssi
                )
            case Status():
                if self._status is not None and message.overruns > self._status.overruns:
                    self._overloaded = time.monotonic()
                self._status, self._answered = message, time.monotonic()
            case Refused():
                self._refusal, self._refused_at = str(message), time.monotonic()

    async def check(self) -> None:
        if self._line is None:
            try:
                self._connect()
            except OSError:
                return
            self._set_problem(None)
        # Sent again and again, it also sets up an adapter that has restarted.
        self._tell(self._configuration)
        now = time.monotonic()
        if (seconds := now - self._counting_since) > 0.5:
            self._line_load = self._octets * _BITS_PER_OCTET / seconds / self._baud
            self._octets, self._counting_since = 0, now
            if self._line_load > _BUSY_LINE:
                self._overloaded = now
        warning = self._find_warning(now)
        if warning and warning != self._warning:
            log.warning("Radio %s: %s", self.name, warning)
        self._warning = warning

    def _find_warning(self, now: float) -> str | None:
        if now - self._answered > _PATIENCE:
            return (
                f"the adapter does not answer; check the device, and that it runs at t109.baud = {self._baud}"
            )
        if now - self._overloaded < _WARNING_HOLDS:
            return f"{self._baud} baud is too low for this traffic, so frames may be lost; raise t109.baud"
        if (
            self._status
            and Configure(self._status.is_base, self._status.half_megabits) != self._configuration
        ):
            return "the adapter does not take this role or t109.rate, so its airtime differs from the host's"
        if now - self._refused_at < _WARNING_HOLDS:
            return f"the adapter refused a frame: {self._refusal}"
        return None

    def describe(self) -> dict[str, Any]:
        status, adapter = self._status, None
        if status is not None:
            adapter = {
                "synchronised": status.synchronisation >= protocol.SYNCHRONISED,
                "roadside_periods": [bit + 1 for bit in range(16) if status.periods >> bit & 1],
                "sent": status.sent,
                "refused": status.refused,
                "overruns": status.overruns,
            }
        line = {"baud": self._baud, "line_load": round(self._line_load, 3)}
        return super().describe() | line | {"warning": self._warning, "adapter": adapter}
