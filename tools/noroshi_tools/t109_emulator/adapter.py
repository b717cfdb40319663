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
from noroshi_tools.t109_emulator.channel import Burst, EmulatedChannel, Transceiver

_HALF_MEGABITS = (6, 9, 12, 18, 24, 36)  # the data rates, in 0.5 Mbit/s
_BAUDS = {
    getattr(termios, name): int(name[1:]) for name in dir(termios) if name[0] == "B" and name[1:].isdigit()
}
_FASTEST = 12_000_000  # baud, where the terminal names no rate
_BUFFER = 4096  # octets
_RSSI = -70  # dBm
# Indices into the list of `termios.tcgetattr`.
_INPUT_SPEED = 4
_OUTPUT_SPEED = 5
_REFUSALS = {
    Reason.TOO_LONG: protocol.TOO_LONG,
    Reason.BUFFER_FULL: protocol.NO_AIRTIME,
    Reason.UNSUPPORTED_LINK: protocol.UNSUPPORTED,
}


class Adapter:
    """A 760 MHz adapter as its host sees it: a serial device with a transceiver behind it."""

    def __init__(self, number: int, channel: EmulatedChannel, follows_position: bool) -> None:
        self.radio = Transceiver(number, self._receive)
        self.position: Position | None = None  # as its host last told the others
        self.sent = 0
        self.received = 0
        self.refused = 0
        self.overruns = 0
        self._channel = channel
        self._follows_position = follows_position
        self._loop = asyncio.get_running_loop()
        self._reader = KissReader()
        self._line_free_at = 0.0
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        settings = termios.tcgetattr(self._slave)
        settings[_INPUT_SPEED] = termios.B921600
        settings[_OUTPUT_SPEED] = termios.B921600
        termios.tcsetattr(self._slave, termios.TCSANOW, settings)
        os.set_blocking(self._master, False)
        self._loop.add_reader(self._master, self._read)
        channel.radios.append(self.radio)

    @property
    def device(self) -> str:
        """The path of the serial device.

        Unlike the name under /dev/pts, this cannot come to mean someone's terminal once it is closed.
        """
        return f"/proc/{os.getpid()}/fd/{self._slave}"

    def close(self) -> None:
        """Close the pseudo-terminal, which its host sees as an adapter pulled out."""
        self._loop.remove_reader(self._master)
        os.close(self._master)
        os.close(self._slave)
        self._master = -1

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            for frame in self._reader.feed(os.read(self._master, _BUFFER)):
                try:
                    self._handle(protocol.decode(frame))
                except DropError as error:
                    self.refused += 1
                    self._answer(Refused(_REFUSALS.get(error.reason, protocol.DAMAGED)))

    def _handle(self, message: protocol.AdapterMessage | None) -> None:
        match message:
            case Send():
                self._locate(message)
                self._channel.send(self._loop.time(), self.radio, message.sender, message.data)
                self.sent += 1
            case Configure():
                if message.half_megabits in _HALF_MEGABITS:
                    self.radio.is_base = message.is_base
                    self.radio.rate = message.half_megabits / 2
                self._answer(self._status())
            case AskStatus():
                self._answer(self._status())
            case _:
                raise DropError(Reason.UNSUPPORTED_LINK)

    def _locate(self, message: Send) -> None:
        """Take the adapter's position from a frame of its host's own, if the reach depends on it."""
        if self._follows_position:
            parts = dissect(from_air(message.sender, message.data))
            if parts.packet is None or not parts.packet.relayed:
                self.position = parts.sender_position or self.position

    def _status(self) -> Status:
        hops, periods = self._channel.schedule_of(self.radio)
        synchronisation = (
            protocol.UNSYNCHRONISED if hops is None else protocol.SYNCHRONISED + max(0, hops - 1)
        )
        counters = (count % 2**32 for count in (self.sent, self.refused, self.overruns))
        mask = sum(1 << period for period in periods)
        return Status(self.radio.is_base, round(self.radio.rate * 2), synchronisation, mask, *counters)

    def _receive(self, burst: Burst) -> None:
        self.received += 1
        self._answer(Received(burst.sender, _RSSI, burst.radio.is_base, burst.data))

    def _answer(self, message: protocol.AdapterMessage) -> None:
        """Write to the host no faster than the baud rate that it has set, which a pseudo-terminal ignores."""
        if self._master < 0:
            return
        data = protocol.encode(message)
        now = self._loop.time()
        octets_a_second = (_BAUDS.get(termios.tcgetattr(self._slave)[_OUTPUT_SPEED]) or _FASTEST) / 10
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
