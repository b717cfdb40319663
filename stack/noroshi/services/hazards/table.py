"""The receiver's table: every warning in the LDM, each in its latest version."""

from typing import Literal

from msgspec.structs import replace

from noroshi.context import Context
from noroshi.itstime import its_milliseconds
from noroshi.ldm.hazards import Hazard
from noroshi.messages.denm import Denm
from noroshi.wire.envelope import may_replace

# The part of the table that only urgency 1 may take.
_RESERVED_SHARE = 0.25


def enter(context: Context, hazard: Hazard) -> Literal["new", "same", "old", "refused"]:
    hazards = context.ldm.hazards
    known = hazards.get(hazard.key)
    if known is None:
        if hazard.urgency > 1 and len(hazards) >= hazards.limit * (1 - _RESERVED_SHARE):
            hazards.admission.refused += 1
            return "refused"
        return "new" if hazards.put(hazard) else "refused"
    if not (hazard.own or may_replace(hazard.trust, known.trust)):
        return "refused"
    # A forgery with a later time must not keep the true warning out.
    outranks = not known.own and not may_replace(known.trust, hazard.trust)
    if _rank(hazard.denm) <= _rank(known.denm) and not (outranks and hazard.trust == "trusted"):
        return "same" if _rank(hazard.denm) == _rank(known.denm) else "old"
    if hazard.denm.termination is not None:
        # It must outlast the warning that it ends, and still say what that was.
        hazard.expires, hazard.kind = max(hazard.expires, known.expires), known.kind
    if _gist(hazard) == _gist(known):
        # Merely renewed, which is nothing to tell applications.
        known.denm, known.payload, known.heard, known.expires = (
            hazard.denm,
            hazard.payload,
            hazard.heard,
            hazard.expires,
        )
        hazards.put(known, changed=False)
    else:
        hazards.put(hazard)
    return "new"


def _rank(denm: Denm) -> tuple[float, bool, float]:
    """A negation carries the reference time of the warning that it ends."""
    return denm.reference_time, denm.termination is not None, denm.detection_time


def _gist(hazard: Hazard) -> object:
    denm = replace(hazard.denm, detection_time=0, reference_time=0, traces=())
    return denm, hazard.sector, hazard.area, hazard.urgency, hazard.trust


def seconds_left(denm: Denm, utc: float, packet_timestamp: int) -> float:
    """Validity runs from detection. If that would have it over or not begun, the clocks differ.

    The packet's own time is then the better judge, and failing that the message's.
    """
    by_sender = (packet_timestamp - its_milliseconds(denm.detection_time)) % 2**32 / 1000
    plausible = (used for used in (utc - denm.detection_time, by_sender) if 0 <= used < denm.validity)
    used = next(plausible, max(0.0, denm.reference_time - denm.detection_time))
    return max(denm.validity - used, min(denm.validity, 1.0))
