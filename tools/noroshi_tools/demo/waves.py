"""Watches which station gets each warning from which, for the map to play back slowly."""

from dataclasses import dataclass, field
from typing import NamedTuple

from noroshi.events import Delivered, Event
from noroshi.geonet.forwarding.sector import MARGIN
from noroshi.ldm.hazards import HazardId
from noroshi.messages.denm import Denm
from noroshi.wire.packet import Identity
from noroshi_platform.views.values import Json
from noroshi_tools.network import Node

MAX_WAVES = 64
# A wave has run its course by then; and of a lasting warning, every third repeat is relayed.
_SETTLED, _KEPT = 0.7, 4.0


class _Hop(NamedTuple):
    sender: int
    receiver: int
    number: int
    in_sector: bool


@dataclass(slots=True)
class _Wave:
    hazard: HazardId
    began: float
    hops: list[_Hop] = field(default_factory=list)

    def shown(self) -> list[Json]:
        """Stations beside the sector hear it too, and matter only if they carry it on."""
        relays = {hop.sender for hop in self.hops}
        hops = (hop for hop in self.hops if hop.in_sector or hop.receiver in relays)
        return [{"from": hop.sender, "to": hop.receiver, "hop": hop.number} for hop in hops]


class Waves:
    def __init__(self, nodes: list[Node]) -> None:
        self._nodes = nodes
        self._waves: dict[Identity, _Wave] = {}

    def on_event(self, receiver: Node, event: Event) -> None:
        if not (isinstance(event, Delivered) and event.message and isinstance(event.message.body, Denm)):
            return
        denm, packet, trailer = event.message.body, event.packet, event.packet.trailer
        hazard = HazardId(denm.originator, denm.sequence)
        if denm.termination is not None:
            self._waves = {key: wave for key, wave in self._waves.items() if wave.hazard != hazard}
            return
        if trailer is None or receiver.position is None:
            return
        sender = next(
            (each for each in self._nodes if each.station.address == trailer.transmitter.address), None
        )
        if sender is None:
            return
        in_sector = trailer.sector is None or trailer.sector.locate(receiver.position)[2] <= MARGIN
        number = packet.hop_limit - packet.hops_left + 1
        wave = self._waves.setdefault(packet.identity, _Wave(hazard, receiver.now()))
        wave.hops.append(_Hop(sender.station.station_id, receiver.station.station_id, number, in_sector))
        if len(self._waves) > MAX_WAVES:
            del self._waves[next(iter(self._waves))]

    def view(self, now: float) -> list[Json]:
        """Of each warning, the recent wave that went farthest."""
        recent = [wave for wave in self._waves.values() if _SETTLED <= now - wave.began < _SETTLED + _KEPT]
        farthest = {wave.hazard: wave for wave in sorted(recent, key=lambda wave: len(wave.hops))}
        return [
            {"hazard": str(key), "hops": hops} for key, wave in farthest.items() if (hops := wave.shown())
        ]
