"""GET /v1/stream: events over a WebSocket. A slow client loses events and is told; nobody else notices."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Iterable

from aiohttp import WSCloseCode, WSMsgType, web

from noroshi_platform.daemon.host import Host
from noroshi_platform.http.replies import read_query
from noroshi_platform.operations.base import RefusalError
from noroshi_platform.operations.feed import LOW_WATER, Feed, put_notice
from noroshi_platform.schema.events import EVENTS, OverflowEvent
from noroshi_platform.schema.requests.queries import StreamQuery
from noroshi_platform.system.pacing import next_slice

MAX_CLIENTS = 32  # connections
MAX_QUEUED_BYTES = 8 * 1024 * 1024  # octets for each client
HEARTBEAT = 30.0  # seconds
_MAX_INCOMING = 1024  # octets
_CLOSE_TIMEOUT = 0.5  # seconds


class _Client:
    """What waits to be written to one WebSocket."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0
        self._lost = 0
        self._waiting = asyncio.Event()

    @property
    def wants_more(self) -> bool:
        """Whether the queue is short enough for more of the LDM's entries."""
        return not self._lost and self._queued_bytes < LOW_WATER

    def put(self, topic: str, text: bytes) -> None:
        """Queue an event, or count it as lost if the client is too far behind."""
        # Once events are lost, all are until the queue is empty, so the gap is in one place.
        if self._lost or self._queued_bytes > MAX_QUEUED_BYTES:
            self.lose()
            return
        self._queue.append(text)
        self._queued_bytes += len(text)
        self._waiting.set()

    def lose(self) -> None:
        """Count an event that the client will not get."""
        self._lost += 1
        self._waiting.set()

    async def write_to(self, socket: web.WebSocketResponse) -> None:
        """Write events as they come, until cancelled or the connection breaks."""
        with contextlib.suppress(ConnectionError):
            while await self._waiting.wait():
                await self._write_for_a_slice(socket)
                if not self._queue:
                    self._waiting.clear()
                    lost = self._lost
                    self._lost = 0
                    if lost:
                        put_notice(self, OverflowEvent(self._feed.time(), lost))
                self._feed.wake()

    async def _write_for_a_slice(self, socket: web.WebSocketResponse) -> None:
        turn = await next_slice("streams")
        while self._queue:
            text = self._queue.popleft()
            self._queued_bytes -= len(text)
            await socket.send_frame(text, WSMsgType.TEXT)
            if turn.is_over:
                return


class Streams:
    """The open streams of one station."""

    def __init__(self, host: Host) -> None:
        self._feed = Feed(host)
        self._sockets: set[web.WebSocketResponse] = set()

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """Serve one client until it leaves. Raises RefusalError before the handshake."""
        query = read_query(request, StreamQuery)
        if len(self._sockets) >= MAX_CLIENTS:
            raise RefusalError(503, f"the stream has {MAX_CLIENTS} clients already")
        socket = web.WebSocketResponse(heartbeat=HEARTBEAT, max_msg_size=_MAX_INCOMING, compress=False)
        if not socket.can_prepare(request):
            raise RefusalError(400, "/v1/stream is a WebSocket; connect with a WebSocket client")

        # Subscribed before the handshake ends, so that a client misses nothing that it then causes.
        client = _Client(self._feed)
        with contextlib.ExitStack() as undo:
            undo.enter_context(self._feed.followed(client, query.types or EVENTS.selectable, query.area()))
            self._sockets.add(socket)
            undo.callback(self._sockets.discard, socket)
            await socket.prepare(request)
            undo.callback(asyncio.create_task(client.write_to(socket)).cancel)
            async for _ in socket:
                pass
            self._sockets.discard(socket)
            # Forgetting what 32 clients knew of full tables is too much for one pass of the loop.
            await next_slice("streams")
        return socket

    async def close(self, _: web.Application) -> None:
        """Close every stream, as the server shuts down."""
        await close_all(self._sockets)


async def close_all(sockets: Iterable[web.WebSocketResponse]) -> None:
    """Tell the clients of these WebSockets that the station is going, without waiting long for any."""
    closing = (socket.close(code=WSCloseCode.GOING_AWAY) for socket in sockets if socket.prepared)
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*closing), _CLOSE_TIMEOUT)
