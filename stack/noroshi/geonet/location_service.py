"""Finds the position of a GeoUnicast's destination, and holds the request meanwhile."""

from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from noroshi.access.fair_queue import Flow
from noroshi.access.shares import APPLICATIONS, RELAYED_DATA, Claim
from noroshi.drops import DropError, Reason
from noroshi.geonet.classifier import sender_flows
from noroshi.geonet.forwarding.base import Forwarding
from noroshi.geonet.location_table import LocationTable
from noroshi.geonet.packet_builder import PacketBuilder
from noroshi.geonet.request import Outcome, SendRequest
from noroshi.runtime.context import Context
from noroshi.runtime.timers import Timer
from noroshi.wire.packet import MIN_LIFETIME, Kind, Packet, mac_of

RETRIES = 10  # requests after the first
RETRY_INTERVAL = 1.0  # seconds
MAX_SEARCHES = 64  # destinations
MAX_WAITING = 1024  # packets
_SEARCH = Claim(APPLICATIONS, (Flow("location service"),))


class _BufferedRequest(NamedTuple):
    """A request that waits for its destination's position."""

    since: float
    request: SendRequest
    claim: Claim


@dataclass(slots=True)
class _Search:
    """The search for one address, and the requests that wait for it."""

    address: bytes
    waiting: list[_BufferedRequest] = field(default_factory=list)
    asked: int = 0
    timer: Timer | None = None


class LocationService:
    """The location service: LS requests and replies, and the LS packet buffer."""

    def __init__(
        self, context: Context, builder: PacketBuilder, location_table: LocationTable, forwarding: Forwarding
    ) -> None:
        self._context = context
        self._builder = builder
        self._location_table = location_table
        self._forwarding = forwarding
        self._searches: dict[bytes, _Search] = {}
        self._waiting = 0

    def send(self, request: SendRequest, claim: Claim, address: bytes) -> Outcome:
        """Send a GeoUnicast, or hold it and ask where `address` is. Raises DropError."""
        entry = self._location_table.entry(address)
        if entry is not None and entry.vector is not None:
            return self._forwarding.originate(self._builder.data(request, claim, entry.vector))
        search = self._searches.get(mac_of(address))
        if self._waiting >= MAX_WAITING or (search is None and len(self._searches) >= MAX_SEARCHES):
            limits = f"{MAX_WAITING} packets for {MAX_SEARCHES} destinations"
            raise DropError(Reason.BUFFER_FULL, f"the location service holds at most {limits}")
        if search is None:
            search = _Search(address)
            self._searches[mac_of(address)] = search
            self._ask(search)
        search.waiting.append(_BufferedRequest(self._context.timers.now, request, claim))
        self._waiting += 1
        return "locating"

    def answer(self, request: Packet) -> None:
        """Send the LS reply to a request that seeks this station."""
        # Anyone can ask, so the answers take their turns with others' data.
        claim = Claim(RELAYED_DATA, sender_flows(request))
        with self._context.outbox.counting_unsent():
            self._forwarding.originate(
                self._builder.control(Kind.LS_REPLY, claim, destination=request.source)
            )

    def heard_from(self, packet: Packet) -> None:
        """Send what waits for the packet's source. Any packet ends a search, not only a reply."""
        search = self._searches.get(mac_of(packet.source.address)) if self._searches else None
        if search is None or packet.source.position is None:
            return
        for since, request, claim in self._end(search):
            waited = self._context.timers.now - since
            left = (request.lifetime or self._context.config.geonet.lifetime) - waited
            with self._context.outbox.counting_unsent():
                if left < MIN_LIFETIME:
                    raise DropError(Reason.EXPIRED)
                located = self._builder.data(replace(request, lifetime=left), claim, packet.source)
                self._forwarding.originate(located)

    def _ask(self, search: _Search) -> None:
        if search.asked > RETRIES:
            for _ in self._end(search):
                self._context.outbox.unsent(
                    DropError(Reason.NOT_LOCATED, f"{search.address.hex()} did not answer")
                )
            return
        search.asked += 1
        search.timer = self._context.timers.after(RETRY_INTERVAL, lambda: self._ask(search))
        with self._context.outbox.counting_unsent():
            self._forwarding.originate(self._builder.control(Kind.LS_REQUEST, _SEARCH, sought=search.address))

    def _end(self, search: _Search) -> list[_BufferedRequest]:
        del self._searches[mac_of(search.address)]
        if search.timer is not None:
            search.timer.cancel()
        self._waiting -= len(search.waiting)
        return search.waiting
