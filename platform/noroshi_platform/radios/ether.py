"""`ether:IFACE`: raw frames on any Ethernet-like interface, such as a veth or the cable to a modem."""

import errno
import socket
import struct

from noroshi.wire.ethernet import ETHERTYPE, is_group
from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.packet_socket import (
    check_interface_name,
    open_packet_socket,
    require_carrier,
    send_frame,
)

# Linux's numbers for making a packet socket promiscuous.
_SOL_PACKET = 263
_PACKET_ADD_MEMBERSHIP = 1
_PACKET_MR_PROMISC = 1
_ETHERNET_LIKE = (1, 772)  # ARPHRD_ETHER, ARPHRD_LOOPBACK


class EtherRadio(Radio):
    """A packet socket in promiscuous mode on one interface."""

    def __init__(self, interface: str) -> None:
        super().__init__(f"ether:{interface}")
        check_interface_name("ether", interface, "veth0")
        self.interface = interface
        self._socket: socket.socket | None = None

    async def open(self) -> None:
        """Bind to the interface. Raises UserError."""
        try:
            self._bind()
        except PermissionError:
            raise UserError(
                f"radio {self.name} needs root or CAP_NET_RAW; without them, try --radio virtual:test"
            ) from None
        except OSError as error:
            names = ", ".join(name for _, name in socket.if_nameindex())
            raise UserError(f"radio {self.name}: {cause(error)}; this machine has {names}") from None
        await self.check()

    def _bind(self) -> None:
        sock = open_packet_socket(self.interface, int.from_bytes(ETHERTYPE))
        try:
            *_, hardware, mac = sock.getsockname()
            if hardware not in _ETHERNET_LIKE:
                raise OSError("it does not carry Ethernet frames")
            # The station's address need not be the card's, and may change while it runs.
            membership = struct.pack(
                "iHH8s", socket.if_nametoindex(self.interface), _PACKET_MR_PROMISC, 0, b""
            )
            sock.setsockopt(_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, membership)
        except OSError:
            sock.close()
            raise
        self._release(self._socket)
        self._socket = sock
        self.mac = mac if any(mac) and not is_group(mac) else None
        self._listen(sock)

    async def close(self) -> None:
        """Close the socket."""
        self._pauses.stop()
        self._release(self._socket)
        self._socket = None

    async def check(self) -> None:
        """Notice whether the interface has a carrier, and bind again to one that has come back."""
        try:
            # A card that was unplugged comes back under its old name as a new interface.
            if self._socket is None or self._socket.getsockname()[0] != self.interface:
                self._bind()
            self._running_socket()
        except OSError as error:
            self._set_problem(cause(error))
        else:
            self._set_problem(None)

    def _running_socket(self) -> socket.socket:
        if self._socket is None:
            raise OSError(errno.ENODEV, "")
        require_carrier(self._socket, self.interface)
        return self._socket

    def _transmit(self, frame: bytes, priority: int) -> None:
        send_frame(self._running_socket(), frame)
