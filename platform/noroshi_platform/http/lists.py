"""The routes that list a table or the map. A long answer is made only as fast as its client reads."""

import asyncio
from collections.abc import Generator, Iterator
from contextlib import closing

from aiohttp import web

from noroshi.geo import Area
from noroshi_platform.daemon.host import Host
from noroshi_platform.http.access import SAFE_HEADERS
from noroshi_platform.http.replies import RefusalError, area_parameter, check_parameters
from noroshi_platform.schema.geojson import Feature
from noroshi_platform.schema.listing import LISTS, entries_in_steps
from noroshi_platform.schema.pieces import json_pieces
from noroshi_platform.system.pacing import Slice, another_slice, next_slice

# Each holds its search and a buffer. More wait, and hold nothing meanwhile.
MAX_LONG_ANSWERS = 16
STALL_TIMEOUT = 10.0  # seconds
_CHUNK = 128 * 1024  # octets


class ListRoutes:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._long_answers = asyncio.Semaphore(MAX_LONG_ANSWERS)
        self.table = [web.get(f"/v1/{name}", self._list) for name in LISTS]

    async def _list(self, request: web.Request) -> web.StreamResponse:
        check_parameters(request, "near", "radius", "format")
        form = request.query.get("format", "json").lower()
        if form not in ("json", "geojson"):
            raise RefusalError(400, "format must be json or geojson")
        query = request.path.rpartition("/")[2], area_parameter(request), form == "geojson"
        if self._long_answers.locked():
            # A short answer need not wait for the long ones.
            text = bytearray()
            if _gather(self._pieces(*query), text, Slice()):
                return _whole(text)
            text.clear()
        async with self._long_answers:
            # A broken connection leaves a cycle, which must not keep the search alive.
            with closing(self._pieces(*query)) as pieces:
                return await _answer(request, pieces)

    def _pieces(self, name: str, area: Area | None, as_geojson: bool) -> Generator[bytes, None, None]:
        yield b'{"type":"FeatureCollection","features":[' if as_geojson else b"["
        separator = b""
        for entry in entries_in_steps(self._host.station, name, self._host.now, area):
            if entry is None:
                yield b""
                continue
            yield separator
            yield from json_pieces(Feature.of(entry) if as_geojson else entry)
            separator = b","
        yield b"]}" if as_geojson else b"]"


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
