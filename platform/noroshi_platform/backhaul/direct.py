"""Reports in UDP datagrams to listed peers, authenticated with a key that they share."""

import asyncio
import hmac
import socket
from typing import Any

from noroshi.runtime.steps import Steps
from noroshi.wire.report import Report, encode_report
from noroshi_platform.backhaul.base import Backhaul
from noroshi_platform.config.settings import BACKHAUL_KEY_VARIABLE, BackhaulConfig
from noroshi_platform.daemon.host import Host
from noroshi_platform.errors import UserError, blaming, cause
from noroshi_platform.system.endpoints import Endpoint, parse_endpoint

DEFAULT_PORT = 8948
TAG_SIZE = 16  # octets of HMAC-SHA-256 at the end of each datagram
_MIN_KEY = 16  # characters
_LARGEST_DATAGRAM = 2048  # octets
# A batch of 10,000 objects comes as 167 datagrams at once.
_BUFFER = 1024 * 1024  # octets
_RESOLVE_AGAIN = 60.0  # seconds
_RETRY = 2.0  # seconds


class DirectBackhaul(Backhaul):
    """A backhaul that sends each report to every peer in the config."""

    def __init__(self, config: BackhaulConfig) -> None:
        with blaming("backhaul", "listen"):
            self._local = (
                parse_endpoint(config.listen, "backhaul.listen", DEFAULT_PORT) if config.listen else None
            )
        with blaming("backhaul", "peers"):
            self._peers = [parse_endpoint(peer, "backhaul.peers", DEFAULT_PORT) for peer in config.peers]
        if config.key is None or len(config.key) < _MIN_KEY:
            given = f", not {len(config.key)}" if config.key else ""
            with blaming("backhaul", "key"):
                raise UserError(
                    f"the backhaul needs a key of at least {_MIN_KEY} characters{given}, the same everywhere;"
                    f" set key under [backhaul] or {BACKHAUL_KEY_VARIABLE}, as from: openssl rand -hex 16"
                )
        super().__init__(f"udp:{self._local or ''}")
        self._key = config.key.encode(errors="replace")
        self._inbound: socket.socket | None = None
        self._outbound: dict[int, socket.socket] = {}
        self._addresses: dict[Endpoint, tuple[int, Any]] = {}

    def open(self) -> None:
        """Bind the listening socket, if the config asks for one. Raises UserError if that fails."""
        if self._local is None:
            return
        try:
            self._inbound = socket.socket(
                socket.AF_INET6 if ":" in self._local.host else socket.AF_INET, socket.SOCK_DGRAM
            )
            self._inbound.setblocking(False)
            self._inbound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
            self._inbound.bind(self._local)
        except OSError as error:
            with blaming("backhaul", "listen"):
                raise UserError(
                    f"the backhaul cannot use {self._local}: {cause(error)}; choose a free local port"
                ) from None

    def close(self) -> None:
        """Close all the sockets."""
        for each in filter(None, (self._inbound, *self._outbound.values())):
            each.close()

    async def run(self, host: Host) -> None:
        """Receive reports and keep the peers' addresses resolved, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            if self._inbound is not None:
                tasks.create_task(self._listen(host, self._inbound))
            # A peer's name may not resolve at boot, and its address may change.
            while True:
                await asyncio.gather(*map(self._resolve, self._peers))
                self._set_problem(self._unresolved())
                await asyncio.sleep(_RETRY if self.problem else _RESOLVE_AGAIN)

    async def _listen(self, host: Host, inbound: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        while True:
            is_readable = asyncio.Event()
            loop.add_reader(inbound, is_readable.set)
            try:
                await is_readable.wait()
            finally:
                loop.remove_reader(inbound)
            await host.in_slices(self._read(host, inbound), "peers")

    async def _resolve(self, peer: Endpoint) -> None:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(*peer, type=socket.SOCK_DGRAM)
            # A unit that listens on 0.0.0.0 hears no IPv6.
            family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
            if family not in self._outbound:
                self._outbound[family] = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        except (OSError, UnicodeError):
            return
        self._addresses[peer] = family, address

    def _unresolved(self) -> str | None:
        """Return the problem to show if a peer has no address yet, or None."""
        return next((f"cannot resolve {peer}" for peer in self._peers if peer not in self._addresses), None)

    def _tag(self, data: bytes) -> bytes:
        return hmac.digest(self._key, data, "sha256")[:TAG_SIZE]

    def _send(self, report: Report) -> None:
        problem = self._unresolved()
        for data in encode_report(report):
            datagram = data + self._tag(data)
            for peer, (family, address) in self._addresses.items():
                try:
                    self._outbound[family].sendto(datagram, address)
                    self.sent += 1
                except BlockingIOError:
                    self.unsent += 1
                except OSError as error:
                    self.unsent += 1
                    problem = problem or f"cannot reach {peer}: {cause(error)}"
        self._set_problem(problem)

    def _read(self, host: Host, inbound: socket.socket) -> Steps[None]:
        """Take datagrams until none is left."""
        while True:
            try:
                datagram, sender = inbound.recvfrom(_LARGEST_DATAGRAM)
            except OSError:
                return
            data = datagram[:-TAG_SIZE]
            tag = datagram[-TAG_SIZE:]
            if hmac.compare_digest(tag, self._tag(data)):
                yield from self._deliver(host, data)
            else:
                self._refuse(f"a datagram from {sender[0]} was not made with this unit's key")
            yield
