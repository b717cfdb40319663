"""`ether:IFACE`: raw frames on any Ethernet-like interface, such as a veth or the link to a modem."""

import errno
import fcntl
import socket
import struct

from noroshi.drops import DropError, Reason
from noroshi.wire.ethernet import ETHERTYPE, is_group
from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.base import Radio

_SIOCGIFFLAGS = 0x8913
_IFF_UP, _IFF_RUNNING = 0x1, 0x40
_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, _PACKET_MR_PROMISC = 263, 1, 1
_ETHERNET_LIKE = (1, 772)  # ARPHRD_ETHER, ARPHRD_LOOPBACK
_MAX_NAME = 15


class EtherRadio(Radio):
    def __init__(self, interface: str) -> None:
        super().__init__(f"ether:{interface}")
        if not 0 < len(interface.encode(errors="replace")) <= _MAX_NAME or not interface.isprintable():
            raise UserError(f"radio {self.name}: name a network interface, as in ether:veth0")
        self._interface = interface
        self._socket: socket.socket | None = None

    def open(self) -> None:
        try:
            self._bind()
        except PermissionError:
            raise UserError(
                f"radio {self.name} needs root or CAP_NET_RAW; without them, try --radio virtual:test"
            ) from None
        except OSError as error:
            names = ", ".join(name for _, name in socket.if_nameindex())
            raise UserError(f"radio {self.name}: {cause(error)}; this machine has {names}") from None
        self.check()

    def _bind(self) -> None:
        sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        try:
            sock.bind((self._interface, int.from_bytes(ETHERTYPE)))
            *_, hardware, mac = sock.getsockname()
            if hardware not in _ETHERNET_LIKE:
                raise OSError("it does not carry Ethernet frames")
            index = socket.if_nametoindex(self._interface)
            # The station's address need not be the card's, and may change while it runs.
            membership = struct.pack("iHH8s", index, _PACKET_MR_PROMISC, 0, b"")
            sock.setsockopt(_SOL_PACKET, _PACKET_ADD_MEMBERSHIP, membership)
        except OSError:
            sock.close()
            raise
        self.close()
        self._socket = sock
        self.mac = mac if any(mac) and not is_group(mac) else None
        self._listen(sock)

    def close(self) -> None:
        self._release(self._socket)
        self._socket = None

    def check(self) -> None:
        try:
            # A card that was unplugged comes back under its old name as a new interface.
            if self._socket is None or self._socket.getsockname()[0] != self._interface:
                self._bind()
            self._running_socket()
        except OSError as error:
            self._set_problem(cause(error))
        else:
            self._set_problem(None)

    def _running_socket(self) -> socket.socket:
        """Without a carrier the kernel takes frames and throws them away, so ask first."""
        if self._socket is None:
            raise OSError(errno.ENODEV, "")
        reply = fcntl.ioctl(self._socket, _SIOCGIFFLAGS, struct.pack("40s", self._interface.encode()))
        (flags,) = struct.unpack_from("H", reply, 16)
        if not flags & _IFF_UP:
            raise OSError(f"the interface is down; run: ip link set {self._interface} up")
        if not flags & _IFF_RUNNING:
            raise OSError("the interface has no carrier; check its cable or its peer")
        return self._socket

    def _transmit(self, frame: bytes) -> None:
        try:
            self._running_socket().send(frame)
        except OSError as error:
            if error.errno == errno.EMSGSIZE:
                raise DropError(Reason.OVERSIZED, f"{self.name}: the frame exceeds the MTU") from None
            raise BlockingIOError if error.errno == errno.ENOBUFS else error from None
