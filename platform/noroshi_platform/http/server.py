"""The API's server, and the checks that every request passes."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from noroshi_platform.daemon.host import Host
from noroshi_platform.http.access import SAFE_HEADERS, admit
from noroshi_platform.http.replies import MAX_BODY, RefusalError, json_reply
from noroshi_platform.http.routes import Routes
from noroshi_platform.system.pacing import Lane, next_slice

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 256
_IDLE_TIMEOUT = 30.0
_SHUTDOWN_TIMEOUT = 0.5
_HINTS = {404: "; GET /v1/openapi.json lists the routes"}


def add_routes(host: Host, app: web.Application) -> None:
    Routes(host, app)
    app.router.add_get("/v1/openapi.json", _openapi)


async def _openapi(_: web.Request) -> web.Response:
    def load() -> bytes:
        from noroshi_platform.openapi import description

        return description()

    # Few stations are ever asked, so it is made only now, and beside the loop so that CAMs leave on time.
    return json_reply(msgspec.Raw(await asyncio.to_thread(load)))


def _lane_of(request: web.Request) -> Lane:
    """A crowd of other requests must not delay a warning."""
    return "warnings" if request.method != "GET" and "/v1/hazards" in request.path else "requests"


class Server:
    def __init__(self, host: Host, token: str | None) -> None:
        self._host = host
        self._token = token
        app = web.Application(middlewares=[self._checked], client_max_size=MAX_BODY)
        add_routes(host, app)
        self._runner = web.AppRunner(
            app, access_log=None, keepalive_timeout=_IDLE_TIMEOUT, shutdown_timeout=_SHUTDOWN_TIMEOUT
        )

    @asynccontextmanager
    async def running(self, listening: socket.socket) -> AsyncIterator[None]:
        await self._runner.setup()
        try:
            await web.SockSite(self._runner, listening).start()
            yield
        finally:
            await self._runner.cleanup()

    @web.middleware
    async def _checked(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if self._runner.server and len(self._runner.server.connections) > MAX_CONNECTIONS:
                raise RefusalError(503, f"the API has {MAX_CONNECTIONS} connections already")
            admit(request, self._token)
            await next_slice(_lane_of(request))
            reply = await handler(request)
        except RefusalError as refusal:
            reply = json_reply({"error": str(refusal), "reason": refusal.reason}, refusal.status)
            reply.force_close()
            if refusal.status == 401:
                reply.headers["WWW-Authenticate"] = "Bearer"
        except web.HTTPException as error:
            text = error.reason.lower() + _HINTS.get(error.status, "")
            if isinstance(error, web.HTTPMethodNotAllowed):
                text += f"; use {' or '.join(sorted(error.allowed_methods - {'HEAD'}))}"
            reply = json_reply({"error": text, "reason": None}, error.status)
        except Exception as error:
            log.exception("A fault in Noroshi while answering %s %s", request.method, request.path)
            self._host.station.report_fault(error)
            reply = json_reply({"error": "a fault in Noroshi; see its log", "reason": "internal_error"}, 500)
        if not reply.prepared:
            reply.headers.update(SAFE_HEADERS)
        return reply
