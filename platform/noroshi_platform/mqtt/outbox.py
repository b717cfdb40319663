"""What waits to be published. It is bounded in size and in age, and every loss is counted."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import msgspec

from noroshi_platform.schema.base import Json
from noroshi_platform.system.connection import Connection

MAX_EVENT_OCTETS = 8 * 1024 * 1024
MAX_REPLIES = 1024
MAX_WAIT = 3.0


class Outbox:
    def __init__(self, counts: Connection) -> None:
        self._counts = counts
        self._is_open = False
        self._replies: deque[bytes] = deque()
        self._events: deque[tuple[float, str, bytes]] = deque()
        self._event_octets = 0
        self._lost = 0
        self._has_news = asyncio.Event()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """For one connection. Nothing is kept for the next."""
        self._is_open, self._lost = True, 0
        try:
            yield
        finally:
            self._is_open = False
            self._counts.unsent += len(self._replies)
            self._replies.clear()
            self._drop_events()

    def put_reply(self, reply: Json) -> None:
        if self._is_open and len(self._replies) < MAX_REPLIES:
            self._replies.append(msgspec.json.encode(reply))
            self._has_news.set()
        else:
            self._counts.unsent += 1

    def put_event(self, topic: str, make: Callable[[], Json | msgspec.Raw]) -> None:
        """Once events are lost, all are until the queue is empty, so the gap is in one place."""
        if self._is_open and not self._lost and self._event_octets <= MAX_EVENT_OCTETS:
            payload = msgspec.json.encode(make())
            self._events.append((time.monotonic(), f"events/{topic}", payload))
            self._event_octets += len(payload)
            self._has_news.set()
        else:
            self.lose_event()

    def lose_event(self) -> None:
        self._counts.unsent += 1
        self._lost += 1
        self._has_news.set()

    def holds_less_than(self, octets: int) -> bool:
        return not self._lost and self._event_octets < octets

    async def take(self, tell_of_loss: Callable[[int], None]) -> AbstractContextManager[tuple[str, bytes]]:
        """The next topic and payload, which count as sent if the block ends well. Replies go first."""
        while True:
            if self._replies:
                return self._counted("replies", self._replies.popleft())
            if self._events and time.monotonic() - self._events[0][0] > MAX_WAIT:
                self._drop_events()
            elif self._events:
                _, topic, payload = self._events.popleft()
                self._event_octets -= len(payload)
                return self._counted(topic, payload)
            elif self._lost:
                lost, self._lost = self._lost, 0
                tell_of_loss(lost)
            else:
                self._has_news.clear()
                await self._has_news.wait()

    @contextmanager
    def _counted(self, topic: str, payload: bytes) -> Iterator[tuple[str, bytes]]:
        try:
            yield topic, payload
        except BaseException:
            self._counts.unsent += 1
            raise
        self._counts.sent += 1

    def _drop_events(self) -> None:
        self._counts.unsent += len(self._events)
        self._lost += len(self._events)
        self._events.clear()
        self._event_octets = 0
