"""One emulated adapter: the adapter's side of the protocol, on a pseudo-terminal."""

import asyncio
import contextlib
import os
import termios
import tty

from noroshi.drops import DropError, Reason
from noroshi.geo import Position
from noroshi.t109.framing import from_air
from noroshi.wire.dissect import dissect
from noroshi_platform.radios.t109 import protocol
from noroshi_platform.radios.t109.kiss import KissReader
from noroshi_platform.radios.t109.protocol import AskStatus, Configure, Received, Refused, Send, Status
from noroshi_tools.t109_emulator.air import Air, Burst, Unit

_HALF_MEGABITS = (6, 9, 12, 18, 24, 36)
_BAUDS = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if name[0] == "B" and name[1:].isdigit()
}
_FASTEST = 12_000_000
_BUFFER = 4096
_RSSI = -70
_REFUSALS = {
    Reason.TOO_LONG: protocol.TOO_LONG,
    Reason.BUFFER_FULL: protocol.NO_AIRTIME,
    Reason.UNSUPPORTED_LINK: protocol.UNSUPPORTED,
}


class Adapter:
    def __init__(self, number: int, air: Air, follows_position: bool) -> None:
        self.unit = Unit(number, self._receive)
        self.position: Position | None = None  # as its host last told the others
        self.sent = self.received = self.refused = self.overruns = 0
        self._air, self._follows_position = air, follows_position
        self._loop = asyncio.get_running_loop()
        self._reader = KissReader()
        self._line_free_at = 0.0
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        settings = termios.tcgetattr(self._slave)
        settings[4] = settings[5] = termios.B921600
        termios.tcsetattr(self._slave, termios.TCSANOW, settings)
        os.set_blocking(self._master, False)
        self._loop.add_reader(self._master, self._read)
        air.units.append(self.unit)

    @property
    def device(self) -> str:
        """Unlike the name under /dev/pts, this cannot come to mean someone's terminal once it is closed."""
        return f"/proc/{os.getpid()}/fd/{self._slave}"

    def close(self) -> None:
        self._loop.remove_reader(self._master)
        os.close(self._master)
        os.close(self._slave)
        self._master = -1

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            for frame in self._reader.feed(os.read(self._master, _BUFFER)):
                try:
                    self._obey(protocol.decode(frame))
                except DropError as error:
                    self.refused += 1
                    self._answer(Refused(_REFUSALS.get(error.reason, protocol.DAMAGED)))

    def _obey(self, message: protocol.AdapterMessage | None) -> None:
        match message:
            case Send():
                self._locate(message)
                self._air.send(self._loop.time(), self.unit, message.sender, message.data)
                self.sent += 1
            case Configure():
                if message.half_megabits in _HALF_MEGABITS:
                    self.unit.is_base, self.unit.rate = message.is_base, message.half_megabits / 2
                self._answer(self._status())
            case AskStatus():
                self._answer(self._status())
            case _:
                raise DropError(Reason.UNSUPPORTED_LINK)

    def _locate(self, message: Send) -> None:
        if self._follows_position:
            parts = dissect(from_air(message.sender, message.data))
            if parts.packet is None or not parts.packet.relayed:
                self.position = parts.sender_position or self.position

    def _status(self) -> Status:
        hops, periods = self._air.schedule_of(self.unit)
        synchronisation = (
            protocol.UNSYNCHRONISED if hops is None else protocol.SYNCHRONISED + max(0, hops - 1)
        )
        counters = (count % 2**32 for count in (self.sent, self.refused, self.overruns))
        mask = sum(1 << period for period in periods)
        return Status(self.unit.is_base, round(self.unit.rate * 2), synchronisation, mask, *counters)

    def _receive(self, burst: Burst) -> None:
        self.received += 1
        self._answer(Received(burst.sender, _RSSI, burst.unit.is_base, burst.data))

    def _answer(self, message: protocol.AdapterMessage) -> None:
        """No faster than the baud rate that the host has set, which a pseudo-terminal would ignore."""
        if self._master < 0:
            return
        data, now = protocol.encode(message), self._loop.time()
        octets_a_second = (_BAUDS.get(termios.tcgetattr(self._slave)[5]) or _FASTEST) / 10
        # A status has room of its own, since it is what tells the host of the loss.
        room = _BUFFER * (2 if isinstance(message, Status) else 1)
        if (self._line_free_at - now) * octets_a_second + len(data) > room:
            self.overruns += 1
            return
        self._line_free_at = max(now, self._line_free_at) + len(data) / octets_a_second
        self._loop.call_at(self._line_free_at, self._write, data)

    def _write(self, data: bytes) -> None:
        try:
            self.overruns += os.write(self._master, data) < len(data)
        except OSError:
            self.overruns += 1
