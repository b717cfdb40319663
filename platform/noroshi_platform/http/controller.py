"""The routes by which a signal controller feeds a roadside unit."""

from aiohttp import web

from noroshi.drops import Reason
from noroshi.services.signal_controller import SignalController
from noroshi.station import NOT_ROADSIDE
from noroshi_platform.daemon.host import Host
from noroshi_platform.http.intersections import parse_intersection_id, read_layout_in_steps, read_phases
from noroshi_platform.http.replies import RefusalError, checked_body, json_reply
from noroshi_platform.http.waiting import waiting, waiting_for
from noroshi_platform.system.pacing import in_slices

MAX_LAYOUT_OCTETS = 512 * 1024


class ControllerRoutes:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.table = [
            web.post("/v1/junctions", self._layout),
            web.delete("/v1/junctions/{id}", self._withdraw),
            web.post("/v1/signals", self._phases),
        ]

    def _controller(self) -> SignalController:
        station = self._host.station
        if station.controller is None:
            raise RefusalError(409, NOT_ROADSIDE)
        if not station.channels:
            raise RefusalError(
                409,
                "this station has no radio; post to the roadside unit at the junction",
                Reason.NO_RADIO.value,
            )
        station.advance(self._host.now())
        self._host.pump()
        return station.controller

    async def _layout(self, request: web.Request) -> web.Response:
        async with checked_body(request, MAX_LAYOUT_OCTETS) as body:
            mapem = await in_slices(self._host, read_layout_in_steps(body), "requests")
            messages = await in_slices(self._host, self._controller().set_layout_in_steps(mapem), "requests")
        (junction,) = mapem.intersections
        return json_reply(
            {
                "id": str(junction.id),
                "revision": junction.revision,
                "messages": messages,
                **waiting(waiting_for(self._host)),
            }
        )

    async def _phases(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            controller = self._controller()
            spatem = read_phases(body, self._host.station.ego.utc())
            lasting = controller.set_phases(spatem)
        self._host.pump()
        junction = spatem.intersections[0].id
        return json_reply(
            {
                "id": str(junction),
                "repeated_for": round(lasting, 1),
                "has_layout": junction in controller.layouts,
                **waiting(waiting_for(self._host)),
            }
        )

    async def _withdraw(self, request: web.Request) -> web.Response:
        text = request.match_info["id"]
        junction = parse_intersection_id(text)
        if junction is None or not self._controller().withdraw(junction):
            raise RefusalError(404, f"this station sends nothing for a junction {text[:40]!r}")
        self._host.call(self._host.station.advance)
        return json_reply({"id": str(junction)})
