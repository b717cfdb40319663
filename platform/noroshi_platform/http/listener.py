"""The API's listening socket."""

import asyncio
import logging
import re
import socket
from typing import Self

from noroshi_platform.daemon.host import Host
from noroshi_platform.errors import UserError, blaming, cause
from noroshi_platform.system.endpoints import Endpoint, is_loopback, is_off, parse_endpoint
from noroshi_platform.system.importing import import_beside_the_loop

log = logging.getLogger(__name__)


class Api:
    """The API's address and token. Entering takes the port, so that a clash shows before anything is sent."""

    def __init__(self, listen: str, token: str | None, any_port_will_do: bool = False) -> None:
        self._endpoint = None if is_off(listen) else parse_endpoint(listen, "listen")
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
        """Answer requests for the host's station, until cancelled."""
        if self._socket is None:
            await asyncio.Future()
            return
        # aiohttp would be a third of the time to the first CAM.
        server = await import_beside_the_loop("noroshi_platform.http.server")
        # A server closes the socket that it was given, and the port must stay taken for a new start.
        with self._socket.dup() as listening:
            async with server.Server(host, self._token).running(listening):
                log.info("API at %s", self.url)
                await asyncio.Future()
