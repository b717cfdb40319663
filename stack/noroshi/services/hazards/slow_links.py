"""Raises a congestion warning for a nearby link that its records show to be jammed."""

from noroshi.context import Context
from noroshi.geo import Area, bearing, distance, signed_angle
from noroshi.ldm.hazards import HazardId
from noroshi.ldm.link_speeds import LinkSpeed
from noroshi.services.hazards.own import OwnWarnings
from noroshi.services.hazards.request import HazardRequest
from noroshi.wire.link_bundle import SPEED_STEP

# A long red light holds a vehicle for less, and one slow vehicle may have stopped to unload.
_JAMMED_SECONDS, _WITNESSES = 150.0, 2
_FRESH, _WITNESS_AGE = 120.0, 600.0
_NEAR = 500.0
_SAME_JAM, _SAME_WAY = 100.0, 45.0
# Stations hear a record together, and the first to warn then speaks for all.
_LONGEST_WAIT = 2.0
_MAX_WARNINGS = 16


class SlowLinks:
    def __init__(self, context: Context, own: OwnWarnings) -> None:
        self._context = context
        self._own = own
        self._raised: dict[LinkSpeed, HazardId | None] = {}
        context.ldm.links.listeners.append(self._on_record)

    def _is_jammed(self, link: LinkSpeed) -> bool:
        utc, witnesses = self._context.ego.utc(), link.records[-_WITNESSES:]
        fastest = max(record.speed for record in witnesses)
        return (
            fastest < self._context.config.hazards.congestion_speed
            and len(witnesses) == _WITNESSES
            and utc - witnesses[-1].time < _FRESH
            and utc - witnesses[0].time < _WITNESS_AGE
            and link.length / (fastest + SPEED_STEP / 2) >= _JAMMED_SECONDS
        )

    def _on_record(self, link: LinkSpeed) -> None:
        context, key = self._context, self._raised.get(link)
        if key is not None and self._own.active(key):
            with context.outbox.counting_unsent():
                if self._is_jammed(link):
                    self._own.update(key, HazardRequest())
                else:
                    self._own.end(key)
        elif self._is_jammed(link):
            self._raised = {
                each: key for each, key in self._raised.items() if not key or self._own.active(key)
            }
            if link not in self._raised and len(self._raised) < _MAX_WARNINGS:
                self._raised[link] = None
                context.timers.after(context.random.uniform(0, _LONGEST_WAIT), lambda: self._warn(link))

    def _warn(self, link: LinkSpeed) -> None:
        context, here = self._context, self._context.ego.position
        del self._raised[link]
        points = link.link.points if link.link else link.key
        heading = bearing(points[-2], points[-1])
        if here is None or distance(here, link.end) > _NEAR or not self._is_jammed(link):
            return
        if not is_jam_known(context, Area.circle(link.end, _SAME_JAM), heading):
            with context.outbox.counting_unsent():
                request = HazardRequest(kind="congestion", position=link.end, heading=heading)
                self._raised[link] = self._own.trigger(request)


def is_jam_known(context: Context, area: Area, heading: float | None) -> bool:
    """One warning will do for all who stand in it."""
    return any(
        hazard.kind == "congestion"
        and (
            heading is None
            or hazard.denm.heading is None
            or abs(signed_angle(hazard.denm.heading - heading)) < _SAME_WAY
        )
        for hazard in context.ldm.hazards.within(area, context.timers.now)
    )
