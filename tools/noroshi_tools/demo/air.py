"""The town's two bands, and a station on them."""

from collections import Counter
from typing import Any

from noroshi.drops import DropError
from noroshi.events import Transmission
from noroshi.station import Station
from noroshi.wire.dissect import Dissection
from noroshi_platform.daemon.host import Town
from noroshi_tools.network import Network, Node

ITS_G5, T109 = "5.9 GHz", "760 MHz"
# Short, as among houses, so that a warning needs several hops. The lower band bends round corners better.
REACH = {ITS_G5: 190.0, T109: 260.0}


class Resident(Node):
    def __init__(self, air: "Air", station: Station, town: Town) -> None:
        super().__init__(air, station, "demo")
        self.town = town
        self._received, self._sent = Counter[str](), air.sent.setdefault(self, Counter())

    def receive(self, frame: bytes | Dissection, rssi: int | None = None, radio: str = "radio") -> None:
        self._received[radio] += 1
        super().receive(frame, rssi, radio)

    def describe(self) -> dict[str, Any]:
        description = super().describe()
        for radio in description["radios"]:
            radio.update(frames_received=self._received[radio["name"]], frames_sent=self._sent[radio["name"]])
        return description


class Air(Network):
    def __init__(self) -> None:
        super().__init__(max(REACH.values()))
        self.sent: dict[Node, Counter[str]] = {}

    def reach_of(self, radio: str) -> float:
        return REACH[radio]

    def carry(self, sender: Node, transmission: Transmission) -> DropError | None:
        self.sent[sender][transmission.radio] += 1
        return super().carry(sender, transmission)
