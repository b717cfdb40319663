"""The answer to GET /v1/status."""

from datetime import datetime

from msgspec import field

from noroshi_platform.schema.base import Point, Shape
from noroshi_platform.schema.ldm import Hazard


class OwnPosition(Point, frozen=True):
    speed: float | None
    heading: float | None
    accuracy: float | None
    predicted: Point


class Part(Shape, frozen=True):
    """Something that the station is connected to, with an `error` if it does not work."""

    name: str
    error: str | None


class Adapter(Shape, frozen=True):
    synchronised: bool
    roadside_periods: list[int]
    sent: int
    refused: int
    overruns: int


class RadioStatus(Part, frozen=True):
    """The fields that are not required come with an `ocb:` radio or one on 760 MHz."""

    state: str
    frames_received: int
    frames_sent: int
    busy_ratio: float | None
    busy_ratio_from: str | None
    gap: float | None
    queued: dict[str, int]
    queued_by_share: dict[str, int] = field(default_factory=dict)
    frequency: int | None = None
    width: int | None = None
    power: float | None = None
    mode: str | None = None
    warning: str | None = None
    airtime_used: float | None = None
    airtime_limit: float | None = None
    baud: int | None = None
    line_load: float | None = None
    adapter: Adapter | None = None


class Ticket(Shape, frozen=True):
    certificate: str
    valid: bool
    valid_until: datetime | None


class Pseudonyms(Shape, frozen=True):
    changes: int
    seconds_left: float
    metres_left: float
    waiting_for: str | None


class SecurityStatus(Shape, frozen=True):
    policy: str
    trusted_certificates: int
    cached_certificates: int
    verdicts: dict[str, int]
    doubts: dict[str, int]
    ticket: Ticket | None
    pseudonyms: Pseudonyms | None


class TableStatus(Shape, frozen=True):
    entries: int
    limit: int
    refused: int
    evicted: int = 0


class SensorStatus(Shape, frozen=True):
    name: str
    state: str
    age: float | None
    objects: int
    batches: int
    refused: int
    last_refusal: str | None


class ProxyStatus(Shape, frozen=True):
    output: str
    own: int
    from_peers: int
    equipped: int
    waiting: int
    max_distance: float
    passed_over: int
    frames_sent: int
    objects_sent: int
    bytes_sent: int
    peers: int
    reports: dict[str, int]


class ConnectionStatus(Part, frozen=True):
    state: str
    sent: int
    unsent: int
    received: int
    refused: int
    last_refusal: str | None


class BridgeStatus(ConnectionStatus, frozen=True):
    """The MQTT bridge. All of its topics start with `topic`."""

    topic: str | None


class CanStatus(Part, frozen=True):
    frames_received: int


class RecordingStatus(Shape, frozen=True):
    file: str
    bytes: int
    error: str | None


class ReplayStatus(Shape, frozen=True):
    """The capture that `noroshi replay` plays. Once it has `ended`, the station's clock stands still."""

    file: str
    ended: bool


class Status(Shape, frozen=True):
    """`position` is null without a fix. `drops` and `unsent` count by reason, and `messages` by type."""

    station_id: int
    role: str
    address: str
    position: OwnPosition | None
    position_source: Part
    time: datetime | None
    time_source: str
    forwarding: str
    congestion_control: str
    frames_received: int
    frames_delivered: int
    frames_sent: int
    packets_relayed: int
    take_overs: int
    drops: dict[str, int]
    unsent: dict[str, int]
    messages: dict[str, int]
    links_measured: int
    bad_bundles: int
    radios: list[RadioStatus]
    security: SecurityStatus
    ldm: dict[str, TableStatus]
    map: dict[str, int]
    vehicle: dict[str, float | bool]
    sensors: list[SensorStatus]
    proxy: ProxyStatus | None
    junctions_sent: list[str]
    backhaul: list[ConnectionStatus]
    can: CanStatus | None
    recording: RecordingStatus | None
    bridge: BridgeStatus | None = None
    replay: ReplayStatus | None = None
    faults: int = 0
    crowding: dict[str, dict[str, int]] = field(default_factory=dict)
    endings: tuple[Hazard, ...] = ()
