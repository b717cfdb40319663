"""`gpsd://HOST:PORT`: gpsd's JSON stream, in which any field may be missing at any time."""

import asyncio
import json
import logging
import math
from datetime import UTC, datetime
from typing import Any

from noroshi.geo import ErrorEllipse, Position
from noroshi.vehicle.ego import Fix
from noroshi_platform.errors import cause
from noroshi_platform.inputs.position.base import MAX_FIX_WAIT, PositionSource, Report
from noroshi_platform.system.endpoints import parse_endpoint
from noroshi_platform.system.pauses import END_OF_RUSH, LONGEST_RUSH, Pause, PauseWatch, boot_time

log = logging.getLogger(__name__)

MAX_LINE = 64 * 1024  # octets
_DEFAULT_PORT = 2947
_RETRY_INTERVAL = 0.5  # seconds
_CONNECT_TIMEOUT = 5.0  # seconds
# A connection that has died looks like a gpsd with no receiver; connecting again settles it either way.
# It is well above the 10 s between the reports of the slowest receivers.
_SILENCE_TIMEOUT = 15.0  # seconds
# With two receivers, the one that has a fix is followed until it has been quiet this long.
_RECEIVER_HOLD = 1.5  # seconds
_WATCH = b'?WATCH={"enable":true,"json":true};\n'


class Gpsd(PositionSource):
    """A position source that follows gpsd's reports, and connects again whenever it loses them."""

    def __init__(self, address: str) -> None:
        self._endpoint = parse_endpoint(address.strip("/") or "127.0.0.1", "position gpsd", _DEFAULT_PORT)
        super().__init__(f"gpsd://{self._endpoint}")
        self._receiver: object = None
        self._receiver_heard = -math.inf
        self._pauses = PauseWatch(MAX_FIX_WAIT, self._resume)
        self._resumed = -math.inf
        self._rush_until = -math.inf  # a line that is read before this began the rush after a pause
        self._lag = math.inf  # from the last fix's own time to when it was read

    async def run(self, report: Report) -> None:
        """Report each fix, and None when the fix or the connection is lost, until cancelled."""
        self._pauses.start()
        try:
            await self._keep_following(report)
        finally:
            self._pauses.stop()

    async def _keep_following(self, report: Report) -> None:
        while True:
            try:
                await self._follow(report)
            except TimeoutError:
                self._set_problem("it does not answer")
            except OSError as error:
                self._set_problem(cause(error))
            except ValueError:
                self._set_problem(f"it sent a line of over {MAX_LINE} octets")
            report(None)
            await asyncio.sleep(_RETRY_INTERVAL)

    def _set_problem(self, problem: str | None) -> None:
        if problem and not self.problem:
            log.warning("Cannot read %s: %s. Is gpsd running? Trying until it is.", self.name, problem)
        elif self.problem and not problem:
            log.info("Connected to %s", self.name)
        self.problem = problem

    async def _follow(self, report: Report) -> None:
        """Connect, and read reports until the connection fails or falls silent."""
        async with asyncio.timeout(_CONNECT_TIMEOUT):
            reader, writer = await asyncio.open_connection(*self._endpoint, limit=MAX_LINE)
        greeted = False
        try:
            writer.write(_WATCH)
            while True:
                async with asyncio.timeout(_SILENCE_TIMEOUT):
                    line = await reader.readline()
                if not line:
                    raise OSError("it closed the connection")
                greeted = True
                self._set_problem(None)
                if self._pauses.check() < self._rush_until:
                    await self._skip_rush(reader)
                else:
                    self._take(line, report)
        except TimeoutError:
            if not greeted:
                raise
        finally:
            writer.close()

    def _resume(self, pause: Pause) -> None:
        self._resumed = boot_time()
        self._rush_until = self._resumed + MAX_FIX_WAIT

    async def _skip_rush(self, reader: asyncio.StreamReader) -> None:
        """Throw away what was buffered during a pause. The rest of a cut line is no JSON, and goes too."""
        self._rush_until = -math.inf
        deadline = boot_time() + LONGEST_RUSH
        while boot_time() < deadline:
            reading = asyncio.create_task(reader.read(MAX_LINE))
            try:
                # Unlike a timeout, this lets data win when a busy loop finds both at once.
                await asyncio.wait([reading], timeout=END_OF_RUSH)
            finally:
                reading.cancel()
            await asyncio.wait([reading])
            if reading.cancelled() or not reading.result():
                return

    def _is_late(self, now: float, fix: Fix) -> bool:
        """Return whether a fix's time shows that a pause held it up, in gpsd or on the network."""
        if fix.time is None:
            return False
        lag = now - fix.time
        if now - self._resumed < _SILENCE_TIMEOUT and lag > self._lag + MAX_FIX_WAIT:
            return True
        self._lag = lag
        return False

    def _take(self, line: bytes, report: Report) -> None:
        """Report the fix in a line, or its loss, if it is a TPV report of the receiver being followed."""
        now = boot_time()
        try:
            message = json.loads(line)
        except (ValueError, RecursionError):
            return
        if not isinstance(message, dict) or message.get("class") != "TPV":
            return
        receiver = message.get("device", self._receiver)
        has_no_fix = message.get("mode") in (0, 1)
        # Another receiver's lack of a fix says nothing of a slow one that has a fix.
        hold = _SILENCE_TIMEOUT if has_no_fix else _RECEIVER_HOLD
        if receiver != self._receiver and now - self._receiver_heard < hold:
            return
        if has_no_fix:
            report(None)
        elif (fix := read_fix(message)) and not self._is_late(now, fix):
            self._receiver = receiver
            self._receiver_heard = now
            report(fix)


def read_fix(report: dict[str, Any]) -> Fix | None:
    """Return the fix in a TPV report, or None if it has no position. Bad fields count as missing."""

    def number(name: str, low: float = 0.0, high: float = 1e7) -> float | None:
        value: Any = report.get(name)
        return float(value) if type(value) in (int, float) and low <= value <= high else None

    lat = number("lat", -90, 90)
    lon = number("lon", -180, 180)
    if lat is None or lon is None:
        return None
    heading = number("track", -360, 360)
    return Fix(
        Position(lat, lon),
        time=_read_time(report.get("time")),
        speed=number("speed"),
        heading=None if heading is None else heading % 360,
        altitude=None if report.get("mode") == 2 else number("altHAE", -1e4),
        accuracy=_read_accuracy(number("epx"), number("epy"), number("eph")),
        altitude_accuracy=number("epv"),
        speed_accuracy=number("eps"),
        heading_accuracy=number("epd"),
    )


def _read_accuracy(east: float | None, north: float | None, radius: float | None) -> ErrorEllipse | None:
    if east and north:
        return ErrorEllipse(east, north, 90.0) if east > north else ErrorEllipse(north, east, 0.0)
    return ErrorEllipse(radius, radius, 0.0) if radius else None


def _read_time(text: Any) -> float | None:
    try:
        moment = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
