"""The router's way to its radios, and the address under which it uses them."""

import functools
import math
from collections import OrderedDict
from collections.abc import Callable, Hashable

from noroshi.access.channel import Channel
from noroshi.access.edca import user_priority
from noroshi.context import Context
from noroshi.drops import DropError, Reason
from noroshi.events import AddressChanged, Transmission
from noroshi.geonet.request import Outcome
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
        self._former = b"", -math.inf
        # Set by the source of this station's packets, which in turn needs the address from here.
        self.restamp: Callable[[Packet], Packet] = lambda packet: packet
        self._recent: OrderedDict[bytes, None] = OrderedDict()
        self.channels = {
            radio: Channel(context, functools.partial(self._put_on_air, radio)) for radio in context.radios
        }

    def _adopt(self, mac: bytes) -> None:
        self.mac = mac
        self.address = make_address(mac, self._context.station_type, self._manual)

    def change_address(self, mac: bytes | None, clash: bool = False) -> None:
        if not clash:
            self._former = self.mac, self._context.timers.now + self._context.config.ldm.object_lifetime
        self._adopt(mac or random_mac(self._context.random))
        self._context.outbox.events.append(AddressChanged(self.address, clash))

    def answers_to(self, mac: bytes) -> bool:
        """Neighbours go on sending to an address for as long as they remember it."""
        former, until = self._former
        return mac == self.mac or (mac == former and self._context.timers.now < until)

    def transmit(self, packet: Packet, to: MovingObject | None = None, key: Hashable = None) -> Outcome:
        """Unicast on the radio that hears the neighbour, or broadcast on every radio.

        A packet replaces a waiting one with the same `key`. Raises DropError if no radio has room for it.
        """
        radios = [to.radio] if to and to.radio in self.channels else list(self.channels)
        destination, key = to.link_mac if to else BROADCAST, key or packet.slot or object()
        left_at_once, refusals = [], []
        for radio in radios:
            try:
                left_at_once.append(self.channels[radio].submit(packet, destination, key))
            except DropError as refusal:
                refusals.append(refusal)
        if refusals and not left_at_once:
            raise refusals[0]
        for each in refusals:
            self._context.outbox.unsent(each)
        return "sent" if any(left_at_once) else "queued"

    def cancel(self, key: Hashable) -> bool:
        """Take back a packet that still waits for congestion control, and say whether one did."""
        return sum(channel.queues.take(key) is not None for channel in self.channels.values()) > 0

    def _put_on_air(self, radio: str, packet: Packet, destination: bytes) -> None:
        outbox = self._context.outbox
        if not packet.relayed and packet.source.address != self.address:
            # Sent as it was queued, it would tie the old address to the new one.
            with outbox.counting_unsent():
                self._put_on_air(radio, self.restamp(packet), destination)
            return
        frame = build_ethernet(destination, self.mac, packet.raw)
        outbox.transmit(Transmission(radio, frame, user_priority(packet.traffic_class)))
        if packet.relayed:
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
        self.change_address(None, clash=True)
