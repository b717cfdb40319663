"""The routes by which sensors feed a roadside unit."""

import asyncio
import contextlib

import msgspec
from aiohttp import WSMsgType, web

from noroshi.station import NOT_ROADSIDE
from noroshi_platform.daemon.host import Host
from noroshi_platform.http.replies import MAX_BODY, RefusalError, check_parameters, checked_body, json_reply
from noroshi_platform.http.stream import HEARTBEAT, close_all
from noroshi_platform.operations.detections import DEFAULT_SENSOR, MAX_BATCH_OCTETS, deliver_in_slices
from noroshi_platform.schema.base import Json

# More wait, and those that are posted stay unread meanwhile.
MAX_LARGE_BATCHES = 4


class SensorRoutes:
    def __init__(self, host: Host, app: web.Application) -> None:
        self._host = host
        self._large_batches = asyncio.Semaphore(MAX_LARGE_BATCHES)
        self._sockets: set[web.WebSocketResponse] = set()
        app.on_shutdown.append(lambda _: close_all(self._sockets))
        self.table = [
            web.post("/v1/detections", self._post_detections),
            web.get("/v1/detections", self._stream_detections),
        ]

    def _sensor(self, request: web.Request) -> str:
        check_parameters(request, "sensor")
        if self._host.station.proxy is None:
            raise RefusalError(409, NOT_ROADSIDE)
        return request.query.get("sensor", DEFAULT_SENSOR)

    def _room_for(self, octets: int | None) -> contextlib.AbstractAsyncContextManager[None]:
        is_small = octets is not None and octets <= MAX_BODY
        return contextlib.nullcontext() if is_small else self._large_batches

    async def _post_detections(self, request: web.Request) -> web.Response:
        sensor = self._sensor(request)
        arrived = self._host.now()
        async with self._room_for(request.content_length), checked_body(request, MAX_BATCH_OCTETS) as body:
            reply = await deliver_in_slices(self._host, body, sensor, arrived)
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
        arrived = self._host.now()
        reply: Json
        try:
            async with self._room_for(len(data)):
                body = data.encode() if isinstance(data, str) else data
                reply = await deliver_in_slices(self._host, body, sensor, arrived)
        except ValueError as error:
            reply = {"error": str(error)}
        if "error" in reply or reply["refused"]:
            await socket.send_str(msgspec.json.encode(reply).decode())
