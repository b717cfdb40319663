"""The four EDCA access categories, with which a frame contends on the air once it has had its turn."""

from noroshi.access.shares import CROSSING_STATES, RELAYED_DATA
from noroshi.wire.packet import Packet

CATEGORIES = ("voice", "video", "best_effort", "background")
# The 802.11 user priority, or TID, of each category.
_USER_PRIORITIES = (7, 5, 3, 1)
_BACKGROUND = len(CATEGORIES) - 1
# Whatever class their senders claim.
_HIGHEST = {RELAYED_DATA: _BACKGROUND, CROSSING_STATES: CATEGORIES.index("best_effort")}


def category_of_class(traffic_class: int) -> int:
    """Return the index in `CATEGORIES` of a GeoNetworking traffic class."""
    return min(traffic_class, _BACKGROUND)


def category_of(packet: Packet) -> int:
    """Return a packet's category: by its traffic class, but no higher than its share allows."""
    return max(_HIGHEST.get(packet.claim.share, 0), category_of_class(packet.traffic_class))


def user_priority(packet: Packet) -> int:
    """Return the 802.11 user priority with which the packet is sent."""
    return _USER_PRIORITIES[category_of(packet)]
