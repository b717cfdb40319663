"""Reads a request's query and body from aiohttp, and writes a JSON reply."""

import asyncio
import contextlib
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from noroshi_platform.operations.base import MAX_BODY, RefusalError, refusing
from noroshi_platform.operations.parsing import parse_query
from noroshi_platform.schema.requests.base import Request

# More wait, and those that are posted stay unread meanwhile.
MAX_LARGE_BODIES = 4  # at a time, for each operation
_BODY_TIMEOUT = 10.0  # seconds

R = TypeVar("R", bound=Request)


class LargeBodies:
    """Limits how many bodies of over MAX_BODY one operation holds at a time."""

    def __init__(self) -> None:
        self._places = asyncio.Semaphore(MAX_LARGE_BODIES)

    def room_for(self, octets: int | None) -> contextlib.AbstractAsyncContextManager[None]:
        """Wait for a place if a body is large, or its length unknown, and hold it for the block."""
        is_small = octets is not None and octets <= MAX_BODY
        return contextlib.nullcontext() if is_small else self._places


def json_reply(value: Any, status: int = 200) -> web.Response:
    """Return a reply that holds a Struct or plain values."""
    return web.Response(body=msgspec.json.encode(value), status=status, content_type="application/json")


def read_query(request: web.Request, kind: type[R]) -> R:
    """Return the query parameters. Raises RefusalError, so that a misspelt filter does not look empty."""
    with refusing():
        return parse_query(kind, request.query.items())


async def read_body(request: web.Request, limit: int) -> bytes:
    """Return a body of at most `limit` octets. Raises RefusalError."""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT):
            return await request.clone(client_max_size=limit).read()
    except web.HTTPRequestEntityTooLarge:
        raise RefusalError(413, f"the body is too large; here it may have {limit} octets") from None
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise RefusalError(400, "the body did not arrive whole") from None
