"""`t109:DEVICE`: an adapter that speaks Noroshi's protocol on a serial line."""

import asyncio
import contextlib
import logging
import math
import time
from typing import Any

from noroshi.access.media import T109
from noroshi.drops import DropError
from noroshi.t109.framing import from_air, to_air
from noroshi.wire.dissect import Dissection, Fault
from noroshi_platform.config.settings import T109Settings
from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.backlog import Heard
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.intake import TOO_OLD
from noroshi_platform.radios.t109 import protocol
from noroshi_platform.radios.t109.health import AdapterHealth
from noroshi_platform.radios.t109.kiss import KissReader
from noroshi_platform.radios.t109.protocol import AskStatus, Configure, Received, Refused, Send, Status
from noroshi_platform.radios.t109.serial_line import SerialLine
from noroshi_platform.system.pauses import Pause, boot_time

log = logging.getLogger(__name__)

# An adapter that works answers well within this.
_ANSWER_TIME = 0.5  # seconds
_DRAINING = 0.5  # seconds
_BITS_PER_OCTET = 10  # with the start and stop bits
# Frames come in bursts, so a line loses some well before it is full.
_BUSY_LINE = 0.7  # share of the baud rate


class AdapterRadio(Radio):
    """A 760 MHz adapter, which is connected and configured again after any fault."""

    kind = T109.kind

    def __init__(self, path: str, config: T109Settings, is_base: bool) -> None:
        if not path or "\0" in path:
            raise UserError("radio t109 needs a device, as in t109:/dev/ttyUSB0")
        super().__init__(f"t109:{path}")
        self._path = path
        self._baud = config.baud
        self._configuration = Configure(is_base, round(config.rate * 2))
        self._line: SerialLine | None = None
        self._reader = KissReader()
        self._health = AdapterHealth(self._configuration, self._baud)
        self._counting_since = 0.0
        self._octets = 0
        self._line_load = 0.0
        self._old_until = -math.inf  # until then, frames from the line were heard during a pause
        self._warning: str | None = None

    async def open(self) -> None:
        """Open the line, configure the adapter and wait briefly for its answer. Raises UserError."""
        try:
            self._connect()
        except OSError as error:
            raise UserError(f"radio {self.name}: {cause(error)}") from None
        self._write(self._configuration)
        await self._wait_for_status(_ANSWER_TIME)
        if self._line is not None:
            self._update_problem(boot_time())

    async def probe(self, seconds: float) -> Status | None:
        """Ask for the status and change nothing. None if no answer comes in time. Raises OSError."""
        self._connect()
        self._write(AskStatus())
        await self._wait_for_status(seconds)
        return self._health.status

    async def _wait_for_status(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._health.status is None and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    def _connect(self) -> None:
        self._line = SerialLine(self._path, self._baud, self._on_data, self._disconnect)
        self._reader = KissReader()
        self._counting_since = boot_time()
        self._pauses.start()

    def _disconnect(self, problem: str | None) -> None:
        if self._line is not None:
            self._line.close()
        self._pauses.stop()
        self._line = None
        self._warning = None
        self._health = AdapterHealth(self._configuration, self._baud)
        if problem:
            self._set_problem(problem)

    async def close(self) -> None:
        """Let the last frames be written, and close the line."""
        # The last frames already count as sent.
        deadline = time.monotonic() + _DRAINING
        while self._line and self._line.is_writing and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        self._disconnect(None)

    def _write(self, message: protocol.AdapterMessage) -> None:
        # A fault shows itself when the line is next read, or in the answer that does not come.
        with contextlib.suppress(OSError):
            if self._line is not None:
                self._line.write(protocol.encode(message))

    def _transmit(self, frame: bytes, priority: int) -> None:
        now = self._pauses.check()
        if self._line is None:
            raise OSError(self.problem or "it is closed")
        if problem := self._health.problem(now):
            raise OSError(problem)
        sender, data = to_air(frame)
        self._health.check_size(len(data))
        self._line.write(protocol.encode(Send(sender, data)))
        self._health.note_send()

    def _resume(self, pause: Pause) -> None:
        """Mark what the line holds after a pause as too old to deliver.

        It has no timestamps, so all is old that comes before the answer to a new question.
        """
        super()._resume(pause)
        self._health.note_pause(pause.seconds)
        self._old_until = math.inf
        asyncio.get_running_loop().call_soon(self._ask_anew)

    def _ask_anew(self) -> None:
        if self._line is not None:
            # First, since an answer from before the pause may be among what is buffered.
            self._line.drain()
        self._old_until = boot_time() + _ANSWER_TIME
        self._write(AskStatus())

    def _on_data(self, data: bytes) -> None:
        now = self._pauses.check()
        self._octets += len(data)
        frames: list[Heard] = []
        for frame in self._reader.feed(data):
            try:
                if heard := self._take(now, protocol.decode(frame)):
                    frames.append(heard)
            except DropError as error:
                frames.append((Dissection(fault=Fault(error.reason, error.detail)), None))
        if self._line is not None and self._health.has_answered:
            self._update_problem(now)
        self._intake.take(now, frames)

    def _take(self, now: float, message: protocol.AdapterMessage | None) -> Heard | None:
        match message:
            case Received(rssi=rssi):
                self._health.note_answer(now)
                if now < self._old_until:
                    return TOO_OLD
                return from_air(message.sender, message.data), None if rssi == protocol.NO_RSSI else rssi
            case Status():
                self._health.note_status(now, message)
                if self._old_until < math.inf:
                    self._old_until = -math.inf
            case Refused():
                self._health.note_refusal(now, message)
        return None

    async def check(self) -> None:
        """Reconnect if need be, repeat the configuration, and judge the line's load and the adapter."""
        now = self._pauses.check()
        if self._line is None:
            try:
                self._connect()
            except OSError:
                return
        # Sent again and again, it also sets up an adapter that has restarted.
        self._write(self._configuration)
        if (seconds := now - self._counting_since) > 0.5:
            self._line_load = self._octets * _BITS_PER_OCTET / seconds / self._baud
            self._octets = 0
            self._counting_since = now
            if self._line_load > _BUSY_LINE:
                self._health.note_overload(now)
        self._update_problem(now)
        warning = self._health.warning(now)
        if warning and warning not in (self._warning, self.problem):
            log.warning("Radio %s: %s", self.name, warning)
        self._warning = warning

    def _update_problem(self, now: float) -> None:
        self._set_problem(self._health.problem(now))

    def describe(self) -> dict[str, Any]:
        """Return the radio's entry in the status, with the line's load and the adapter's counters."""
        status = self._health.status
        adapter = None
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
