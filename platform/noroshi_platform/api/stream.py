"""GET /v1/stream: events over a WebSocket. A slow client loses events and is told; nobody else notices."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Iterable

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from noroshi.events import Event
from noroshi.ldm.subscriptions import Change
from noroshi_platform.api.replies import RefusalError, area_parameter, check_parameters
from noroshi_platform.host import Host
from noroshi_platform.views.frames import EVENT_TYPES, event_type, event_view
from noroshi_platform.views.ldm import ENTRY_VIEWS
from noroshi_platform.views.values import Json, iso_time

MAX_CLIENTS = 32
MAX_QUEUED_BYTES = 8 * 1024 * 1024
TYPES = ("message", "data", *EVENT_TYPES.values(), *(name for name, _ in ENTRY_VIEWS.values()))
_MAX_INCOMING = 1024
HEARTBEAT = 30.0
_CLOSE_TIMEOUT = 0.5


class _Encoder:
    """Clients are told one after the other, so they share the work by remembering the latest event."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._event: Event | None = None
        self._text = b""

    def event(self, kind: str, event: Event) -> bytes:
        if event is not self._event:
            self._event, self._text = event, self.fields(kind, event_view(event))
        return self._text

    def change(self, change: Change) -> bytes:
        kind, view = ENTRY_VIEWS[change.table]
        entry = view(change.entry, self._host.now(), self._host.station.ego)
        return self.fields(kind, {"change": change.kind, kind: entry})

    def fields(self, kind: str, fields: Json) -> bytes:
        time = iso_time(self._host.station.ego.clock.utc(self._host.now()))
        return msgspec.json.encode({"type": kind, "time": time, **fields})


class _Client:
    def __init__(self, encoder: _Encoder, types: set[str]) -> None:
        self._encoder = encoder
        self._types = types
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0
        self._lost = 0
        self._waiting = asyncio.Event()

    def on_event(self, event: Event) -> None:
        kind = event_type(event)
        if kind is not None and kind in self._types and self._has_room():
            self._put(self._encoder.event(kind, event))

    def on_change(self, change: Change) -> None:
        if self._has_room():
            self._put(self._encoder.change(change))

    def _has_room(self) -> bool:
        """Once events are lost, all are until the queue is empty, so the gap is in one place."""
        if self._lost or self._queued_bytes > MAX_QUEUED_BYTES:
            self._lost += 1
        return not self._lost

    def _put(self, text: bytes) -> None:
        self._queue.append(text)
        self._queued_bytes += len(text)
        self._waiting.set()

    async def write_to(self, socket: web.WebSocketResponse) -> None:
        with contextlib.suppress(ConnectionError):
            while await self._waiting.wait():
                while self._queue:
                    self._queued_bytes -= len(self._queue[0])
                    await socket.send_frame(self._queue.popleft(), WSMsgType.TEXT)
                self._waiting.clear()
                if self._lost:
                    self._put(self._encoder.fields("overflow", {"lost": self._lost}))
                    self._lost = 0


class Streams:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._encoder = _Encoder(host)
        self._sockets: set[web.WebSocketResponse] = set()

    async def handle(self, request: web.Request) -> web.StreamResponse:
        check_parameters(request, "types", "near", "radius")
        area = area_parameter(request)
        types = set(request.query["types"].split(",")) if "types" in request.query else set(TYPES)
        if unknown := types - set(TYPES):
            raise RefusalError(400, f"unknown type {min(unknown)!r}; the types are {', '.join(TYPES)}")
        if len(self._sockets) >= MAX_CLIENTS:
            raise RefusalError(503, f"the stream has {MAX_CLIENTS} clients already")
        socket = web.WebSocketResponse(heartbeat=HEARTBEAT, max_msg_size=_MAX_INCOMING, compress=False)
        if not socket.can_prepare(request):
            raise RefusalError(400, "/v1/stream is a WebSocket; connect with a WebSocket client")

        # Subscribed before the handshake ends, so that a client misses nothing that it then causes.
        client = _Client(self._encoder, types)
        tables = [table for table, (kind, _) in ENTRY_VIEWS.items() if kind in types]
        with contextlib.ExitStack() as undo:
            undo.callback(self._host.station.ldm.subscribe(client.on_change, tables, area).cancel)
            self._host.listeners.append(client.on_event)
            undo.callback(self._host.listeners.remove, client.on_event)
            self._sockets.add(socket)
            undo.callback(self._sockets.discard, socket)
            await socket.prepare(request)
            undo.callback(asyncio.create_task(client.write_to(socket)).cancel)
            async for _ in socket:
                pass
        return socket

    async def close(self, _: web.Application) -> None:
        await close_all(self._sockets)


async def close_all(sockets: Iterable[web.WebSocketResponse]) -> None:
    closing = (socket.close(code=WSCloseCode.GOING_AWAY) for socket in sockets if socket.prepared)
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*closing), _CLOSE_TIMEOUT)
