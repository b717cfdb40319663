"""The API's listening socket and the checks that every request passes."""

import asyncio
import logging
import re
import socket
from typing import Self

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from noroshi_platform.api.guard import admit, is_loopback
from noroshi_platform.api.replies import MAX_BODY, RefusalError, json_reply
from noroshi_platform.api.routes import Routes
from noroshi_platform.endpoints import Endpoint, parse_endpoint
from noroshi_platform.errors import UserError, blaming, cause
from noroshi_platform.host import Host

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


class Api:
    """Entering takes the port, so that a clash is reported before the station goes on the air."""

    def __init__(self, listen: str, token: str | None, any_port_will_do: bool = False) -> None:
        self._endpoint = None if listen.lower() == "off" else parse_endpoint(listen, "listen")
        self._token = token
        self._any_port_will_do = any_port_will_do
        self._socket: socket.socket | None = None
        self.url: str | None = None
        if token is not None and not re.fullmatch(r"[!-~]{16,256}", token):
            with blaming("api", "token"):
                raise UserError(
                    "the API token must have 16 to 256 ASCII characters; try: openssl rand -hex 16"
                )
        if self._endpoint and token is None and not is_loopback(self._endpoint.host):
            raise UserError(
                f"listening on {self._endpoint} lets other machines send as this station;"
                " set token under [api] or NOROSHI_TOKEN, or listen on 127.0.0.1"
            )

    async def __aenter__(self) -> Self:
        if self._endpoint is not None:
            family = socket.AF_INET6 if ":" in self._endpoint.host else socket.AF_INET
            try:
                self._socket = socket.create_server(self._endpoint, family=family)
            except OSError as error:
                if not self._any_port_will_do:
                    raise UserError(
                        f"cannot listen on {self._endpoint}: {cause(error)}; choose another with --listen"
                    ) from None
                self._socket = socket.create_server((self._endpoint.host, 0), family=family)
            self.url = f"http://{Endpoint(*self._socket.getsockname()[:2])}"
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._socket is not None:
            self._socket.close()

    async def serve(self, host: Host) -> None:
        """Until cancelled."""
        app = web.Application(middlewares=[self._checked], client_max_size=MAX_BODY)
        add_routes(host, app)
        self._runner = web.AppRunner(
            app, access_log=None, keepalive_timeout=_IDLE_TIMEOUT, shutdown_timeout=_SHUTDOWN_TIMEOUT
        )
        await self._runner.setup()
        try:
            if self._socket is not None:
                await web.SockSite(self._runner, self._socket).start()
                log.info("API at %s", self.url)
            await asyncio.Future()
        finally:
            await self._runner.cleanup()

    @web.middleware
    async def _checked(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if self._runner.server and len(self._runner.server.connections) > MAX_CONNECTIONS:
                raise RefusalError(503, f"the API has {MAX_CONNECTIONS} connections already")
            admit(request, self._token)
            reply = await handler(request)
        except RefusalError as refusal:
            reply = json_reply({"error": str(refusal), "reason": refusal.reason}, refusal.status)
            reply.force_close()
            if refusal.status == 401:
                reply.headers["WWW-Authenticate"] = "Bearer"
        except web.HTTPException as error:
            text = error.reason.lower() + _HINTS.get(error.status, "")
            reply = json_reply({"error": text, "reason": None}, error.status)
        except Exception:
            log.exception("A fault in Noroshi while answering %s %s", request.method, request.path)
            reply = json_reply({"error": "a fault in Noroshi; see its log", "reason": "internal_error"}, 500)
        if not reply.prepared:
            reply.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
        return reply
