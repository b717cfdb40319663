"""GET /v1/detections: a WebSocket on which a sensor sends a batch in each message."""

import contextlib

import msgspec
from aiohttp import WSMsgType, web

from noroshi_platform.daemon.host import Host
from noroshi_platform.http.replies import LargeBodies, read_query
from noroshi_platform.http.stream import HEARTBEAT, close_all
from noroshi_platform.operations.base import RefusalError
from noroshi_platform.operations.detections import check_roadside, deliver_in_slices
from noroshi_platform.schema.requests.detections import MAX_BATCH_OCTETS, SensorQuery


class SensorSockets:
    """The sensors' open WebSockets to one station."""

    def __init__(self, host: Host, large_batches: LargeBodies) -> None:
        self._host = host
        self._large_batches = large_batches
        self._sockets: set[web.WebSocketResponse] = set()

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """Serve one sensor until it leaves. Raises RefusalError before the handshake."""
        sensor = read_query(request, SensorQuery).sensor
        check_roadside(self._host)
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

    async def close(self, _: web.Application) -> None:
        """Close every socket, as the server shuts down."""
        await close_all(self._sockets)

    async def _take(self, socket: web.WebSocketResponse, data: str | bytes, sensor: str) -> None:
        """Take a batch. Only a refusal is answered, so a sensor that never reads fills no socket."""
        arrived = self._host.now()
        reply: object
        try:
            async with self._large_batches.room_for(len(data)):
                body = data.encode() if isinstance(data, str) else data
                reply = await deliver_in_slices(self._host, body, sensor, arrived)
            if not reply.refused:
                return
        except ValueError as error:
            reply = {"error": str(error)}
        await socket.send_str(msgspec.json.encode(reply).decode())
