"""A 760 MHz radio's way onto the air. The band's airtime limits stand in place of congestion control."""

from collections.abc import Callable, Hashable, Iterable

from noroshi.access.capabilities import Capabilities
from noroshi.access.channel import ROUNDING, Channel
from noroshi.config import StationConfig
from noroshi.drops import DropError, Reason
from noroshi.events import Transmission
from noroshi.runtime.context import Context
from noroshi.t109.limits import BASE_STATION, VEHICLE, WINDOW, AirtimeBudget, AirtimeLimits, T109Pacer
from noroshi.wire import ethernet
from noroshi.wire.packet import Packet

# All that this station ever puts in one: four optional frames and a bundle of link speeds.
_LONGEST_BASIC_MESSAGE = 83  # octets


class T109Channel(Channel):
    """A channel that keeps to the band's airtime limits, and also sends basic messages."""

    def __init__(
        self,
        context: Context,
        radio: str,
        capabilities: Capabilities,
        transmit: Callable[[Packet, bytes], int],
        size_of: Callable[[Packet], int],
    ) -> None:
        super().__init__(context, radio, capabilities, transmit, size_of)
        config = context.config
        self._rate = config.t109.rate
        self._limits = _limits_for(config)
        self._takes_packets = capabilities.carries_geonet and config.t109.geonet
        self.sends_basic = capabilities.carries_basic and config.role == "obu" and config.t109.basic
        self._largest = self._limits.largest(self._rate)
        self.largest_basic = min(_LONGEST_BASIC_MESSAGE, self._largest)
        self.budget = AirtimeBudget(self._limits.window)
        # Packets may never take the basic message's share.
        reserved = self._limits.airtime(self.largest_basic, self._rate) if self.sends_basic else 0
        self._packet_budget = AirtimeBudget(self._limits.window - reserved)
        self._waiting_basic: bytes | None = None

    @staticmethod
    def pacer(config: StationConfig) -> T109Pacer:
        """Return the band's limits for the station's role and rate."""
        return T109Pacer(_limits_for(config), config.t109.rate)

    @property
    def largest(self) -> float:
        """The octets of the longest broadcast packet that fits the airtime of a frame."""
        return min(super().largest, self._largest - self._signing_overhead())

    @property
    def gap(self) -> float:
        """The seconds until another packet like the last would be within the airtime limit."""
        return max(0.0, self._packet_budget.opens_at(round(self._last_airtime * 1e6)) - self._timers.now)

    def gap_after(self, frame_size: int) -> float:
        """Return the interval in seconds at which such frames would just use up the packets' airtime."""
        return WINDOW * self._airtime(frame_size) * 1e6 / self._packet_budget.limit

    def carries(self, slot: Hashable) -> bool:
        """Say whether packets of that slot belong here, and are not replaced by the basic message."""
        return self._takes_packets and not (self.sends_basic and slot in self.capabilities.replaced_by_basic)

    def airtime_use(self, now: float) -> tuple[float, float]:
        """Return the seconds of airtime used in the last 100 ms, and their limit."""
        return self.budget.used(now) / 1e6, self.budget.limit / 1e6

    def check(self, packet: Packet, destination: bytes) -> None:
        """Raise DropError for a packet that takes more airtime than a frame may."""
        super().check(packet, destination)
        self._limits.check(self._size(packet, destination), self._rate)

    def submit_basic(self, frame: bytes) -> None:
        """Send a basic message, in place of any that still waits.

        It can only have to wait for the one before it to leave the window.
        """
        is_first = self._waiting_basic is None
        self._waiting_basic = frame
        if is_first:
            self._serve_basic()
        else:
            self._outbox.unsent(DropError(Reason.REPLACED))

    def _serve_basic(self) -> None:
        assert self._waiting_basic is not None
        now = self._timers.now
        frame = self._waiting_basic
        airtime = self._limits.airtime(len(frame) - ethernet.HEADER_SIZE, self._rate)
        if (opening := self.budget.opens_at(airtime)) > now + ROUNDING:
            self._timers.at(opening, self._serve_basic)
            return
        self._waiting_basic = None
        self.budget.spend(now, airtime)
        self._busy += airtime / 1e6
        self._outbox.transmit(Transmission(self._radio, frame, 0))

    def _airtime(self, frame_size: int) -> float:
        return self._limits.airtime(max(0, frame_size - ethernet.HEADER_SIZE), self._rate) / 1e6

    def _opens_at(self, packet: Packet, destination: bytes) -> float:
        airtime = self._limits.airtime(self._size(packet, destination), self._rate)
        return max(self.budget.opens_at(airtime), self._packet_budget.opens_at(airtime))

    def _send(self, packet: Packet, destination: bytes) -> None:
        airtime = self._limits.airtime(self._size(packet, destination), self._rate)
        super()._send(packet, destination)
        for budget in (self.budget, self._packet_budget):
            budget.spend(self._timers.now, airtime)


def basic_senders(channels: Iterable[Channel]) -> list[T109Channel]:
    """Return the channels on which the station sends basic messages."""
    return [channel for channel in channels if isinstance(channel, T109Channel) and channel.sends_basic]


def _limits_for(config: StationConfig) -> AirtimeLimits:
    return BASE_STATION if config.role == "rsu" else VEHICLE
