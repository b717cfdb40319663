"""`nmea:FILE`: a recorded drive, played once at its own pace."""

import asyncio
import logging
import os
from pathlib import Path

from noroshi_platform.errors import UserError
from noroshi_platform.position.base import PositionSource, Report
from noroshi_platform.position.nmea_log import read_nmea

log = logging.getLogger(__name__)

# The last epoch holds as long as one of the slowest common receiver would.
_LAST_EPOCH = 1.0


class NmeaFile(PositionSource):
    def __init__(self, file: str) -> None:
        super().__init__(f"nmea:{file}")
        self._path = Path(file)
        if os.path.exists(file) and not os.path.isfile(file):  # noqa: PTH110, PTH113 (these never raise)
            raise UserError(f"position {self.name} is not a file; read a live receiver through gpsd")
        if next(read_nmea(self._path), None) is None:
            raise UserError(f"{file} has no whole RMC, GGA, GNS or GLL sentence; give an NMEA 0183 log")

    async def run(self, report: Report) -> None:
        loop = asyncio.get_running_loop()
        start = loop.time()
        for elapsed, fix in read_nmea(self._path):
            await asyncio.sleep(start + elapsed - loop.time())
            report(fix)
        await asyncio.sleep(_LAST_EPOCH)
        self.problem = "the file has ended"
        log.warning("%s has ended", self.name)
        report(None)
