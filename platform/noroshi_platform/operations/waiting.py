"""What a request that has been accepted still waits for, as an answer's `waiting_for` words it."""

from noroshi_platform.daemon.host import Host
from noroshi_platform.schema.hazards import A_FIX, A_RADIO


def waiting_for(host: Host) -> str | None:
    """Return what keeps every packet of this station's off the air just now, if anything."""
    if host.station.ego.fix is None:
        return A_FIX
    return A_RADIO if all(radio["state"] == "down" for radio in host.describe().radios) else None
