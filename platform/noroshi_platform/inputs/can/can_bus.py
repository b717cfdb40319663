"""Listens to a CAN bus through python-can, and never sends on it."""

import asyncio
import logging
import threading
from collections.abc import Callable
from typing import Any

import can

from noroshi.runtime.spelling import suggestion
from noroshi.vehicle.data import SignalValues
from noroshi_platform.config.settings import CanConfig
from noroshi_platform.errors import UserError, cause
from noroshi_platform.inputs.can.dbc import SignalMap
from noroshi_platform.schema.host import CanStatus
from noroshi_platform.system.pauses import END_OF_RUSH, LONGEST_RUSH, boot_time

log = logging.getLogger(__name__)

_POLL = 0.2  # seconds
_RETRY_INTERVAL = 1.0  # seconds
# Vehicle signals often come a hundred times a second, and the station needs only the newest.
_HANDOVER_INTERVAL = 0.02  # seconds
# The station takes each value as true now, so one that waited longer than this is dropped.
_MAX_WAIT = 2.0  # seconds


class CanBus:
    """A CAN bus from which vehicle signals are read.

    Not every adapter has a file descriptor to wait on, so a thread reads it.
    """

    def __init__(self, config: CanConfig) -> None:
        if config.interface not in can.VALID_INTERFACES:
            hint = suggestion(config.interface, can.VALID_INTERFACES)
            raise UserError(f"python-can has no interface {config.interface!r}{hint}")
        self.name = f"{config.interface}:{config.channel}"
        self.problem: str | None = None
        self._config = config
        self._map = SignalMap(config)
        self._frames = 0
        self._newest: dict[str, tuple[float | bool | None, float]] = {}  # each with when it was read
        self._lock = threading.Lock()
        self._stop = threading.Event()
        logging.getLogger("can").setLevel(logging.CRITICAL)

    def describe(self) -> CanStatus:
        """Return the bus's part of the status."""
        return CanStatus(name=self.name, error=self.problem, frames_received=self._frames)

    def probe(self, patience: float) -> bool:
        """Return whether a frame with a mapped vehicle signal comes within `patience` seconds.

        Raises UserError if the bus cannot be read.
        """
        try:
            with self._open() as bus:
                return bus.recv(patience) is not None
        except Exception as error:  # Each adapter's library fails in its own way.
            advice = "check the adapter, and can.channel"
            if self._config.interface == "socketcan":
                advice = f"run: ip link set {self._config.channel} up type can bitrate 500000 listen-only on"
            raise UserError(f"{self.name}: {_error_text(error)}; {advice}") from None

    def _open(self) -> can.BusABC:
        filters = [
            {"can_id": identifier, "can_mask": 0x1FFF_FFFF if extended else 0x7FF, "extended": extended}
            for identifier, extended in self._map.identifiers
        ]
        options: dict[str, Any] = {"fd": True} if self._config.interface == "socketcan" else {}
        if self._config.bitrate:
            options["bitrate"] = self._config.bitrate
        return can.Bus(
            self._config.channel, self._config.interface, ignore_config=True, can_filters=filters, **options
        )

    async def run(self, report: Callable[[SignalValues], None]) -> None:
        """Report the newest values of the vehicle signals, until cancelled."""
        loop = asyncio.get_running_loop()
        arrived = asyncio.Event()
        reader = threading.Thread(
            target=self._read, args=[lambda: loop.call_soon_threadsafe(arrived.set)], daemon=True
        )
        reader.start()
        try:
            while await arrived.wait():
                arrived.clear()
                with self._lock:
                    newest = self._newest
                    self._newest = {}
                oldest = boot_time() - _MAX_WAIT
                if values := {name: value for name, (value, read) in newest.items() if read >= oldest}:
                    report(values)
                await asyncio.sleep(_HANDOVER_INTERVAL)
        finally:
            self._stop.set()
            reader.join(2 * _POLL)

    def _read(self, wake: Callable[[], object]) -> None:
        """Read the bus in the thread, opening it again after each failure."""
        while not self._stop.is_set():
            try:
                with self._open() as bus:
                    self._follow(bus, wake)
            except Exception as error:
                if not self.problem:
                    log.warning(
                        "Cannot read CAN %s: %s. Trying until it works.", self.name, _error_text(error)
                    )
                self.problem = _error_text(error)
                self._stop.wait(_RETRY_INTERVAL)

    def _follow(self, bus: can.BusABC, wake: Callable[[], object]) -> None:
        """Read frames into `_newest`, and call `wake` when it stops being empty."""
        now = boot_time()
        while not self._stop.is_set():
            frame = bus.recv(_POLL)
            before = now
            now = boot_time()
            if now - before > _MAX_WAIT:
                self._drop_buffered(bus, frame, now - before)
                now = boot_time()
                continue
            if self.problem:
                log.info("CAN %s is up again", self.name)
                self.problem = None
            if frame is None or frame.is_error_frame or frame.is_remote_frame:
                continue
            self._frames += 1
            values = self._map.read(frame.arbitration_id, frame.is_extended_id, bytes(frame.data))
            with self._lock:
                first = values and not self._newest
                self._newest.update((name, (value, now)) for name, value in values.items())
            if first and not self._stop.is_set():
                wake()

    def _drop_buffered(self, bus: can.BusABC, first: can.Message | None, pause: float) -> None:
        """Drop the frames that were buffered during a pause.

        Adapters' timestamps have no common clock, so all that waits after a pause is taken as old.
        """
        count = int(first is not None)
        deadline = boot_time() + LONGEST_RUSH
        # With no wait at all, python-can would give up at the first frame that its filters skip.
        while boot_time() < deadline and bus.recv(END_OF_RUSH) is not None:
            count += 1
        self._frames += count
        log.warning("CAN %s was not read for %.1f s; %d older frames are dropped", self.name, pause, count)


def _error_text(error: Exception) -> str:
    return cause(error) if isinstance(error, OSError) else str(error)[:200] or type(error).__name__
