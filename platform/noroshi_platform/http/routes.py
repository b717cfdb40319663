"""The routes of the API."""

import re
from typing import TYPE_CHECKING

from aiohttp import web

from noroshi_platform.daemon.host import Host
from noroshi_platform.http.bodies import read_address, read_signals
from noroshi_platform.http.controller import ControllerRoutes
from noroshi_platform.http.hazards import HazardActions
from noroshi_platform.http.lists import ListRoutes
from noroshi_platform.http.page import page_routes
from noroshi_platform.http.replies import RefusalError, checked_body, json_reply
from noroshi_platform.http.roadside import SensorRoutes
from noroshi_platform.http.send import send_packet
from noroshi_platform.http.stream import Streams
from noroshi_platform.schema.answers import DropCount
from noroshi_platform.schema.objects import ObjectDetail
from noroshi_platform.system.importing import import_beside_the_loop

if TYPE_CHECKING:
    from noroshi_platform.http.metrics import Metrics


class Routes:
    """All that is served at one address: the map, a station, and in the demo every other station too."""

    def __init__(self, host: Host, app: web.Application) -> None:
        app.add_routes(page_routes())
        _StationRoutes(host, app)
        for station_id, other in host.town.hosts.items() if host.town else ():
            nested = web.Application()
            _StationRoutes(other, nested)
            app.add_subapp(f"/stations/{station_id}", nested)


class _StationRoutes:
    def __init__(self, host: Host, app: web.Application) -> None:
        self._host = host
        self._hazards = HazardActions(host)
        self._metrics: Metrics | None = None
        streams = Streams(host)
        app.on_shutdown.append(streams.close)
        table = [
            web.get("/v1/status", self._status),
            *ListRoutes(host).table,
            web.get("/v1/objects/{id}", self._object),
            web.get("/v1/drops", self._drops),
            web.get("/v1/town", self._town),
            web.post("/v1/send", self._send),
            web.post("/v1/hazards", self._raise_hazard),
            web.patch("/v1/hazards/{id}", self._update_hazard),
            web.delete("/v1/hazards/{id}", self._end_hazard),
            web.post("/v1/vehicle", self._vehicle),
            web.post("/v1/address", self._address),
            web.post("/v1/pseudonym", self._pseudonym),
            *SensorRoutes(host, app).table,
            *ControllerRoutes(host).table,
            web.get("/v1/stream", streams.handle),
            web.get("/metrics", self._prometheus),
        ]
        app.add_routes(table)

    async def _status(self, _: web.Request) -> web.Response:
        return json_reply(self._host.status())

    async def _drops(self, _: web.Request) -> web.Response:
        drops = self._host.station.counts.drops.most_common()
        return json_reply([DropCount(reason.value, count, reason.explanation) for reason, count in drops])

    async def _town(self, _: web.Request) -> web.Response:
        return json_reply(self._host.town.answer() if self._host.town else None)

    async def _object(self, request: web.Request) -> web.Response:
        text, station = request.match_info["id"], self._host.station
        is_hex = re.fullmatch(r"(?:[0-9a-fA-F]{2}){1,32}", text)
        entry = station.ldm.objects.get(bytes.fromhex(text)) if is_hex else None
        if entry is None or not entry.shown:
            raise RefusalError(404, f"there is no object {text[:40]!r}; GET /v1/objects lists them")
        return json_reply(ObjectDetail.of(entry, self._host.now(), station.ego))

    async def _prometheus(self, _: web.Request) -> web.Response:
        if self._metrics is None:
            module = await import_beside_the_loop("noroshi_platform.http.metrics")
            self._metrics = module.Metrics(self._host)
        return web.Response(body=self._metrics.render(), headers={"Content-Type": self._metrics.content_type})

    async def _send(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            return json_reply(send_packet(self._host, body))

    async def _raise_hazard(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            return json_reply(await self._hazards.raise_new(body))

    async def _update_hazard(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            return json_reply(await self._hazards.update(request.match_info["id"], body))

    async def _end_hazard(self, request: web.Request) -> web.Response:
        async with checked_body(request):
            return json_reply(await self._hazards.end(request.match_info["id"]))

    async def _vehicle(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            self._host.call(self._host.station.set_signals, *read_signals(body))
        return json_reply(self._host.station.vehicle_data.current(self._host.now()))

    async def _pseudonym(self, request: web.Request) -> web.Response:
        station = self._host.station
        async with checked_body(request):
            changed = station.change_pseudonym(self._host.now())
        self._host.pump()
        waiting_for = station.pseudonyms.waiting_for if station.pseudonyms else None
        names = {"station_id": station.station_id, "address": station.address.hex()}
        return json_reply(names | {"changed": changed, "waiting_for": waiting_for}, 200 if changed else 202)

    async def _address(self, request: web.Request) -> web.Response:
        async with checked_body(request) as body:
            self._host.call(self._host.station.change_address, read_address(body))
        return json_reply({"address": self._host.station.address.hex()})
