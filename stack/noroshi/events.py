"""What a station tells its driver."""

from msgspec import Struct

from noroshi.drops import Reason
from noroshi.geo import Position
from noroshi.messages.registry import Message
from noroshi.security.verdict import Verdict
from noroshi.wire.btp import Segment
from noroshi.wire.envelope import Trust
from noroshi.wire.packet import Packet
from noroshi.wire.report import Report


class Transmission(Struct, frozen=True):
    radio: str
    frame: bytes
    priority: int  # the 802.11 user priority, which picks the EDCA queue


class Delivered(Struct, frozen=True):
    """A payload for this station. `message` is None on a port that is an application's own."""

    radio: str
    packet: Packet
    segment: Segment
    message: Message | None
    rssi: int | None = None
    verdict: Verdict | None = None  # None if it is unsigned


class BasicDelivered(Struct, frozen=True):
    """A 760 MHz basic message, which comes in no packet."""

    radio: str
    sender: bytes
    message: Message
    payload: bytes
    rssi: int | None = None


class Dropped(Struct, frozen=True):
    """A received frame was not delivered."""

    reason: Reason
    detail: str
    radio: str
    sender: bytes | None


class Unsent(Struct, frozen=True):
    """A packet, this station's own or one to relay, did not go out."""

    reason: Reason
    detail: str


class FixChanged(Struct, frozen=True):
    """A fix was gained or, with no position, lost."""

    position: Position | None


class AddressChanged(Struct, frozen=True):
    """The station has a new address: on request, or after a clash with another station."""

    address: bytes
    clash: bool


class PseudonymChanged(Struct, frozen=True):
    station_id: int
    address: bytes


class CollisionRisk(Struct, frozen=True):
    """Another vehicle's path will meet this one's at a junction, if both keep their speed and heading."""

    station_id: int
    time_to_collision: float
    meeting_point: Position
    # Of the other vehicle.
    position: Position
    speed: float
    heading: float
    distance: float
    bearing: float
    trust: Trust


class Faulted(Struct, frozen=True):
    """A timer, a service or a subscriber raised an exception. The station has gone on without it."""

    error: Exception


class OwnHazardsChanged(Struct, frozen=True):
    """What `Station.stored_hazards` returns has changed, and should be saved."""


class Reported(Struct, frozen=True):
    """What a roadside unit has for its backhaul."""

    report: Report


Event = (
    OwnHazardsChanged
    | Faulted
    | Reported
    | Delivered
    | BasicDelivered
    | Dropped
    | Unsent
    | FixChanged
    | AddressChanged
    | PseudonymChanged
    | CollisionRisk
)
