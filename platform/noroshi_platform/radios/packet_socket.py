"""Raw sockets on a network interface, for `ether:` and `ocb:` radios."""

import errno
import fcntl
import socket
import struct

from noroshi.drops import DropError, Reason
from noroshi_platform.errors import UserError

EVERY_PROTOCOL = 3  # ETH_P_ALL

_SIOCGIFFLAGS = 0x8913
_IFF_UP = 0x1
_IFF_RUNNING = 0x40
_MAX_NAME = 15  # octets


def check_interface_name(kind: str, name: str, example: str) -> None:
    """Raise UserError unless Linux could have a network interface of that name."""
    if not 0 < len(name.encode(errors="replace")) <= _MAX_NAME or not name.isprintable() or "/" in name:
        raise UserError(f"radio {kind}:{name}: name a network interface, as in {kind}:{example}")


def open_packet_socket(interface: str, protocol: int) -> socket.socket:
    """Return a raw socket for one EtherType on one interface. Raises OSError."""
    # With no protocol until it is bound, it never sees another interface's frames.
    sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    try:
        sock.bind((interface, protocol))
    except OSError:
        sock.close()
        raise
    return sock


def require_up(sock: socket.socket, interface: str) -> int:
    """Return the interface's flags. Raises OSError if it is down."""
    reply = fcntl.ioctl(sock, _SIOCGIFFLAGS, struct.pack("40s", interface.encode()))
    (flags,) = struct.unpack_from("H", reply, 16)
    if not flags & _IFF_UP:
        raise OSError(f"the interface is down; run: ip link set {interface} up")
    return int(flags)


def require_carrier(sock: socket.socket, interface: str) -> None:
    """Raise OSError unless the interface has a carrier. Without one the kernel throws frames away."""
    if not require_up(sock, interface) & _IFF_RUNNING:
        raise OSError("the interface has no carrier; check its cable or its peer")


def send_frame(sock: socket.socket, frame: bytes) -> None:
    """Send a frame. Raises DropError if it exceeds the MTU, and BlockingIOError if the queue is full."""
    try:
        sock.send(frame)
    except OSError as error:
        if error.errno == errno.EMSGSIZE:
            raise DropError(Reason.OVERSIZED, "the frame exceeds the interface's MTU") from None
        raise BlockingIOError if error.errno == errno.ENOBUFS else error from None
