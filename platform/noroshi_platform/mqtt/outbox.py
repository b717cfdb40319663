"""What waits to be published. It is bounded in size and in age, and every loss is counted."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import msgspec

from noroshi_platform.schema.base import Json
from noroshi_platform.system.connection import Connection

MAX_EVENT_OCTETS = 8 * 1024 * 1024  # octets
MAX_REPLY_OCTETS = 8 * 1024 * 1024  # octets
MAX_REPLIES = 1024  # messages
MAX_WAIT = 3.0  # seconds


class Outbox:
    """The bridge's two queues, of replies and of events. `counts` takes what was sent and unsent."""

    def __init__(self, counts: Connection) -> None:
        self._counts = counts
        self._is_open = False
        self._replies: deque[bytes] = deque()
        self._reply_octets = 0
        self._events: deque[tuple[float, str, bytes]] = deque()
        self._event_octets = 0
        self._lost = 0
        self._has_news = asyncio.Event()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Take messages for one connection. Nothing is kept for the next."""
        self._is_open = True
        self._lost = 0
        try:
            yield
        finally:
            self._is_open = False
            self._counts.unsent += len(self._replies)
            self._replies.clear()
            self._reply_octets = 0
            self._drop_events()

    def put_reply(self, reply: object) -> None:
        """Queue a reply, or count it as unsent if there is no connection or no room."""
        if self._is_open and len(self._replies) < MAX_REPLIES and self._reply_octets <= MAX_REPLY_OCTETS:
            payload = msgspec.json.encode(reply)
            self._replies.append(payload)
            self._reply_octets += len(payload)
            self._has_news.set()
        else:
            self._counts.unsent += 1

    def put_event(self, topic: str, make: Callable[[], Json | msgspec.Raw]) -> None:
        """Queue an event. Once one is lost, all are until the queue is empty, so the gap is in one place."""
        if self._is_open and not self._lost and self._event_octets <= MAX_EVENT_OCTETS:
            payload = msgspec.json.encode(make())
            self._events.append((time.monotonic(), f"events/{topic}", payload))
            self._event_octets += len(payload)
            self._has_news.set()
        else:
            self.lose_event()

    def lose_event(self) -> None:
        """Count an event that will not be published."""
        self._counts.unsent += 1
        self._lost += 1
        self._has_news.set()

    def holds_less_than(self, octets: int) -> bool:
        """Say whether the events that wait are fewer than so many octets, and none is being lost."""
        return not self._lost and self._event_octets < octets

    async def take(self, tell_of_loss: Callable[[int], None]) -> AbstractContextManager[tuple[str, bytes]]:
        """Wait for the next topic and payload, which count as sent if the block ends well. Replies first."""
        while True:
            if self._replies:
                self._reply_octets -= len(self._replies[0])
                return self._counted("replies", self._replies.popleft())
            if self._events and time.monotonic() - self._events[0][0] > MAX_WAIT:
                self._drop_events()
            elif self._events:
                _, topic, payload = self._events.popleft()
                self._event_octets -= len(payload)
                return self._counted(topic, payload)
            elif self._lost:
                lost = self._lost
                self._lost = 0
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
