"""The 760 MHz basic message as typed values. None means unavailable, and signs are as in a CAM."""

from msgspec import Struct

from noroshi.geo import ErrorEllipse, Position
from noroshi.messages.cam import Light
from noroshi.messages.units import StationType
from noroshi.t109.basic_layout import FreeEntry
from noroshi.wire.link_bundle import LinkRecord, Origin, parse_bundle

BASIC_VERSION = 1
DAY = 86_400  # seconds
_STATION_TYPES = {
    "large": StationType.HEAVY_TRUCK,
    "medium": StationType.LIGHT_TRUCK,
    "ordinary": StationType.CAR,
    "motorcycle": StationType.MOTORCYCLE,
    "bicycle": StationType.BICYCLE,
    "light": StationType.LIGHT_VRU_VEHICLE,
    "pedestrian": StationType.PEDESTRIAN,
    "tram": StationType.TRAM,
}
SIZE_OF_TYPE = {kind: size for size, kind in _STATION_TYPES.items()} | {
    StationType.BUS: "large",
    StationType.MOPED: "motorcycle",
}


class PositionOption(Struct, frozen=True):
    """The optional frame on the age of the fix and its revision, in seconds."""

    delay: float | None = None
    revision: float | None = None


class Acquisition(Struct, frozen=True):
    """The optional frame on how the position was found."""

    pdop: float | None = None
    satellites: int | None = None
    dead_reckoning: bool = False
    map_matching: bool = False


class VehicleStatus(Struct, frozen=True):
    """The optional frame of vehicle data."""

    yaw_rate: float | None = None
    braking: bool | None = None
    throttle: float | None = None  # from 0 to 1
    headlights: tuple[Light, ...] | None = None
    indicators: tuple[Light, ...] | None = None


class NextJunction(Struct, frozen=True):
    """The optional frame on the intersection ahead: the metres to it, and where it is."""

    distance: float | None = None
    position: Position | None = None


class BasicMessage(Struct, frozen=True, kw_only=True):
    """What a vehicle on 760 MHz says of itself every 100 ms."""

    station_id: int
    counter: int = 0
    time_of_day: float | None = None  # seconds since midnight UTC
    position: Position | None = None
    altitude: float | None = None
    speed: float | None = None
    heading: float | None = None
    acceleration: float | None = None
    gear: str | None = None
    steering_angle: float | None = None
    size: str | None = None
    role: str | None = None
    width: float | None = None
    length: float | None = None
    # The optional frames. Codes whose meaning is not public are only in the message's `content`.
    position_option: PositionOption | None = None
    accuracy: ErrorEllipse | None = None
    acquisition: Acquisition | None = None
    status: VehicleStatus | None = None
    junction: NextJunction | None = None
    free_area: tuple[FreeEntry, ...] = ()

    @property
    def station_type(self) -> StationType:
        """The ETSI station type that is nearest to its size and role."""
        if self.size in ("large", "medium") and self.role == "passenger_transport":
            return StationType.BUS
        return _STATION_TYPES.get(self.size or "", StationType.UNKNOWN)

    def origin(self, near: float) -> Origin | None:
        """Return what its bundle of link speeds counts from, or None if it has no position or time.

        The message has no date, so it takes that of the nearest such time to the Unix time `near`.
        """
        if self.position is None or self.time_of_day is None:
            return None
        return Origin.at(self.position, self.time_of_day + DAY * round((near - self.time_of_day) / DAY))

    def link_records(self, service: int, near: float) -> tuple[LinkRecord, ...]:
        """Return the link records in that service's entry. Raises DropError if it is no bundle."""
        for entry in self.free_area:
            if entry.service == service and (origin := self.origin(near)) is not None:
                return parse_bundle(entry.data, origin)
        return ()
