"""The GeoBroadcast that carries a warning."""

from noroshi.access.urgency import TRAFFIC_CLASSES
from noroshi.geo import Area, Sector
from noroshi.geonet.request import SendRequest
from noroshi.ldm.hazards import Hazard
from noroshi.messages.registry import DENM

# By then there is a newer copy.
_LIFETIME = 2.0  # seconds


def request_for(
    hazard: Hazard, area: Area | None, sector: Sector | None, is_relayed: bool = True
) -> SendRequest:
    """Return the request that sends one copy of a warning to an area.

    A copy takes the place of any that still waits to go to the same sector, or to the warning's own.
    """
    elsewhere = "" if sector == hazard.sector else sector
    return SendRequest(
        port=DENM.port,
        payload=hazard.payload,
        transport="gbc",
        area=area,
        traffic_class=TRAFFIC_CLASSES[hazard.urgency],
        lifetime=_LIFETIME,
        slot=f"denm {hazard.key} {elsewhere}",
        sector=sector,
        wants_relay=is_relayed,
    )
