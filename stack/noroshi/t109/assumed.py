"""Every value of the 760 MHz band that no public source confirms. With the standards at hand, mend them here.

Each was recalled, or rests on one second-hand decoder. docs/t109.md lists them for users.
"""

# Octets between the IR control field and the message: Layer 7 (recalled) and the extended layer (one source).
LAYER_7_SIZE = 2  # octets
VEHICLE_EXTENDED_LAYER_SIZE = 1  # octets
BASE_EXTENDED_LAYER_SIZE = 6  # octets
# The random wait before a vehicle's frame, in whole slots.
MAX_WAIT_SLOTS = 63

MAX_BASIC_MESSAGE_SIZE = 100  # octets
OPTION_MASKS = {
    "position_option": 0x01,
    "gnss_status": 0x02,
    "acquisition": 0x04,
    "vehicle_status": 0x08,
    "intersection": 0x10,
    "extended": 0x20,
}
FREE_AREA_MASK = 0x80
MAX_FREE_ENTRIES = 7
# No list of the free area's service IDs is public, so this one is only a default.
LINKS_SERVICE_ID = 0x4E

# The codes for "unavailable".
NO_HOUR = 127
NO_MINUTE = 255
NO_MILLISECOND = 65_535
NO_COORDINATE = -(2**31)
NO_ELEVATION = 0xF000
NO_CLASS = 0  # of confidence, and of every other coded state
NO_SPEED = 65_535
NO_HEADING = 65_535
NO_GEAR = 7
NO_STEERING_ANGLE = -2048
NO_SIZE = 15
NO_WIDTH = 1023
NO_LENGTH = 16_383
NO_PDOP = 63
NO_SATELLITES = 15
NO_THROTTLE = 255
NO_DISTANCE = 1023

# In the order of their codes. The first two roles are confirmed.
ROLES = ("private", "emergency", "road_maintenance", "passenger_transport", "freight", "special")
SIZES = ("large", "medium", "ordinary", "motorcycle", "bicycle", "light", "pedestrian", "tram")
GEARS = ("neutral", "park", "forward", "reverse")
SOURCE_IS_MAP = 1


def free_header_size(entries: int) -> int:
    """Return the octets of the free area's header, which is confirmed only for one entry."""
    return 1 + 3 * entries
