"""Messages from the broker that wait for their turn. In a full inbox the oldest give way."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

MAX_MESSAGES = 1024  # messages
MAX_OCTETS = 4 * 1024 * 1024  # octets


class Received(NamedTuple):
    """An MQTT message, and when it came."""

    time: float  # on the station's clock
    topic: str
    payload: bytes

    @property
    def size(self) -> int:
        """The room that it takes in an inbox, counting a character of the topic as an octet."""
        return len(self.topic) + len(self.payload)


class Inbox:
    """A bounded queue of MQTT messages, which calls `on_drop` with each that it evicts."""

    def __init__(self, on_drop: Callable[[Received], object]) -> None:
        self._on_drop = on_drop
        self._messages: deque[Received] = deque()
        self._octets = 0
        self._arrived = asyncio.Event()

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, message: Received) -> None:
        """Add a message, and evict the oldest while the inbox is over either limit."""
        self._messages.append(message)
        self._octets += message.size
        while len(self._messages) > MAX_MESSAGES or self._octets > MAX_OCTETS:
            self._on_drop(self.take())
        self._arrived.set()

    def take(self) -> Received:
        """Remove and return the oldest message. There must be one."""
        message = self._messages.popleft()
        self._octets -= message.size
        return message

    async def wait(self) -> None:
        """Wait until there is a message."""
        while not self._messages:
            self._arrived.clear()
            await self._arrived.wait()
