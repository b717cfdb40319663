"""The API's server, and the checks that every request passes."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from noroshi_platform.daemon.host import Host
from noroshi_platform.http.access import SAFE_HEADERS, admit
from noroshi_platform.http.replies import json_reply
from noroshi_platform.http.routes import add_routes
from noroshi_platform.operations.base import FAULT, MAX_BODY, RefusalError
from noroshi_platform.operations.table import TABLE
from noroshi_platform.schema.answers import Refusal
from noroshi_platform.system.pacing import next_slice

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 256  # at a time
_IDLE_TIMEOUT = 30.0  # seconds
_SHUTDOWN_TIMEOUT = 0.5  # seconds
_HINTS = {404: "; GET /v1/openapi.json lists the routes"}


class Server:
    """An aiohttp application for one host, which answers every refusal and fault in JSON."""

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
        """Serve on a socket for as long as the block lasts."""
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
            operation = TABLE.get(request.match_info.route.name or "")
            admit(request, self._token, is_page=operation is not None and not operation.needs_token)
            await next_slice(operation.first_lane if operation else "requests")
            reply = await handler(request)
        except RefusalError as error:
            reply = json_reply(error.refusal, error.status)
            reply.force_close()
            if error.status == 401:
                reply.headers["WWW-Authenticate"] = "Bearer"
        except web.HTTPException as error:
            text = error.reason.lower() + _HINTS.get(error.status, "")
            if isinstance(error, web.HTTPMethodNotAllowed):
                text += f"; use {' or '.join(sorted(error.allowed_methods - {'HEAD'}))}"
            reply = json_reply(Refusal(error=text, reason=None), error.status)
        except Exception as error:
            log.exception("A fault in Noroshi while answering %s %s", request.method, request.path)
            self._host.station.report_fault(error)
            reply = json_reply(FAULT, 500)
        if not reply.prepared:
            reply.headers.update(SAFE_HEADERS)
        return reply
