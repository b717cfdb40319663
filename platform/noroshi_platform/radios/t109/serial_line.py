"""A serial device on the event loop, which never blocks it."""

import asyncio
import contextlib
import errno
import os
import select
import termios
from collections.abc import Callable

import serial

from noroshi_platform.errors import cause
from noroshi_platform.radios.socket_reader import poll

_READ_SIZE = 4096  # octets
# A terminal buffers up to 640 KiB.
_READS_TO_DRAIN = 200  # reads
_ADVICE = {
    errno.ENOENT: "there is no such device; plug the adapter in, or try one from `noroshi t109-emulator`",
    errno.EACCES: "permission denied; add this user to the group dialout",
    errno.EPERM: "the service may not open it; see DeviceAllow in the manual's page on installing",
    errno.EWOULDBLOCK: "it is in use by another program",
    errno.EBUSY: "it is in use by another program",
}


class SerialLine:
    """An open device, which gives what it reads to `on_data`, and the reason to `on_lost` if it goes."""

    def __init__(
        self, path: str, baud: int, on_data: Callable[[bytes], None], on_lost: Callable[[str], None]
    ) -> None:
        """Open the device for this process alone. Raises OSError, with advice in its words."""
        try:
            self._port = serial.Serial(path, baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            number = getattr(error, "errno", None) or 0
            raise OSError(_ADVICE.get(number, f"it is not a serial device that takes {baud} baud")) from None
        self._on_data = on_data
        self._on_lost = on_lost
        self._handle = self._port.fileno()
        self._unwritten = b""
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._handle, self._read)

    def write(self, data: bytes) -> None:
        """Write all of `data`, or else nothing and raise OSError."""
        if self._unwritten:
            raise BlockingIOError
        self._unwritten = data[os.write(self._handle, data) :]
        if self._unwritten:
            self._loop.add_writer(self._handle, self._write_rest)

    def _write_rest(self) -> None:
        try:
            self._unwritten = self._unwritten[os.write(self._handle, self._unwritten) :]
        except BlockingIOError:
            return
        except OSError:
            self._unwritten = b""
        if not self._unwritten:
            self._loop.remove_writer(self._handle)

    def drain(self) -> None:
        """Read at once all that the kernel has buffered."""
        for _ in range(_READS_TO_DRAIN):
            if not (self._port.is_open and poll(self._handle, select.POLLIN)):
                return
            self._read()

    def _read(self) -> None:
        try:
            data = os.read(self._handle, _READ_SIZE)
        except BlockingIOError:
            return
        except OSError as error:
            self._on_lost(f"the adapter is unplugged ({cause(error)})")
            return
        if data:
            self._on_data(data)
        # A terminal also reads as empty when `drain` has just emptied it.
        elif poll(self._handle, select.POLLHUP):
            self._on_lost("the adapter is unplugged")

    @property
    def is_writing(self) -> bool:
        """Whether any octets have yet to leave, here or in the kernel."""
        with contextlib.suppress(OSError):
            return bool(self._unwritten or self._port.out_waiting)
        return False

    def close(self) -> None:
        """Close the device, and discard what is unwritten."""
        self._loop.remove_reader(self._handle)
        self._loop.remove_writer(self._handle)
        # The kernel would wait up to 30 s for a stuck adapter to take what is left.
        with contextlib.suppress(OSError, termios.error):
            if self.is_writing:
                self._port.reset_output_buffer()
        with contextlib.suppress(OSError):
            self._port.close()
