"""Puts the queue's objects on the air. A frame is made only once it can leave, so it is never stale."""

import math

from noroshi.access.airtime import airtime
from noroshi.access.shares import PROXIES, Claim
from noroshi.asn1.codec import preload
from noroshi.drops import DropError
from noroshi.geo import Position
from noroshi.geonet.request import SHB_OVERHEAD, SendRequest
from noroshi.geonet.router import Router
from noroshi.messages.cam import Cam
from noroshi.messages.cam_codec import CAM_PORT, CAM_TYPE, encode_cam
from noroshi.messages.cpm import Cpm, PerceivedObject
from noroshi.messages.cpm_codec import CPM_PORT, MAX_MEASURED, MAX_OBJECTS, MAX_REACH, cpm_size, encode_cpm
from noroshi.runtime.context import Context
from noroshi.runtime.its_time import its_milliseconds
from noroshi.runtime.timers import Timer
from noroshi.services.proxy.budget import ProxyBudget
from noroshi.services.proxy.queues import QUEUES, Item
from noroshi.services.proxy.track import Track
from noroshi.services.proxy.tracks import SHORT_IDS, Tracks

_SLOT = "proxy"
# On the air with the CAMs, and behind them.
_NEAR_CLASS, _FAR_CLASS = 2, 3
_LIFETIME = 0.5
_CAM_SIZE = 41
# Without congestion control, frames must still not be made faster than a card can send them: each waits
# for best effort's AIFS and mean backoff.
_CHANNEL_ACCESS = 207e-6
_CATCH_UP = 0.002
_POLL = 0.005


class Disseminator:
    def __init__(self, context: Context, router: Router, tracks: Tracks) -> None:
        config = context.config.proxy
        self.queue = QUEUES[config.method](config)
        self.budget = ProxyBudget(config.budget)
        self.frames = self.objects = self.octets = 0
        self.has_radio = router.access.carries(_SLOT)
        self._context, self._router, self._tracks = context, router, tracks
        self._as_cpm = config.output == "cpm"
        self._overhead = SHB_OVERHEAD + context.security.usual_overhead
        self._per_frame = 1
        if self._as_cpm:
            self._per_frame = max(
                count for count in range(MAX_OBJECTS) if cpm_size(count) <= router.max_data_size
            )
        elif self.has_radio:
            preload(CAM_TYPE)
        self._timer: Timer | None = None
        self._card_free = -math.inf

    def offer(self, tracks: list[Track]) -> None:
        now, here = self._context.timers.now, self._context.ego.position
        if self.has_radio and here is not None:
            proxied = (track for track in tracks if track.is_proxied(now))
            self.queue.offer(now, proxied, self._tracks.plane.point(here))
            self.serve()

    def serve(self, has_waited: bool = False) -> None:
        """One that has waited for its turn joins the radio's queue even if another frame took that turn."""
        timers, link = self._context.timers, self._router.access
        while self._timer is None and len(self.queue):
            if (here := self._context.ego.position) is None:
                self.queue.clear()
                return
            opens = link.reopens(_SLOT)
            ready = self._card_free if has_waited else max(self._card_free, opens)
            if link.is_waiting(_SLOT):
                ready = max(opens, timers.now + _POLL)
            if ready > timers.now:
                self._timer = timers.at(ready, self._wake)
            elif items := self.queue.take(timers.now, self._per_frame, self._affordable()):
                self._send(items, here, max(timers.now, opens))
                has_waited = False
            else:
                return

    def _wake(self) -> None:
        self._timer = None
        self.serve(has_waited=True)

    def _size(self, objects: int) -> int:
        return self._overhead + (cpm_size(objects) if self._as_cpm else _CAM_SIZE)

    def _affordable(self) -> int:
        now, count = self._context.timers.now, self._per_frame
        while count and not self.budget.affords(now, self._size(count)):
            count -= 1
        return count

    def _send(self, items: list[Item], here: Position, leaves: float) -> None:
        context, now = self._context, self._context.timers.now
        payload = self._cpm(items, here, leaves) if self._as_cpm else self._cam(items[0], leaves)
        is_far = self.queue.is_newest and min(item.distance for item in items) > context.config.proxy.near
        request = SendRequest(
            port=CPM_PORT if self._as_cpm else CAM_PORT,
            payload=payload,
            traffic_class=_FAR_CLASS if is_far else _NEAR_CLASS,
            lifetime=_LIFETIME,
            slot=_SLOT,
        )
        size = self._overhead + len(payload)
        on_air = airtime(size, context.config.access.rate) + _CHANNEL_ACCESS
        self._card_free = max(self._card_free, now - _CATCH_UP) + on_air
        has_left = False

        def count(failure: DropError | None) -> None:
            nonlocal has_left
            if failure is None and not has_left:
                has_left = True
                self.frames += 1
                self.objects += len(items)
                self.octets += size

        with context.outbox.counting_unsent():
            self._router.send(request, Claim(PROXIES, on_outcome=count))
            for track, state, _ in items:
                track.sent, track.sent_at = state, now
            self.budget.spend(now, size)

    def _cam(self, item: Item, leaves: float) -> bytes:
        """Receivers take a CAM's position as of when they hear it."""
        state = item.state
        time = leaves if self.queue.is_newest else state.time
        cam = Cam(
            station_id=item.track.station_id,
            station_type=item.track.kind,
            generation_time=its_milliseconds(self._context.ego.clock.utc(time)) % 65_536 / 1000,
            position=self._tracks.plane.position(*state.at(time)),
            speed=state.speed,
            heading=state.heading,
        )
        return encode_cam(cam)

    def _cpm(self, items: list[Item], here: Position, leaves: float) -> bytes:
        plane = self._tracks.plane
        centre = plane.point(here)
        objects = tuple(
            PerceivedObject(
                track.station_id % SHORT_IDS,
                plane.position(state.x, state.y),
                state.time - leaves,
                state.speed,
                state.heading,
                track.kind,
            )
            for track, state, _ in items
            # Either can be exceeded only after a long wait, or if the unit was moved meanwhile.
            if leaves - state.time <= MAX_MEASURED and math.dist(centre, (state.x, state.y)) < MAX_REACH - 5
        )
        utc = self._context.ego.clock.utc(leaves)
        return encode_cpm(Cpm(self._context.station_id, utc, here, True, objects))
