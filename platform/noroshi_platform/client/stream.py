"""A station's events, for `with` and `for` or for `async with` and `async for`."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import AsyncExitStack, ExitStack
from typing import Any, Self, TypeVar

import aiohttp

from noroshi_platform.client.errors import UnreachableError
from noroshi_platform.client.transport import Transport
from noroshi_platform.schema.base import Shape
from noroshi_platform.schema.event_base import Event
from noroshi_platform.schema.events import EVENTS

# A station pings every 30 s.
_MAX_SILENCE = 75.0  # seconds
_MAX_EVENT = 16 * 1024 * 1024  # octets

T = TypeVar("T")


class _Tagged(Shape, frozen=True):
    """An event, read only as far as its type."""

    type: str


class EventStream:
    """A station's events. It connects on entering, so that nothing within the block is missed."""

    def __init__(self, transport: Transport, path: str, timeout: float | None) -> None:
        self._transport = transport
        self._path = path
        self._timeout = timeout
        self._socket: aiohttp.ClientWebSocketResponse | None = None
        self._loop: asyncio.AbstractEventLoop | None = None

    async def __aenter__(self) -> Self:
        transport = self._transport
        async with AsyncExitStack() as undo:
            session = await undo.enter_async_context(aiohttp.ClientSession(headers=transport.headers))
            try:
                async with asyncio.timeout(transport.timeout):
                    self._socket = await undo.enter_async_context(
                        session.ws_connect(
                            transport.url + self._path, autoping=False, max_msg_size=_MAX_EVENT
                        )
                    )
            except aiohttp.WSServerHandshakeError:
                # aiohttp drops the refusal's text, and a plain request is refused for the same cause.
                await asyncio.to_thread(transport.call, object, "GET", self._path)
                raise transport.not_a_station() from None
            except OSError as error:
                raise transport.unreachable(error) from None
            except aiohttp.ClientError:
                raise transport.not_a_station() from None
            self._disconnect = undo.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._socket = None
        await self._disconnect.aclose()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        async with asyncio.timeout(self._timeout):
            while True:
                text = await self._receive()
                # A later station may have types of which this client knows nothing.
                if shape := EVENTS.by_type.get(self._transport.decode(text, _Tagged).type):
                    return self._transport.decode(text, shape)

    async def _receive(self) -> str:
        if (socket := self._socket) is None:
            raise RuntimeError("read the events inside `async with client.events() as events:`")
        try:
            while (message := await socket.receive(_MAX_SILENCE)).type == aiohttp.WSMsgType.PING:
                await socket.pong(message.data)
            if message.type == aiohttp.WSMsgType.TEXT:
                return str(message.data)
        except OSError:
            pass
        raise UnreachableError(f"the connection to the station at {self._transport.endpoint} has ended")

    def __enter__(self) -> Self:
        # In a thread of its own, it also works where a loop is running already, as in a notebook.
        with ExitStack() as undo:
            loop = asyncio.new_event_loop()
            self._loop = loop
            undo.callback(setattr, self, "_loop", None)
            undo.callback(loop.close)
            thread = threading.Thread(target=loop.run_forever, name="noroshi-events", daemon=True)
            thread.start()
            undo.callback(thread.join)
            undo.callback(loop.call_soon_threadsafe, loop.stop)
            self._wait(self.__aenter__())
            undo.callback(lambda: self._wait(self.__aexit__()))
            self._stop = undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        return self._wait(self.__anext__())

    def _wait(self, work: Coroutine[Any, Any, T]) -> T:
        if self._loop is None:
            work.close()
            raise RuntimeError("read the events inside `with client.events() as events:`")
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        finally:
            # After Ctrl-C it would still be reading.
            future.cancel()
