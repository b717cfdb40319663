"""The router's way to its radios, and the address under which it uses them."""

import math
from collections import OrderedDict

from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.events import AddressChanged, Transmission
from noroshi.ldm.objects import MovingObject
from noroshi.wire.ethernet import BROADCAST, build_ethernet, parse_mac, random_mac
from noroshi.wire.packet import Packet, mac_of, make_address

# More than can be on their way back through a loopback or a second radio.
_ECHO_MEMORY = 256
_MIN_SECONDS_BETWEEN_ADDRESSES = 1.0


class Link:
    def __init__(self, context: Context, mac: bytes | None) -> None:
        self._context = context
        self._manual = context.config.mac is not None
        if context.config.mac is not None:
            mac = parse_mac(context.config.mac)
        self._adopt(mac or random_mac(context.random))
        self._changed = -math.inf
        self._recent: OrderedDict[bytes, None] = OrderedDict()

    def _adopt(self, mac: bytes) -> None:
        self.mac = mac
        self.address = make_address(mac, self._context.station_type, self._manual)

    def transmit(self, packet: Packet, to: MovingObject | None = None) -> None:
        """Unicast on the radio that hears the neighbour, or broadcast on every radio."""
        outbox = self._context.outbox
        frame = build_ethernet(to.link_mac if to else BROADCAST, self.mac, packet.raw)
        for radio in (to.radio,) if to and to.radio else self._context.radios:
            outbox.transmit(Transmission(radio, frame, packet.traffic_class))
        if packet.hops_left < packet.hop_limit:
            outbox.counts.packets_relayed += 1
        self._recent[packet.raw] = None
        if len(self._recent) > _ECHO_MEMORY:
            self._recent.popitem(last=False)

    def detect_duplicate_address(self, packet: Packet, sender: bytes) -> None:
        """Move to a new address if another station has this one. An echo is not another station."""
        if sender != self.mac and mac_of(packet.source.address) != self.mac:
            return
        if packet.raw in self._recent:
            raise DropError(Reason.OWN_PACKET)
        now = self._context.timers.now
        if self._manual or now - self._changed < _MIN_SECONDS_BETWEEN_ADDRESSES:
            raise DropError(Reason.DUPLICATE_ADDRESS, f"another station sends as {self.mac.hex(':')}")
        self._changed = now
        self._adopt(random_mac(self._context.random))
        self._context.outbox.events.append(AddressChanged(self.address))
