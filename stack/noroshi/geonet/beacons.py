"""Beacons, for when nothing else has told the neighbours where this station is."""

from noroshi.context import Context
from noroshi.ego import Fix
from noroshi.geonet.link import Link
from noroshi.geonet.source import Source
from noroshi.timers import Timer
from noroshi.wire.packet import Kind

_JITTER_SHARE = 0.25
# Long enough for the first CAM to make the first beacon needless.
_FIRST_BEACON = 0.1


class Beacons:
    def __init__(self, context: Context, source: Source, link: Link) -> None:
        self._context = context
        self._source = source
        self._link = link
        self._timer: Timer | None = None
        # A station that only listens keeps no timer, so a replay can cross a gap of years at once.
        if context.radios:
            context.ego.listen(self._on_fix)

    def postpone(self) -> None:
        """The station has just sent its position one hop."""
        self._schedule(self._context.config.geonet.beacon_interval)

    def _on_fix(self, fix: Fix | None) -> None:
        if fix is None and self._timer is not None:
            self._timer.cancel()
            self._timer = None
        elif fix is not None and self._timer is None:
            self._schedule(_FIRST_BEACON)

    def _schedule(self, delay: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        jitter = self._context.random.uniform(0, delay * _JITTER_SHARE)
        self._timer = self._context.timers.after(delay + jitter, self._send)

    def _send(self) -> None:
        with self._context.outbox.counting_unsent():
            self._link.transmit(self._source.control(Kind.BEACON))
        self.postpone()
