"""`virtual:NAME`: a channel shared by one user's stations on one machine, over Unix sockets.

Each station listens in the channel's folder and connects to every other. Datagram sockets would be
simpler, but many systems queue only ten datagrams on one, and a burst would lose frames.
"""

import asyncio
import contextlib
import os
import re
import secrets
import socket
import tempfile
from pathlib import Path

from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.backlog import Heard
from noroshi_platform.radios.base import READ_SIZE, Radio
from noroshi_platform.system.pauses import Pause

MAX_STATIONS = 200  # on one channel
_SUFFIX = ".sock"


class VirtualRadio(Radio):
    """One station's sockets on a virtual channel."""

    def __init__(self, channel: str) -> None:
        super().__init__(f"virtual:{channel}")
        if not re.fullmatch(r"\w[\w.-]{0,63}", channel):
            raise UserError(f"radio {self.name}: a name has up to 64 letters, digits, dots and dashes")
        self._folder = Path(tempfile.gettempdir(), f"noroshi-{os.getuid()}", channel)
        self._own = secrets.token_hex(8) + _SUFFIX
        self._listener: socket.socket | None = None
        self._handle = -1
        self._incoming: set[socket.socket] = set()
        self._outgoing: dict[str, socket.socket] = {}

    def _short_path(self, name: str) -> str:
        """Return a path to `name` within a socket's 107 octets, however deep the folder is."""
        return f"/proc/self/fd/{self._handle}/{name}"

    async def open(self) -> None:
        """Listen in the channel's folder. Raises UserError."""
        try:
            self._join()
        except OSError as error:
            raise UserError(f"radio {self.name}: {cause(error)} at {self._folder}; set TMPDIR") from None

    def _join(self) -> None:
        self._folder.parent.mkdir(mode=0o700, exist_ok=True)
        status = self._folder.parent.lstat()
        if status.st_uid != os.getuid() or status.st_mode & 0o077:
            raise OSError("the folder is not this user's alone")
        self._folder.mkdir(exist_ok=True)
        self._handle = os.open(self._folder, os.O_RDONLY | os.O_DIRECTORY)
        if len(self._peers()) >= MAX_STATIONS:
            raise UserError(f"radio {self.name} has {MAX_STATIONS} stations already; use another name")
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
        # It gets its real name only once it listens, or a peer would clear it away as a dead station's.
        self._listener.bind(self._short_path(self._own + ".new"))
        self._listener.listen(MAX_STATIONS)
        (self._folder / f"{self._own}.new").rename(self._folder / self._own)
        asyncio.get_running_loop().add_reader(self._listener, self._on_connection)
        self._pauses.start()

    async def check(self) -> None:
        """Join the channel again if the socket's file has gone, and notice a recovery."""
        # A cleaner of temporary files may remove the socket of a station that has run for days.
        if not (self._folder / self._own).exists():
            await self.close()
            try:
                await self.open()
            except UserError as error:
                self._set_problem(str(error))
                return
        if self.problem:
            with contextlib.suppress(OSError):
                self._peers()
                self._set_problem(None)

    async def close(self) -> None:
        """Leave the channel, and remove the socket's file."""
        self._pauses.stop()
        with contextlib.suppress(OSError):
            (self._folder / self._own).unlink()
        for sock in (self._listener, *self._incoming, *self._outgoing.values()):
            self._release(sock)
        self._incoming.clear()
        self._outgoing.clear()
        if self._handle >= 0:
            os.close(self._handle)
            self._handle = -1

    def _on_connection(self) -> None:
        self._pauses.check()
        self._accept()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            for _ in range(MAX_STATIONS):
                if self._listener is not None:
                    sock = self._listener.accept()[0]
                    self._incoming.add(sock)
                    self._listen(sock)

    def _resume(self, pause: Pause) -> None:
        # Stations that joined during the pause have old frames waiting too.
        self._accept()
        super()._resume(pause)

    def _read_from(self, sock: socket.socket) -> Heard:
        if frame := sock.recv(READ_SIZE):
            return frame, None
        self._incoming.discard(sock)
        self._release(sock)
        raise ConnectionResetError

    def _peers(self) -> set[str]:
        return {path.name for path in self._folder.iterdir() if path.suffix == _SUFFIX} - {self._own}

    def _transmit(self, frame: bytes, priority: int) -> None:
        peers = self._peers()
        for gone in self._outgoing.keys() - peers:
            self._outgoing.pop(gone).close()
        for peer in peers if frame else ():
            try:
                (self._outgoing.get(peer) or self._connect(peer)).send(frame)
            except BlockingIOError:
                pass  # A peer that is not reading misses the frame, as it would on the air.
            except ConnectionRefusedError:
                (self._folder / peer).unlink(missing_ok=True)
            except (ConnectionError, FileNotFoundError):
                if peer in self._outgoing:
                    self._outgoing.pop(peer).close()

    def _connect(self, peer: str) -> socket.socket:
        sock = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
        try:
            sock.connect(self._short_path(peer))
        except OSError:
            sock.close()
            raise
        self._outgoing[peer] = sock
        return sock
