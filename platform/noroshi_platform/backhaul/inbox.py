"""Messages from the broker that wait for their turn. In a full inbox the oldest give way."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

MAX_MESSAGES = 1024
MAX_OCTETS = 4 * 1024 * 1024


class Received(NamedTuple):
    time: float  # on the station's clock
    topic: str
    payload: bytes

    @property
    def size(self) -> int:
        return len(self.topic) + len(self.payload)


class Inbox:
    def __init__(self, on_drop: Callable[[Received], object]) -> None:
        self._on_drop = on_drop
        self._messages: deque[Received] = deque()
        self._octets = 0
        self._has_news = asyncio.Event()

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, message: Received) -> None:
        self._messages.append(message)
        self._octets += message.size
        while len(self._messages) > MAX_MESSAGES or self._octets > MAX_OCTETS:
            self._on_drop(self.take())
        self._has_news.set()

    def take(self) -> Received:
        message = self._messages.popleft()
        self._octets -= message.size
        return message

    async def wait(self) -> None:
        """Wait until there is a message."""
        while not self._messages:
            self._has_news.clear()
            await self._has_news.wait()
