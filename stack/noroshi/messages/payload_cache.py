"""A cache of what the latest payloads decoded to."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class PayloadCache(Generic[T]):
    """A cache of decoded payloads, from which the least recently used go first.

    Its limit is in octets, since a long payload's value takes far more memory than a short one's.
    """

    def __init__(self, decode: Callable[[bytes], T], limit: int) -> None:
        self._decode = decode
        self._limit = limit
        self._octets = 0
        self._values: OrderedDict[bytes, T] = OrderedDict()

    def get(self, payload: bytes) -> T:
        """Return a payload's value, which is decoded only if it is not cached."""
        value = self._values.get(payload)
        if value is not None:
            self._values.move_to_end(payload)
            return value
        value = self._decode(payload)
        self._values[payload] = value
        self._octets += len(payload)
        while self._octets > self._limit:
            self._octets -= len(self._values.popitem(last=False)[0])
        return value
