"""ITS time: TAI milliseconds since the start of 2004."""

from bisect import bisect_right

HOUR = 3600  # seconds
ITS_EPOCH = 1_072_915_200  # Unix time
# The Unix time after each leap second since 2004. A new one has to be added here.
_LEAPS = (1_136_073_600, 1_230_768_000, 1_341_100_800, 1_435_708_800, 1_483_228_800)
_LEAPS_IN_ITS_TIME = tuple(leap - ITS_EPOCH + count for count, leap in enumerate(_LEAPS, 1))


def its_milliseconds(unix: float) -> int:
    """Return the ITS time of a Unix time."""
    return round((unix - ITS_EPOCH + bisect_right(_LEAPS, unix)) * 1000)


def unix_time(its_ms: int) -> float:
    """Return the Unix time, in seconds, of an ITS time."""
    seconds = its_ms / 1000
    return seconds + ITS_EPOCH - bisect_right(_LEAPS_IN_ITS_TIME, seconds)


def is_later(timestamp: int, than: int) -> bool:
    """Say whether one 32-bit GeoNetworking timestamp is after another. They wrap every 49.7 days."""
    return 0 < (timestamp - than) % 2**32 <= 2**31
