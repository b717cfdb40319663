"""Keep-alive forwarding: stations in a lasting warning's area send it again when nobody else does.

This is for the sake of those who arrive late.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from noroshi.access.fair_queue import FairQueue, Flow
from noroshi.access.shares import KEEP_ALIVES, Claim, urgency_flow
from noroshi.geonet.forwarding.sector import MARGIN
from noroshi.geonet.request import SendRequest
from noroshi.ldm.hazards import Hazard, HazardId
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.services.hazards.sending import request_for

# Only every third of the originator's repeats is relayed.
RELAYED_REPEAT = 3  # repeats
# The budget: after a keep-alive, its own or a neighbour's, a station sends none for so long.
_PAUSE = 0.4, 0.6  # seconds, least and most
_MIN_INTERVAL = 1.0  # seconds
_CORRECTION_DELAY = 0.05, 0.5  # seconds, least and most
# A copy that was on its way when the newer one came needs no correction.
_IN_FLIGHT = 1.0  # seconds
_CLOCK_SLACK = 2.0  # seconds
_CLAIM = Claim(KEEP_ALIVES)


class _Plan(NamedTuple):
    """When a warning is next to be sent. Its timer may be set earlier, and catches up as it fires."""

    due: float
    timer_due: float
    timer: Timer


class KeepAlive:
    """The keep-alive forwarder, which also answers outdated copies with the version that holds."""

    def __init__(self, context: Context, send: Callable[[SendRequest, Claim], object]) -> None:
        self._context = context
        self._send = send
        self._is_on = context.config.hazards.keep_alive and bool(context.radios)
        # Plans outlive evicted warnings for a while.
        self._limit = 2 * context.ldm.hazards.limit
        self._plans: dict[HazardId, _Plan] = {}
        # The outdated copy that each correction answers.
        self._corrections: dict[HazardId, Hazard] = {}
        # Those that are due, and wait for the budget. Senders take turns, so one cannot use it all.
        self._queue: FairQueue[HazardId] = FairQueue()
        self._paused_until = -math.inf
        self._is_serving = False

    def heard(self, hazard: Hazard, author: bytes) -> None:
        """Restart a warning's wait, since a packet of `author` has carried the version that is held here."""
        if author != hazard.author:
            self._pause()
        self._start_over(hazard)

    def heard_outdated(self, known: Hazard, copy: Hazard) -> None:
        """Plan to send the version that holds to the area of an outdated copy.

        Someone there missed an update or the termination, and is keeping the old version alive.
        """
        timers = self._context.timers
        is_late = timers.now - known.heard > _IN_FLIGHT
        if self._is_on and copy.area and is_late and copy.key not in self._corrections and self._has_room():
            self._corrections[copy.key] = copy
            self._schedule(copy.key, self._context.random.uniform(*_CORRECTION_DELAY))

    def _start_over(self, hazard: Hazard) -> None:
        """Drop what was planned for a warning, and wait afresh if it is one to keep alive."""
        self._corrections.pop(hazard.key, None)
        self._queue.remove(hazard.key)
        interval = hazard.denm.transmission_interval
        if interval is None or not hazard.shown or hazard.own or hazard.area is None:
            self._forget(hazard.key)
        elif self._is_on and (hazard.key in self._plans or self._has_room()):
            intervals = self._context.random.uniform(RELAYED_REPEAT + 1, RELAYED_REPEAT + 2)
            self._schedule(hazard.key, intervals * max(_MIN_INTERVAL, interval))

    def _has_room(self) -> bool:
        return len(self._plans) + len(self._queue) < self._limit

    def _schedule(self, key: HazardId, delay: float) -> None:
        timers = self._context.timers
        due = timers.now + delay
        if (plan := self._plans.get(key)) is not None and plan.timer_due <= due:
            self._plans[key] = plan._replace(due=due)
        else:
            self._forget(key)
            self._plans[key] = _Plan(due, due, timers.at(due, lambda: self._wake(key)))

    def _forget(self, key: HazardId) -> None:
        if (plan := self._plans.pop(key, None)) is not None:
            plan.timer.cancel()

    def _wake(self, key: HazardId) -> None:
        """Queue a warning whose wait is over, if this station is still the one to send it."""
        wait = self._plans.pop(key).due - self._context.timers.now
        hazard = self._context.ldm.hazards.get(key)
        if hazard is None:
            self._corrections.pop(key, None)
        elif wait > 0:
            self._schedule(key, wait)
        elif self._request_for(hazard) is None:
            self._start_over(hazard)
        else:
            self._queue.put(key, (Flow(hazard.author), urgency_flow(hazard.urgency)))
            if not self._is_serving:
                self._serve()

    def _serve(self) -> None:
        """Send the next queued warning if the budget allows, and come back for the rest."""
        timers = self._context.timers
        self._is_serving = False
        if self._queue and timers.now >= self._paused_until:
            timers.isolate(self._send_next)
        if self._queue:
            self._is_serving = True
            timers.at(max(self._paused_until, timers.now + _CORRECTION_DELAY[0]), self._serve)

    def _send_next(self) -> None:
        key = self._queue.first()
        self._queue.remove(key, cost=1.0)
        hazard = self._context.ldm.hazards.get(key)
        request = self._request_for(hazard) if hazard else None
        self._corrections.pop(key, None)
        if hazard is not None:
            self._start_over(hazard)
        if request is not None:
            self._pause()
            self._send(request, _CLAIM)

    def _pause(self) -> None:
        self._paused_until = self._context.timers.now + self._context.random.uniform(*_PAUSE)

    def _request_for(self, hazard: Hazard) -> SendRequest | None:
        """Return the request that forwards a warning, or None if this station is not to send it."""
        if hazard.area is None or not self._is_valid(hazard):
            return None
        if (outdated := self._corrections.get(hazard.key)) is not None:
            return request_for(hazard, outdated.area, outdated.sector)
        here = self._context.ego.position
        is_inside = here is not None and hazard.area.contains(here) and hazard.concerns(here, MARGIN)
        return request_for(hazard, hazard.area, hazard.sector) if is_inside and not hazard.own else None

    def _is_valid(self, hazard: Hazard) -> bool:
        """Return whether a warning is valid by this station's clock too.

        Otherwise stations whose clocks disagree would revive it for ever.
        """
        used = self._context.ego.utc() - hazard.denm.detection_time
        return -_CLOCK_SLACK <= used < hazard.denm.validity - _CLOCK_SLACK
