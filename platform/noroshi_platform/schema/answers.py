"""What the routes answer that is neither the status nor in the LDM."""

from noroshi_platform.schema.base import Shape
from noroshi_platform.schema.hazards import Hazard


class Refusal(Shape, frozen=True):
    """`reason` is a drop reason, if one applies."""

    error: str
    reason: str | None


class Sent(Shape, frozen=True):
    """`sent`, or what the packet waits for: `queued`, `buffered` or `locating`."""

    result: str
    waiting_for: str | None = None


class HazardAnswer(Hazard, frozen=True):
    """A warning as a request has left it."""


class RefusedDetection(Shape, frozen=True):
    index: int
    track: int | str | None
    error: str


class BatchAnswer(Shape, frozen=True):
    """How many of a sensor's objects were taken, and the first 100 that were not."""

    accepted: int
    refused: list[RefusedDetection]


class BatchRefusal(Refusal, frozen=True):
    """With a list, if it was the objects that were at fault."""

    accepted: int = 0
    refused: tuple[RefusedDetection, ...] = ()


class AddressAnswer(Shape, frozen=True):
    address: str


class PseudonymAnswer(AddressAnswer, frozen=True):
    station_id: int
    changed: bool
    waiting_for: str | None


class JunctionAnswer(Shape, frozen=True):
    id: str


class LayoutAnswer(JunctionAnswer, frozen=True):
    revision: int
    messages: int
    waiting_for: str | None = None


class PhasesAnswer(JunctionAnswer, frozen=True):
    repeated_for: float
    has_layout: bool
    waiting_for: str | None = None


class DropCount(Shape, frozen=True):
    reason: str
    count: int
    explanation: str
