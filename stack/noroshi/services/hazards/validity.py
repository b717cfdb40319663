"""How long a received warning still holds, when the sender's clock or this station's may be wrong."""

from noroshi.messages.denm import Denm
from noroshi.runtime.its_time import its_milliseconds, unix_time
from noroshi.wire.packet import Packet

# Some senders count leap seconds in one field and not in another.
_SLACK = 10.0  # seconds
# A timestamp this near to this station's time is no chance match.
_SAME_CLOCK = 600.0  # seconds
_SHORTEST = 1.0  # seconds


def sender_time(packet: Packet, denm: Denm, utc: float) -> float | None:
    """Return the Unix time at which a packet was sent, by its sender's clock, or None if unknown."""
    if packet.envelope is not None and packet.envelope.generated is not None:
        return unix_time(packet.envelope.generated // 1000)
    # The header's timestamp wraps every 49.7 days, and some senders leave it at zero.
    if -_SLACK <= (since := _seconds_since(denm.detection_time, packet)) < denm.validity + _SLACK:
        return denm.detection_time + since
    if abs(ahead := _seconds_since(utc, packet)) < _SAME_CLOCK:
        return utc + ahead
    return None


def _seconds_since(utc: float, packet: Packet) -> float:
    """Return the seconds from a Unix time to the timestamp in the packet's position vector."""
    return ((packet.source.timestamp - its_milliseconds(utc) + 2**31) % 2**32 - 2**31) / 1000


def seconds_left(denm: Denm, utc: float, sent: float | None) -> float:
    """Return the seconds for which a received warning still holds.

    Validity runs from detection. If that would have it over or not begun, the clocks may differ. The time at
    which it was `sent` is then the better judge, and failing that the message's own. Nothing is left of a
    warning that was over by its sender's own clock.
    """
    for time in (utc, sent):
        if time is not None and 0 <= (used := time - denm.detection_time) < denm.validity:
            break
    else:
        if sent is not None and (age := sent - denm.reference_time) >= denm.validity:
            return min(denm.validity, denm.validity + _SLACK - age)
        used = max(0.0, denm.reference_time - denm.detection_time)
    return max(denm.validity - used, min(denm.validity, _SHORTEST))
