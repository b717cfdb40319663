"""`t109-udp:LOCAL:PORT,UNIT:PORT`: a unit that takes and gives the bare basic message, one a datagram."""

import socket

from noroshi.access.media import T109_BASIC_ONLY
from noroshi.t109.framing import from_air, stand_in_address, to_air
from noroshi_platform.radios.backlog import Heard
from noroshi_platform.radios.base import READ_SIZE
from noroshi_platform.radios.udp import UdpRadio


class BareUdpRadio(UdpRadio):
    """A UDP radio whose datagrams are basic messages, with no header or sender's address."""

    scheme = "t109-udp"
    kind = T109_BASIC_ONLY.kind

    def _transmit(self, frame: bytes, priority: int) -> None:
        super()._transmit(to_air(frame)[1], priority)

    def _read_from(self, sock: socket.socket) -> Heard:
        data = sock.recv(READ_SIZE)
        return from_air(stand_in_address(data), data), None
