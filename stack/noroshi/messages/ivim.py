"""The head of an in-vehicle information message (IVIM, TS 103 301). Its signs stay in the ASN.1 value."""

from msgspec import Struct

from noroshi.asn1.codec import Tree
from noroshi.geo import Position
from noroshi.messages import units
from noroshi.runtime.its_time import unix_time

_STATUSES = {0: "new", 1: "update", 2: "cancellation", 3: "negation"}


class Ivim(Struct, frozen=True):
    """The identity, status, place and validity of a set of signs."""

    station_id: int
    number: int  # its IVI identification number
    status: str
    position: Position | None
    valid_from: float | None  # Unix time, by the sender's clock
    valid_to: float | None  # Unix time


def read_ivim(tree: Tree) -> Ivim:
    """Return the typed head of an IVIM's ASN.1 value, placed by its first location container."""
    management = tree["ivi"]["mandatory"]
    places = (part["referencePosition"] for name, part in tree["ivi"].get("optional", ()) if name == "glc")
    return Ivim(
        tree["header"]["stationID"],
        management["iviIdentificationNumber"],
        _STATUSES.get(management["iviStatus"], "unknown"),
        next(map(units.read_position, places), None),
        unix_time(management["validFrom"]) if "validFrom" in management else None,
        unix_time(management["validTo"]) if "validTo" in management else None,
    )
