"""Beacons, for when nothing else has told the neighbours where this station is."""

import math

from noroshi.access.shares import CAMS, Claim
from noroshi.geonet.access_interface import AccessInterface
from noroshi.geonet.packet_builder import PacketBuilder
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.vehicle.ego import Fix
from noroshi.wire.packet import BEACON_SLOT, Kind

JITTER_SHARE = 0.25  # of the interval
STANDARD_INTERVAL = 3.0  # seconds
# Long enough for the first CAM to make the first beacon needless.
_FIRST_BEACON = 0.1  # seconds


class Beacons:
    """The beacon service, whose timer starts again whenever another packet carries the position."""

    def __init__(self, context: Context, builder: PacketBuilder, access: AccessInterface) -> None:
        self._context = context
        self._builder = builder
        self._access = access
        self._interval = context.config.geonet.beacon_interval
        self.position_sent_at = -math.inf  # when the station last sent its position, in any packet
        self._timer: Timer | None = None
        self._wishes: dict[str, float] = {}  # seconds, by service
        # A station that only listens keeps no timer, so a replay can cross a gap of years at once.
        if access.carries(BEACON_SLOT):
            context.ego.listen(self._on_fix)

    def position_sent(self) -> None:
        """Put off the next beacon, since a packet has just carried this station's position."""
        self.position_sent_at = self._context.timers.now
        self._access.cancel(BEACON_SLOT)
        if self._timer is not None:
            self._schedule(self._interval)

    def hurry(self, service: str, interval: float | None) -> None:
        """Use the shortest of the configured interval and those that services wish. None withdraws a wish."""
        before = self._interval
        self._wishes[service] = interval or math.inf
        self._interval = min(*self._wishes.values(), self._context.config.geonet.beacon_interval)
        if self._interval != before and self._timer is not None:
            self._schedule(self._interval, since=self.position_sent_at)

    def _on_fix(self, fix: Fix | None) -> None:
        if fix is None and self._timer is not None:
            self._timer.cancel()
            self._timer = None
        elif fix is not None and self._timer is None:
            self._schedule(_FIRST_BEACON)

    def _schedule(self, delay: float, since: float | None = None) -> None:
        if self._timer is not None:
            self._timer.cancel()
        now = self._context.timers.now
        due = max(now, (now if since is None else since) + delay)
        jitter = self._context.random.uniform(0, delay * JITTER_SHARE)
        self._timer = self._context.timers.at(due + jitter, self._send)

    def _send(self) -> None:
        self._schedule(self._interval)
        # Quick beacons would take the large share of the turns that is meant for CAMs.
        if (
            self._access.has_backlog()
            and self._context.timers.now - self.position_sent_at < STANDARD_INTERVAL
        ):
            return
        with self._context.outbox.counting_unsent():
            self._access.transmit(self._builder.control(Kind.BEACON, Claim(CAMS)))
