"""`t109-udp:LOCAL:PORT,UNIT:PORT`: a unit that takes and gives the bare basic message, one a datagram."""

from noroshi.dissect import Dissection
from noroshi.wire.t109 import from_air, stand_in_address, to_air
from noroshi_platform.radios.udp import UdpRadio


class BareUdpRadio(UdpRadio):
    scheme = "t109-udp"
    kind = "t109_basic_only"

    def _transmit(self, frame: bytes, priority: int) -> None:
        super()._transmit(to_air(frame)[1], priority)

    def _deliver(self, frame: bytes | Dissection, rssi: int | None = None) -> None:
        assert isinstance(frame, bytes)
        super()._deliver(from_air(stand_in_address(frame), frame))
