"""`nmea:FILE`: a recorded drive, played once at its own pace."""

import asyncio
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from noroshi.vehicle.ego import Fix
from noroshi_platform.errors import UserError
from noroshi_platform.inputs.position.base import MAX_FIX_WAIT, PositionSource, Report
from noroshi_platform.inputs.position.nmea_log import read_nmea
from noroshi_platform.system.pauses import boot_time

log = logging.getLogger(__name__)

# The last epoch holds as long as the one before it, and at least this long.
_LAST_EPOCH = 1.0  # seconds


class NmeaFile(PositionSource):
    """A position source that plays an NMEA 0183 log."""

    def __init__(self, file: str) -> None:
        super().__init__(f"nmea:{file}")
        self._path = Path(file)
        if os.path.exists(file) and not os.path.isfile(file):  # noqa: PTH110, PTH113 (these never raise)
            raise UserError(f"position {self.name} is not a file; read a live receiver through gpsd")
        if next(read_nmea(self._path), None) is None:
            raise UserError(f"{file} has no whole RMC, GGA, GNS or GLL sentence; give an NMEA 0183 log")

    async def run(self, report: Report) -> None:
        """Report each epoch's fix when it is due, and None after the last."""
        start = boot_time()
        due = start
        interval = 0.0
        for elapsed, fix in _with_first_interval(read_nmea(self._path)):
            interval = start + elapsed - due
            due = start + elapsed
            await asyncio.sleep(due - boot_time())
            # The drive goes on during a pause, as a real one would.
            if boot_time() - due <= MAX_FIX_WAIT:
                report(fix)
        await asyncio.sleep(due + max(interval, _LAST_EPOCH) - boot_time())
        self.problem = "the file has ended"
        log.warning("%s has ended", self.name)
        report(None)


def _with_first_interval(epochs: Iterator[tuple[float, Fix | None]]) -> Iterator[tuple[float, Fix | None]]:
    """Give the first fix its interval, since a slow receiver's would be lost before the second shows it."""
    for elapsed, fix in epochs:
        following = next(epochs, None) if fix else None
        yield elapsed, replace(fix, interval=following[0] - elapsed) if fix and following else fix
        if following:
            yield following
            break
    yield from epochs
