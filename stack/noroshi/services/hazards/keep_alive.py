"""Those in a lasting warning's area send it again when nobody else does, for the sake of late arrivals."""

import dataclasses
from collections.abc import Callable, Hashable

from noroshi.context import Context
from noroshi.geonet.forwarding.sector import MARGIN
from noroshi.ldm.hazards import Hazard
from noroshi.timers import Timer

# Only every third of the originator's repeats is relayed.
RELAYED_REPEAT = 3
_MIN_INTERVAL = 1.0
_CORRECTION_DELAY = 0.05, 0.5
# A copy that was on its way when the newer one came needs no correction.
_IN_FLIGHT = 1.0
_CLOCK_SLACK = 2.0


class KeepAlive:
    def __init__(self, context: Context, send: Callable[[Hazard], object]) -> None:
        self._context = context
        self._send = send
        self._is_on = context.config.hazards.keep_alive and bool(context.radios)
        # When each is next to be sent, and its timer, which catches up with that as it fires.
        self._due: dict[Hashable, tuple[float, float, Timer]] = {}
        self._corrections: dict[Hashable, Timer] = {}

    def heard(self, hazard: Hazard) -> None:
        """Someone has sent the version that this station holds."""
        if (correction := self._corrections.pop(hazard.key, None)) is not None:
            correction.cancel()
        interval = hazard.denm.transmission_interval
        if interval is None or hazard.denm.termination is not None or hazard.own:
            self._forget(hazard.key)
        else:
            patience = self._context.random.uniform(RELAYED_REPEAT + 1, RELAYED_REPEAT + 2)
            self._plan(hazard, patience * max(_MIN_INTERVAL, interval))

    def heard_outdated(self, known: Hazard, copy: Hazard) -> None:
        """Someone who missed an update or the end is keeping an old version alive. The answer goes there."""
        timers = self._context.timers
        if (
            self._is_on
            and copy.area
            and timers.now - known.heard > _IN_FLIGHT
            and copy.key not in self._corrections
        ):
            delay = self._context.random.uniform(*_CORRECTION_DELAY)
            self._corrections[copy.key] = timers.after(delay, lambda: self._correct(copy))

    def _correct(self, copy: Hazard) -> None:
        del self._corrections[copy.key]
        known = self._context.ldm.hazards.get(copy.key)
        if known is not None and known.area is not None and self._is_valid(known):
            self._send(dataclasses.replace(known, area=copy.area, sector=copy.sector))

    def _plan(self, hazard: Hazard, delay: float) -> None:
        if not self._is_on or hazard.area is None:
            return
        key, timers = hazard.key, self._context.timers
        due = timers.now + delay
        if (planned := self._due.get(key)) is not None and planned[1] <= due:
            self._due[key] = due, *planned[1:]
        else:
            self._forget(key)
            self._due[key] = due, due, timers.at(due, lambda: self._wake(key))

    def _forget(self, key: Hashable) -> None:
        if (planned := self._due.pop(key, None)) is not None:
            planned[2].cancel()

    def _wake(self, key: Hashable) -> None:
        due, now = self._due.pop(key)[0], self._context.timers.now
        hazard = self._context.ldm.hazards.get(key)
        if hazard is None:
            return
        if due > now:
            self._plan(hazard, due - now)
            return
        if self._should_send(hazard):
            self._send(hazard)
        self.heard(hazard)

    def _is_valid(self, hazard: Hazard) -> bool:
        """By this station's clock too, or those whose clocks disagree would revive it for ever."""
        used = self._context.ego.utc() - hazard.denm.detection_time
        return -_CLOCK_SLACK <= used < hazard.denm.validity - _CLOCK_SLACK

    def _should_send(self, hazard: Hazard) -> bool:
        here, area = self._context.ego.position, hazard.area
        is_inside = (
            here is not None and area is not None and area.contains(here) and hazard.concerns(here, MARGIN)
        )
        return is_inside and self._is_valid(hazard)
