"""Tells systemd that the station is ready and alive (sd_notify). Outside systemd it does nothing."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable

_PINGS_PER_TIMEOUT = 4  # pings within WATCHDOG_USEC


def notify(*lines: str) -> None:
    """Send lines such as "READY=1" to systemd, if it is listening. A failure is ignored."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        kind = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, kind) as sock:
            sock.sendto("\n".join(lines).encode(), "\0" + address[1:] if address[0] == "@" else address)


async def keep_watchdog_fed(healthy: Callable[[], bool], status: Callable[[], str]) -> None:
    """Ping systemd's watchdog with the status while the station is healthy, until cancelled.

    It runs on the station's own loop, so whatever hangs the station starves the watchdog.
    """
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    if not microseconds.isdigit() or os.environ.get("WATCHDOG_PID") not in (None, str(os.getpid())):
        await asyncio.Future()
    while True:
        if healthy():
            lines = ["WATCHDOG=1"]
            try:
                lines.append(f"STATUS={status()}")
            finally:
                # A fault in the status must not have systemd end a station that keeps time.
                notify(*lines)
        await asyncio.sleep(int(microseconds) / 1e6 / _PINGS_PER_TIMEOUT)
