"""A client of a running station. The names listed here are public; every submodule is internal."""

from noroshi_platform.client.calls import Client, Detection
from noroshi_platform.client.errors import ClientError, RefusedError, UnreachableError
from noroshi_platform.schema.base import Area
from noroshi_platform.schema.events import (
    AddressEvent,
    CollisionRiskEvent,
    DataEvent,
    DropEvent,
    Event,
    HazardEvent,
    JunctionEvent,
    LinkEvent,
    MessageEvent,
    ObjectEvent,
    OverflowEvent,
    PositionEvent,
    PseudonymEvent,
    SignalEvent,
    UnsentEvent,
)
from noroshi_platform.schema.ldm import Hazard, Junction, Link, MovingObject, Signal
from noroshi_platform.schema.status import Status

__all__ = [
    "AddressEvent",
    "Area",
    "Client",
    "ClientError",
    "CollisionRiskEvent",
    "DataEvent",
    "Detection",
    "DropEvent",
    "Event",
    "Hazard",
    "HazardEvent",
    "Junction",
    "JunctionEvent",
    "Link",
    "LinkEvent",
    "MessageEvent",
    "MovingObject",
    "ObjectEvent",
    "OverflowEvent",
    "PositionEvent",
    "PseudonymEvent",
    "RefusedError",
    "Signal",
    "SignalEvent",
    "Status",
    "UnreachableError",
    "UnsentEvent",
]
