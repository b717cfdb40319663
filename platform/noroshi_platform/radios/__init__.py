"""Radio drivers, each opened from a short string such as `ocb:wlan0`."""

from noroshi_platform.radios.schemes import make_radio, make_radios

__all__ = ["make_radio", "make_radios"]
