"""Sends a long answer, such as a list of the LDM, only as fast as its client reads."""

import asyncio
from collections.abc import Iterator
from contextlib import closing

from aiohttp import web

from noroshi_platform.http.access import SAFE_HEADERS
from noroshi_platform.operations.base import LongAnswer
from noroshi_platform.system.pacing import Slice, another_slice, next_slice

# Each holds its search and a buffer. More wait, and hold nothing meanwhile.
MAX_LONG_ANSWERS = 16  # at a time
STALL_TIMEOUT = 10.0  # seconds
_CHUNK = 128 * 1024  # octets


class LongAnswers:
    """The long answers that one station is sending."""

    def __init__(self) -> None:
        self._places = asyncio.Semaphore(MAX_LONG_ANSWERS)

    async def send(self, request: web.Request, answer: LongAnswer) -> web.StreamResponse:
        """Send an answer in slices, once it has a place."""
        if self._places.locked():
            # One that turns out short need not wait for the long ones.
            text = bytearray()
            if _gather(answer.pieces(), text, Slice()):
                return _whole(text)
            text.clear()
        async with self._places:
            # A broken connection leaves a cycle, which must not keep the search alive.
            with closing(answer.pieces()) as pieces:
                return await _answer(request, pieces)


def _gather(pieces: Iterator[bytes], text: bytearray, turn: Slice) -> bool:
    """Add pieces to `text` for one slice, and say whether that was all of them."""
    for piece in pieces:
        text += piece
        if turn.is_over:
            return False
    return True


def _whole(text: bytearray) -> web.Response:
    return web.Response(body=bytes(text), content_type="application/json")


async def _answer(request: web.Request, pieces: Iterator[bytes]) -> web.StreamResponse:
    reply = web.StreamResponse(headers={"Content-Type": "application/json", **SAFE_HEADERS})
    text = bytearray()
    transport = request.transport
    try:
        turn = await next_slice("lists")
        # The transport goes when the client does.
        while request.transport is not None:
            is_complete = _gather(pieces, text, turn)
            if is_complete and not reply.prepared:
                return _whole(text)
            if is_complete or len(text) >= _CHUNK:
                if request.method == "HEAD":
                    break
                async with asyncio.timeout(STALL_TIMEOUT):
                    await reply.prepare(request)
                    await reply.write(bytes(text))
                text.clear()
            if is_complete:
                break
            turn = await another_slice("lists")
    except Exception as error:
        is_clients_doing = isinstance(error, TimeoutError | ConnectionError)
        # Part of an answer must not pass for all of it.
        if transport is not None and (reply.prepared or is_clients_doing):
            transport.abort()
        if not is_clients_doing:
            raise
    return reply
