"""Median path loss in street canyons, after ITU-R P.1411, sections 4.1.2 and 4.1.3."""

import math

import numpy as np

from noroshi_tools.sim.buildings import Values

_SPEED_OF_LIGHT = 299.8  # metres a microsecond, which over megahertz gives the wavelength
_MEDIAN_OVER_BEST = 6.0  # dB
# These three are for 2 GHz and above, in a town.
_CORNER_LOSS = 20.0  # dB
_CORNER_DEPTH = 30.0  # metres
_DECAY = 6.0  # the exponent of the distance beyond the corner
_HIGH_BAND = 2000  # MHz
_RIGHT_ANGLE_REFLECTION = 3.86 / (math.pi / 2) ** 3.5


class PathLoss:
    """The loss in dB between two antennas of one height, at one frequency, in streets of one width."""

    def __init__(self, megahertz: float, antenna_height: float, street_width: float) -> None:
        self._wavelength = _SPEED_OF_LIGHT / megahertz
        self._street = street_width
        self._is_high = megahertz >= _HIGH_BAND
        # Beyond the breakpoint the road's reflection doubles the slope.
        self._breakpoint = 4 * antenna_height**2 / self._wavelength
        at_best = abs(20 * math.log10(self._wavelength**2 / (8 * math.pi * antenna_height**2)))
        self._at_breakpoint = at_best + _MEDIAN_OVER_BEST

    def in_sight(self, metres: Values) -> Values:
        """Return the loss over each distance with a line of sight."""
        decades = np.log10(np.maximum(metres, 1.0) / self._breakpoint)
        return np.asarray(self._at_breakpoint + np.where(decades < 0, 20, 40) * decades)

    def reach(self, decibels: float) -> float:
        """Return the distance in sight, in metres, that costs so many decibels."""
        beyond = decibels - self._at_breakpoint
        return float(self._breakpoint * 10 ** (beyond / (20 if beyond < 0 else 40)))

    def round_corner(self, one_leg: Values, other_leg: Values) -> Values:
        """Return the loss round a corner that both ends see, given each one's metres from it.

        The longer leg is the main street, so the loss is the same both ways.
        """
        longer = np.maximum(one_leg, other_leg).clip(min=1)
        shorter = np.minimum(one_leg, other_leg).clip(min=1)
        turned = self._high_band(longer, shorter) if self._is_high else self._low_band(longer, shorter)
        return np.maximum(turned, self.in_sight(longer + shorter))

    def _high_band(self, longer: Values, shorter: Values) -> Values:
        depth = np.clip(shorter - self._street / 2, 1, 1 + _CORNER_DEPTH)
        corner = _CORNER_LOSS * np.log10(depth) / math.log10(1 + _CORNER_DEPTH)
        beyond = np.maximum(1, (longer + shorter) / (longer + self._street / 2 + _CORNER_DEPTH))
        return self.in_sight(longer) + corner + 10 * _DECAY * np.log10(beyond)

    def _low_band(self, longer: Values, shorter: Values) -> Values:
        way = longer + shorter
        area = longer * shorter
        spreading = 20 * math.log10(4 * math.pi / self._wavelength)
        reflected = 20 * np.log10(way) + area * _RIGHT_ANGLE_REFLECTION / self._street**2
        bend = np.arctan(longer / self._street) + np.arctan(shorter / self._street) - math.pi / 2
        diffracted = 10 * np.log10(area * way) + 40 / math.pi * bend
        return np.asarray(spreading - 10 * np.log10(10 ** (-reflected / 10) + 10 ** (-diffracted / 10)))
