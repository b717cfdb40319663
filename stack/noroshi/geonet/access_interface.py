"""The router's way to its radios, and the address under which it uses them."""

import functools
import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable

from noroshi.access.channel import Channel
from noroshi.access.edca import user_priority
from noroshi.access.media import MEDIA
from noroshi.drops import DropError, Reason
from noroshi.events import AddressChanged, Transmission
from noroshi.geonet.classifier import RelayClassifier
from noroshi.geonet.request import Outcome
from noroshi.ldm.moving_object import MovingObject
from noroshi.runtime.context import Context
from noroshi.wire.envelope import Trust
from noroshi.wire.ethernet import BROADCAST, build_ethernet, parse_mac, random_mac
from noroshi.wire.packet import CAM_SLOT, Packet, mac_of, make_address
from noroshi.wire.trailer import encode_trailer

# More frames than the station sends in the time for which a signature stays fresh.
_ECHO_MEMORY = 512  # packets


class AccessInterface:
    """The station's channels, one for each radio, and its MAC and GeoNetworking addresses."""

    def __init__(
        self,
        context: Context,
        mac: bytes | None,
        finish: Callable[[Packet, str, bytes], Packet],
        size_of: Callable[[Packet], int],
    ) -> None:
        """Make a channel for each radio, as its row in the table of media says.

        `finish` gets each packet, its radio and its MAC destination as it leaves, and sets its trailer.
        `size_of` tells how long a packet will be with that trailer.
        """
        self._context = context
        self._finish = finish
        self.classifier = RelayClassifier()
        self._manual = context.config.mac is not None
        if context.config.mac is not None:
            mac = parse_mac(context.config.mac)
        self._adopt(mac or random_mac(context.random))
        self._changed = -math.inf
        self._former = b"", -math.inf
        self._recent: OrderedDict[bytes, None] = OrderedDict()
        self.channels: dict[str, Channel] = {}
        for radio in context.radios:
            medium = MEDIA[context.kinds[radio]]
            transmit = functools.partial(self._put_on_air, radio)
            self.channels[radio] = medium.channel(context, radio, medium, transmit, size_of)
        # Many packets do not fit a medium with a small frame, so only those that do stand in for a beacon.
        narrow = {
            radio
            for radio in self._radios_for(None)
            if self.channels[radio].capabilities.max_payload is not None
        }
        self.beacon_radios = narrow or set(self.channels)
        # Asked three times for every CAM.
        self._cam_radios = self._carriers_of(CAM_SLOT)

    def _adopt(self, mac: bytes) -> None:
        self.mac = mac
        self.address = make_address(mac, self._context.station_type, self._manual)

    def change_address(self, mac: bytes | None, clash: bool = False) -> None:
        """Move to `mac`, or to a random address. Unless it is a `clash`, the old one still answers."""
        if not clash:
            self._former = self.mac, self._context.timers.now + self._context.config.ldm.object_lifetime
        self._adopt(mac or random_mac(self._context.random))
        self._context.outbox.events.append(AddressChanged(self.address, clash))

    def leave_address(self) -> None:
        """Move to a random address for good: answering to the old one would show whose it was."""
        self._former = b"", -math.inf
        self._adopt(random_mac(self._context.random))

    def answers_to(self, mac: bytes) -> bool:
        """Say whether `mac` is the station's address, or one that it had lately.

        Neighbours go on sending to an address for as long as they remember it.
        """
        former, until = self._former
        return mac == self.mac or (mac == former and self._context.timers.now < until)

    def transmit(self, packet: Packet, to: MovingObject | None = None, key: Hashable = None) -> Outcome:
        """Unicast on the radio that hears the neighbour, or broadcast on every radio.

        A packet replaces a waiting one with the same `key`. Raises DropError if no radio has room for it.
        """
        radios = self._radios_for(packet.slot)
        radios = [to.radio] if to and to.radio in radios else radios
        if self.channels and not radios:
            raise DropError(Reason.NO_RADIO)
        destination = to.next_hop_mac if to else BROADCAST
        key = key or packet.slot or object()
        left_at_once = []
        refusals = []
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

    def check(self, packet: Packet, signed: bool = False) -> bool:
        """Say whether a packet of the station's own could leave signed.

        Raises DropError if no radio could send it at all, or if it must be `signed` and cannot be.
        """
        refusals = []
        leaves_unsigned = False
        for radio in self._radios_for(packet.slot):
            try:
                self.channels[radio].check(packet, BROADCAST)
                if self.signs_on(radio):
                    self._context.security.check_permitted(packet)
                    return True
                leaves_unsigned = True
            except DropError as refusal:
                if signed and self.signs_on(radio):
                    raise
                refusals.append(refusal)
        if leaves_unsigned:
            return False
        if not self.channels:
            raise DropError(Reason.NO_RADIO, "this station has no radio")
        raise refusals[0] if refusals else DropError(Reason.NO_RADIO)

    def signs_on(self, radio: str) -> bool:
        """Say whether the station signs its packets on that radio."""
        return self._context.security.signer is not None and self.channels[radio].capabilities.signs

    def verdict_on_itself(self) -> Trust:
        """Return how far those who trust the same roots trust what this station sends."""
        signs = any(map(self.signs_on, self._radios_for(None)))
        return self._context.security.verdict_on_itself() if signs else "unsigned"

    def reserve(self, until: float) -> None:
        """Keep every radio's next turn for an urgent warning of this station's, which will come by then."""
        for channel in self.channels.values():
            channel.reserve(until)

    def _radios_for(self, slot: Hashable) -> list[str]:
        return self._cam_radios if slot == CAM_SLOT else self._carriers_of(slot)

    def _carriers_of(self, slot: Hashable) -> list[str]:
        return [radio for radio, channel in self.channels.items() if channel.carries(slot)]

    def carries(self, slot: Hashable) -> bool:
        """Say whether any radio takes packets of that slot."""
        return bool(self._radios_for(slot))

    def gap_after(self, slot: Hashable, frame_size: int) -> float:
        """Return the shortest pause in seconds that must follow such a frame, on any radio."""
        return min(self.channels[radio].gap_after(frame_size) for radio in self._radios_for(slot))

    def reopens(self, slot: Hashable) -> float:
        """Return when congestion control next lets a frame go, on any radio."""
        return min(self.channels[radio].reopens for radio in self._radios_for(slot))

    def is_waiting(self, key: Hashable) -> bool:
        """Say whether a packet waits under that key on every radio that takes it."""
        return all(self.channels[radio].queues.get(key) for radio in self._radios_for(key))

    def has_backlog(self) -> bool:
        """Say whether any packet waits for any radio."""
        return any(channel.queues.size for channel in self.channels.values())

    def waiting(self, key: Hashable, copy: Packet) -> Packet | None:
        """Return the packet that waits under that key, if it is another copy of the same."""
        for channel in self.channels.values():
            waiting = channel.queues.get(key) if channel.queues.size else None
            if waiting is not None and waiting.packet.identity == copy.identity:
                return waiting.packet
        return None

    def key_of(self, copy: Packet) -> Hashable:
        """Return the key under which a relay of the packet would wait."""
        return (self.classifier.classify(copy).slot if self.has_backlog() else None) or copy.identity

    def cancel(self, key: Hashable, radios: Iterable[str] | None = None) -> bool:
        """Take back a packet that still waits for those radios, or for any, and say whether one did."""
        cancelled = False
        for channel in self.channels.values() if radios is None else map(self.channels.__getitem__, radios):
            cancelled |= channel.queues.size > 0 and channel.queues.take(key) is not None
        return cancelled

    def _put_on_air(self, radio: str, packet: Packet, destination: bytes) -> int:
        """Hand the packet to the host, and return its frame's size. Raises DropError."""
        packet = self._finish(packet, radio, destination)
        trailer = encode_trailer(packet.trailer) if packet.trailer else b""
        frame = build_ethernet(destination, self.mac, packet.raw + trailer)
        self._context.outbox.counts.packets_relayed += packet.relayed
        on_outcome = self._uncount_failed_relay if packet.relayed else packet.claim.on_outcome
        self._context.outbox.transmit(Transmission(radio, frame, user_priority(packet)), on_outcome)
        self._recent[packet.after_basic_header] = None
        if len(self._recent) > _ECHO_MEMORY:
            self._recent.popitem(last=False)
        return len(frame)

    def _uncount_failed_relay(self, failure: DropError | None) -> None:
        self._context.outbox.counts.packets_relayed -= failure is not None

    def detect_duplicate_address(self, packet: Packet, sender: bytes) -> None:
        """Move to a new address if another station has this one. An echo is not another station."""
        claims_address = mac_of(packet.source.address) == self.mac
        if sender != self.mac and not claims_address:
            return
        if packet.after_basic_header in self._recent:
            raise DropError(Reason.OWN_PACKET)
        security = self._context.security
        now = self._context.timers.now
        if security.signer is not None and not claims_address:
            # No signature covers the MAC header, so anyone can pass a packet on under this station's.
            return
        # Neighbours show each address as a vehicle until they forget it, so one more is all that is risked.
        has_moved = now - self._changed < self._context.config.ldm.object_lifetime
        if self._manual or has_moved or not security.is_peer(packet.trust):
            raise DropError(Reason.DUPLICATE_ADDRESS, f"another station sends as {self.mac.hex(':')}")
        self._changed = now
        self.change_address(None, clash=True)
