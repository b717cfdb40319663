"""The bodies of POST /v1/vehicle and /v1/address."""

from typing import Annotated, Any

from msgspec import UNSET, Meta, UnsetType, defstruct

from noroshi.vehicle.data import LIMITS, NAMES
from noroshi_platform.schema.requests.base import Request, about, between

MAX_VALID_FOR = 86_400  # seconds

_ValidFor: Any = Annotated[
    float,
    Meta(gt=0, le=MAX_VALID_FOR),
    about("How long they hold. By default `vehicle.signal_timeout`.", unit="seconds"),
]


def _signal(name: str) -> Any:
    """Return the type of a vehicle signal's field, in which null differs from being left out."""
    kind: Any = Annotated[float, between(-LIMITS[name], LIMITS[name])] if name in LIMITS else bool
    return kind | UnsetType | None


VehicleSignals: Any = defstruct(
    "VehicleSignals",
    [*((name, _signal(name), UNSET) for name in NAMES), ("valid_for", _ValidFor | None, None)],
    bases=(Request,),
    module=__name__,
    namespace={"__doc__": "Any of the vehicle signals. Null withdraws one."},
    frozen=True,
    kw_only=True,
)


class NewAddress(Request, frozen=True, kw_only=True):
    """The MAC address to change to."""

    # One with no letters may come without quotes.
    mac: Annotated[str | int, about("By default, a random one", wanted="a MAC address")] | None = None
