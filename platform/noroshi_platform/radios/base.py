"""The one interface behind which every radio stands. Frames cross it as Ethernet frames."""

import asyncio
import logging
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from noroshi.config import RadioKind
from noroshi.dissect import Dissection
from noroshi.drops import DropError, Reason
from noroshi.wire.ethernet import MAX_FRAME_SIZE
from noroshi_platform.errors import cause

log = logging.getLogger(__name__)

# A flood on one socket must leave the loop time for timers and the API.
FRAMES_PER_WAKE = 32
# One octet more than fits, so that the core sees an oversized frame as one.
READ_SIZE = MAX_FRAME_SIZE + 1
_CHECK_INTERVAL = 1.0
# About a second of a saturated channel, where the system allows that much.
_RECEIVE_BUFFER = 2 * 1024 * 1024


class Radio(ABC):
    # Whether it can send only under the address that `set_address` gave it.
    owns_address = False
    kind: RadioKind = "its_g5"

    def __init__(self, name: str) -> None:
        self.name = name
        self.mac: bytes | None = None  # the hardware's own address, once open
        self.problem: str | None = None
        self.frames_received = 0
        self.frames_sent = 0
        self.on_frame: Callable[[bytes | Dissection, int | None], None] = lambda frame, rssi: None
        self.on_busy_ratio: Callable[[float], None] = lambda ratio: None

    @abstractmethod
    async def open(self) -> None:
        """Start receiving. Raises UserError if the radio cannot be had; `close` is called even then."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    def _transmit(self, frame: bytes, priority: int) -> None:
        """Raise OSError, or DropError, unless the frame left."""

    async def check(self) -> None:  # noqa: B027 (not every radio has something to watch)
        """Called once a second, to notice a fault or recover from one."""

    async def set_address(self, mac: bytes) -> None:
        self.mac = mac

    async def watch(self) -> None:
        """Until cancelled."""
        while True:
            await asyncio.sleep(_CHECK_INTERVAL)
            await self.check()

    def send(self, frame: bytes, priority: int = 0) -> None:
        """Raises DropError unless the frame left."""
        try:
            self._transmit(frame, priority)
        except BlockingIOError:
            raise DropError(Reason.BUFFER_FULL, f"{self.name}: the kernel's queue is full") from None
        except OSError as error:
            self._set_problem(cause(error))
            raise DropError(Reason.RADIO_DOWN, f"{self.name}: {self.problem}") from None
        self._set_problem(None)
        self.frames_sent += 1

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "state": "down" if self.problem else "up",
            "error": self.problem,
            "frames_received": self.frames_received,
            "frames_sent": self.frames_sent,
        }

    def _set_problem(self, problem: str | None) -> None:
        if problem != self.problem:
            self.problem = problem
            if problem:
                log.error("Radio %s is down: %s", self.name, problem)
            else:
                log.info("Radio %s is up again", self.name)

    def _listen(self, sock: socket.socket) -> None:
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        asyncio.get_running_loop().add_reader(sock, self._drain, sock)

    def _release(self, sock: socket.socket | None) -> None:
        if sock is not None and sock.fileno() >= 0:
            asyncio.get_running_loop().remove_reader(sock)
            sock.close()

    def _drain(self, sock: socket.socket) -> None:
        for _ in range(FRAMES_PER_WAKE):
            try:
                self._receive_from(sock)
            except OSError:
                return

    def _receive_from(self, sock: socket.socket) -> None:
        """Take one frame, or raise OSError."""
        self._deliver(sock.recv(READ_SIZE))

    def _deliver(self, frame: bytes | Dissection, rssi: int | None = None) -> None:
        self.frames_received += 1
        self.on_frame(frame, rssi)
