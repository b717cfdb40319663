"""The routes of the API."""

import asyncio
import codecs
import itertools
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import msgspec
from aiohttp import web

from noroshi.drops import DropError, Reason
from noroshi_platform.api import metrics
from noroshi_platform.api.bodies import read_address, read_signals
from noroshi_platform.api.replies import RefusalError, area_parameter, check_parameters, json_reply
from noroshi_platform.api.send import read_send_request
from noroshi_platform.api.stream import Streams
from noroshi_platform.host import Host
from noroshi_platform.views.ldm import LISTS, feature, list_view
from noroshi_platform.views.status import status_view

_BODY_TIMEOUT = 10.0
# A long list is written a piece at a time, so that CAMs still leave on time.
_ENTRIES_PER_TURN = 100


class Routes:
    def __init__(self, host: Host, app: web.Application) -> None:
        self._host = host
        self._metrics = metrics.Metrics(host)
        streams = Streams(host)
        app.on_shutdown.append(streams.close)
        self._table = [
            web.get("/", self._index),
            web.get("/v1/status", self._status),
            *(web.get(f"/v1/{name}", self._list) for name in LISTS),
            web.post("/v1/send", self._send),
            web.post("/v1/vehicle", self._vehicle),
            web.post("/v1/address", self._address),
            web.get("/v1/stream", streams.handle),
            web.get("/metrics", self._prometheus),
        ]
        app.add_routes(self._table)

    async def _index(self, _: web.Request) -> web.Response:
        routes = "".join(f"{route.method:4} {route.path}\n" for route in self._table[1:])
        return web.Response(text=f"Noroshi station {self._host.station.station_id}\n\n{routes}")

    async def _status(self, _: web.Request) -> web.Response:
        return json_reply(status_view(self._host))

    async def _prometheus(self, _: web.Request) -> web.Response:
        return web.Response(body=self._metrics.render(), headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _list(self, request: web.Request) -> web.Response:
        check_parameters(request, "near", "radius", "format")
        form = request.query.get("format", "json").lower()
        if form not in ("json", "geojson"):
            raise RefusalError(400, "format must be json or geojson")
        name = request.path.rpartition("/")[2]
        views = iter(list_view(self._host.station.ldm, name, self._host.now(), area_parameter(request)))
        if form == "geojson":
            views = map(feature, views)
        pieces = []
        while piece := list(itertools.islice(views, _ENTRIES_PER_TURN)):
            pieces.append(msgspec.json.encode(piece)[1:-1])
            await asyncio.sleep(0)
        entries = msgspec.Raw(b"[" + b",".join(pieces) + b"]")
        return json_reply(entries if form == "json" else {"type": "FeatureCollection", "features": entries})

    async def _send(self, request: web.Request) -> web.Response:
        async with _checked_body(request) as body:
            return json_reply({"result": self._host.send(read_send_request(body))})

    async def _vehicle(self, request: web.Request) -> web.Response:
        async with _checked_body(request) as body:
            self._host.station.set_signals(self._host.now(), *read_signals(body))
        self._host.flush()
        return json_reply(self._host.station.signals.current(self._host.now()))

    async def _address(self, request: web.Request) -> web.Response:
        async with _checked_body(request) as body:
            self._host.station.change_address(self._host.now(), read_address(body))
        self._host.flush()
        return json_reply({"address": self._host.station.address.hex()})


@asynccontextmanager
async def _checked_body(request: web.Request) -> AsyncIterator[bytes]:
    """The request's body; what the station objects to in it becomes a refusal."""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT):
            body = await request.read()
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise RefusalError(400, "the body did not arrive whole") from None
    try:
        yield body.removeprefix(codecs.BOM_UTF8)
    except ValueError as error:
        raise RefusalError(400, str(error)) from None
    except DropError as error:
        status = 400 if error.reason in (Reason.AREA_TOO_LARGE, Reason.OVERSIZED) else 503
        raise RefusalError(status, error.detail, error.reason.value) from None
