"""`udp:LOCAL:PORT,PEER:PORT[,...]`: one Ethernet frame a datagram, sent to every peer."""

import contextlib
import socket
from typing import Any

from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.base import Radio
from noroshi_platform.system.endpoints import Endpoint, parse_endpoint

MAX_PEERS = 256  # addresses


class UdpRadio(Radio):
    """A UDP socket and a fixed list of peers."""

    scheme = "udp"

    def __init__(self, endpoints: str) -> None:
        super().__init__(f"{self.scheme}:{endpoints}")
        what = f"radio {self.scheme}"
        self._local, *self._peers = (parse_endpoint(part, what) for part in endpoints.split(","))
        if not 0 < len(self._peers) <= MAX_PEERS or not all(peer.port for peer in self._peers):
            raise UserError(
                f"{what} takes a local address and 1 to {MAX_PEERS} peers,"
                f" as in {self.scheme}:127.0.0.1:4001,127.0.0.1:4002"
            )
        self._socket: socket.socket | None = None
        self._addresses: list[Any] = []

    async def open(self) -> None:
        """Resolve the addresses and bind the local one. Raises UserError."""
        family, local = self._resolve(self._local, socket.AF_UNSPEC)
        self._addresses = [self._resolve(peer, family)[1] for peer in self._peers]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(local)
        except OSError as error:
            raise UserError(
                f"radio {self.scheme} cannot use {self._local}: {cause(error)};"
                " choose a free port of this machine"
            ) from None
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._listen(self._socket)

    def _resolve(self, endpoint: Endpoint, family: int) -> tuple[int, Any]:
        try:
            found = socket.getaddrinfo(*endpoint, family, socket.SOCK_DGRAM)[0]
        except OSError as error:
            raise UserError(
                f"radio {self.scheme} cannot resolve {endpoint}: {cause(error)};"
                " use addresses of one IP version"
            ) from None
        return found[0], found[4]

    async def close(self) -> None:
        """Close the socket."""
        self._pauses.stop()
        self._release(self._socket)
        self._socket = None

    async def check(self) -> None:
        """Notice that a peer can be reached again, which must not wait for a frame to be sent."""
        if self.problem is None or self._socket is None:
            return
        for address in self._addresses:
            with contextlib.suppress(OSError), socket.socket(self._socket.family, socket.SOCK_DGRAM) as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                probe.bind((self._socket.getsockname()[0], 0))
                probe.connect(address)  # This looks up the route, and sends nothing.
                self._set_problem(None)
                return

    def _transmit(self, frame: bytes, priority: int) -> None:
        if self._socket is None:
            raise OSError("it is closed")
        failures = []
        for address in self._addresses:
            try:
                self._socket.sendto(frame, address)
            except OSError as error:
                failures.append(error)
        # One unreachable peer is a station out of range; only reaching none is a fault of the radio.
        if len(failures) == len(self._addresses):
            raise failures[0]
