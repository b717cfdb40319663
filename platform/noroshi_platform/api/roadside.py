"""The routes by which sensors and a signal controller feed a roadside unit."""

import contextlib

import msgspec
from aiohttp import WSMsgType, web

from noroshi.services.signal_controller import SignalController
from noroshi.station import NOT_ROADSIDE
from noroshi_platform.api.intersections import parse_intersection_id, read_layout, read_phases
from noroshi_platform.api.replies import RefusalError, check_parameters, checked_body, json_reply
from noroshi_platform.api.stream import HEARTBEAT, close_all
from noroshi_platform.detections import DEFAULT_SENSOR, MAX_BATCH_OCTETS, deliver
from noroshi_platform.host import Host

MAX_LAYOUT_OCTETS = 512 * 1024


class RoadsideRoutes:
    def __init__(self, host: Host, app: web.Application) -> None:
        self._host = host
        self._sockets: set[web.WebSocketResponse] = set()
        app.on_shutdown.append(lambda _: close_all(self._sockets))
        self.table = [
            web.post("/v1/detections", self._post_detections),
            web.get("/v1/detections", self._stream_detections),
            web.post("/v1/junctions", self._layout),
            web.delete("/v1/junctions/{id}", self._withdraw),
            web.post("/v1/signals", self._phases),
        ]

    def _sensor(self, request: web.Request) -> str:
        check_parameters(request, "sensor")
        if self._host.station.proxy is None:
            raise RefusalError(409, NOT_ROADSIDE)
        return request.query.get("sensor", DEFAULT_SENSOR)

    async def _post_detections(self, request: web.Request) -> web.Response:
        sensor = self._sensor(request)
        async with checked_body(request, MAX_BATCH_OCTETS) as body:
            reply = deliver(self._host, body, sensor)
        if reply["refused"] and not reply["accepted"]:
            return json_reply({"error": reply["refused"][0]["error"], "reason": None, **reply}, 400)
        return json_reply(reply)

    async def _stream_detections(self, request: web.Request) -> web.StreamResponse:
        """Only a refusal is answered, so a sensor that never reads does not fill its socket."""
        sensor = self._sensor(request)
        socket = web.WebSocketResponse(heartbeat=HEARTBEAT, max_msg_size=MAX_BATCH_OCTETS, compress=False)
        if not socket.can_prepare(request):
            raise RefusalError(400, "POST detections here, or connect with a WebSocket client")
        await socket.prepare(request)
        self._sockets.add(socket)
        try:
            with contextlib.suppress(ConnectionError):
                async for message in socket:
                    if message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                        await self._take(socket, message.data, sensor)
        finally:
            self._sockets.discard(socket)
        return socket

    async def _take(self, socket: web.WebSocketResponse, data: str | bytes, sensor: str) -> None:
        try:
            reply = deliver(self._host, data.encode() if isinstance(data, str) else data, sensor)
        except ValueError as error:
            reply = {"error": str(error)}
        if "error" in reply or reply["refused"]:
            await socket.send_str(msgspec.json.encode(reply).decode())

    def _controller(self) -> SignalController:
        station = self._host.station
        if station.controller is None:
            raise RefusalError(409, NOT_ROADSIDE)
        if not station.channels:
            raise RefusalError(409, "this station has no radio; post to the roadside unit at the junction")
        station.advance(self._host.now())
        self._host.flush()
        return station.controller

    async def _layout(self, request: web.Request) -> web.Response:
        async with checked_body(request, MAX_LAYOUT_OCTETS) as body:
            mapem = read_layout(body)
            messages = self._controller().set_layout(mapem)
        self._host.flush()
        (junction,) = mapem.intersections
        return json_reply({"id": str(junction.id), "revision": junction.revision, "messages": messages})

    async def _phases(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            controller = self._controller()
            spatem = read_phases(body, self._host.station.ego.utc())
            lasting = controller.set_phases(spatem)
        self._host.flush()
        junction = spatem.intersections[0].id
        return json_reply(
            {
                "id": str(junction),
                "repeated_for": round(lasting, 1),
                "has_layout": junction in controller.layouts,
            }
        )

    async def _withdraw(self, request: web.Request) -> web.Response:
        text = request.match_info["id"]
        junction = parse_intersection_id(text)
        if junction is None or not self._controller().withdraw(junction):
            raise RefusalError(404, f"this station sends nothing for a junction {text[:40]!r}")
        self._host.station.advance(self._host.now())
        self._host.flush()
        return json_reply({"id": str(junction)})
