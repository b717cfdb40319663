"""Reading one socket: at once on a quiet channel, in batches on a busy one, and only in part in a flood."""

import asyncio
import contextlib
import math
import socket
import struct
from collections.abc import Callable

# A flood on one socket must leave the loop time for timers and the API.
_FRAMES_PER_TURN = 32
_SHED_PER_TURN, _SHED_AT_MOST = 512, 16_384
# A wake-up costs more than a frame, so frames that follow this closely share one.
_GATHER = 0.002
_CLOSE_WAKES_TO_GATHER = 8
# A burst may keep the station behind for this long. After that it is a flood, and what is older than the
# second time would misplace vehicles.
_PATIENCE, _PATIENCE_IN_A_FLOOD = 2.0, 0.2
# About a second of a saturated channel, where the system allows that much.
_RECEIVE_BUFFER = 2 * 1024 * 1024
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("32xI")  # the ninth number counts drops


class Intake:
    def __init__(
        self, sock: socket.socket, take: Callable[[], object], end_turn: Callable[[int], object]
    ) -> None:
        """`take` deals with one frame or raises OSError. `end_turn` is told how many went unread."""
        self._socket, self._take, self._end_turn = sock, take, end_turn
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.Handle | None = None  # set while frames gather, and the socket is not watched
        self._woken, self._close_wakes = -math.inf, 0
        self._shed_from, self._last_shed, self._to_shed = math.inf, -math.inf, 0
        self._kernel_drops = 0
        self._closed = False
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        self._loop.add_reader(sock, self._on_readable)

    def close(self) -> None:
        self._closed = True
        if self._timer is not None:
            self._timer.cancel()
        self._loop.remove_reader(self._socket)
        self._socket.close()

    def new_kernel_drops(self) -> int:
        """How many frames found the socket's buffer full since the last call."""
        before = self._kernel_drops
        with contextlib.suppress(OSError, struct.error):
            report = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            (self._kernel_drops,) = _MEMINFO.unpack(report)
        return (self._kernel_drops - before) % 2**32

    def _on_readable(self) -> None:
        now = self._loop.time()
        self._close_wakes = self._close_wakes + 1 if now - self._woken < _GATHER else 0
        self._woken = now
        self._turn(now)
        if self._close_wakes >= _CLOSE_WAKES_TO_GATHER and not self._closed:
            self._loop.remove_reader(self._socket)
            self._timer = self._loop.call_soon(self._on_timer, True)

    def _on_timer(self, may_be_empty: bool = False) -> None:
        now, count = self._loop.time(), 1
        try:
            count = self._turn(now)
        finally:
            if not self._closed:
                self._plan_next_turn(now, count, may_be_empty)

    def _plan_next_turn(self, now: float, count: int, may_be_empty: bool) -> None:
        if count >= _FRAMES_PER_TURN:
            self._timer = self._loop.call_soon(self._on_timer, True)
        elif count or may_be_empty:
            self._timer = self._loop.call_at(now + _GATHER, self._on_timer)
        else:
            self._timer, self._close_wakes = None, 0
            self._loop.add_reader(self._socket, self._on_readable)

    def _turn(self, now: float) -> int:
        """How many frames it took from the socket."""
        if now >= self._shed_from:
            self._shed_from, self._last_shed, self._to_shed = math.inf, now, _SHED_AT_MOST
        if self._to_shed > 0:
            return self._shed()
        count = 0
        try:
            while count < _FRAMES_PER_TURN:
                self._take()
                count += 1
            patience = _PATIENCE_IN_A_FLOOD if now - self._last_shed < _PATIENCE else _PATIENCE
            self._shed_from = min(self._shed_from, now + patience)
        except OSError:
            self._shed_from = math.inf
        finally:
            self._end_turn(0)
        return count

    def _shed(self) -> int:
        count = 0
        with contextlib.suppress(OSError):
            while count < _SHED_PER_TURN and self._socket.recv(1):
                count += 1
        self._to_shed = self._to_shed - count if count == _SHED_PER_TURN else 0
        self._end_turn(count)
        return count
