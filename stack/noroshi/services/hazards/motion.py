"""Detects hard braking and congestion from a vehicle's speed, which may be noisy."""

import itertools
import math
import statistics
from collections import deque

from noroshi.geo import Position, distance

MIN_BRAKING_SPEED = 20 / 3.6  # m/s
# The noisier the speed, the longer it takes to be sure.
_WINDOWS = 0.5, 1.0, 2.0  # seconds
_MIN_SAMPLES = 3  # samples in a window
_MIN_SPACING = 0.045  # seconds between samples; closer ones are skipped
_MAX_GAP = 1.5  # seconds between samples
# No tyre can do more, so it is the receiver.
_MAX_DECELERATION = 13.0  # m/s²
_MAX_MISFIT = 0.1  # the RMS error of the fitted line, as a share of the fall in speed
_STANDARD_ERRORS = 3.0  # standard errors by which the slope must pass the threshold
# The median distance of a sample from the line through its two neighbours.
_JITTER_PER_DEVIATION = 0.83  # standard deviations
_ASSUMED_JITTER = (0.5,) * 3  # m/s, until it has been measured
_ROUNDING = 1e-6  # seconds


class BrakingDetector:
    """A detector of hard braking, whose `threshold` is in m/s².

    It looks for a straight fall of the speed, steeper than that by more than its noise can explain.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._samples: deque[tuple[float, float]] = deque(maxlen=math.ceil(_WINDOWS[-1] / _MIN_SPACING) + 1)
        self._jitter = deque(_ASSUMED_JITTER, maxlen=60)

    def is_hard(self, time: float, speed: float) -> bool:
        """Add a sample of the speed in m/s, and return whether the vehicle is braking hard."""
        samples = self._samples
        if samples and 0 <= time - samples[-1][0] < _MIN_SPACING:
            return False
        if samples and not 0 < time - samples[-1][0] <= _MAX_GAP:
            samples.clear()
        samples.append((time, speed))
        if len(samples) < _MIN_SAMPLES:
            return False
        start, first = samples[-3]
        middle, second = samples[-2]
        self._jitter.append(abs(first + (speed - first) * (middle - start) / (time - start) - second))
        return speed < second and any(self._fits(time, window) for window in _WINDOWS)

    def _fits(self, now: float, window: float) -> bool:
        """Return whether a line through the last `window` seconds shows hard braking."""
        times: list[float] = []
        speeds: list[float] = []
        for when, speed in reversed(self._samples):
            times.append(when - now)
            speeds.append(speed)
            if len(times) >= _MIN_SAMPLES and now - when >= window - _ROUNDING:
                break
        else:
            return False
        drop = speeds[-1] - speeds[0]
        if speeds[-1] < MIN_BRAKING_SPEED or drop < self._threshold * -times[-1]:
            return False
        slope, level = statistics.linear_regression(times, speeds)
        errors = (speed - level - slope * when for when, speed in zip(times, speeds, strict=True))
        noise = statistics.median(self._jitter) / _JITTER_PER_DEVIATION
        doubt = _STANDARD_ERRORS * noise / math.sqrt(len(times) * statistics.pvariance(times))
        is_straight = math.hypot(*errors) / math.sqrt(len(times)) <= _MAX_MISFIT * drop
        return is_straight and self._threshold + doubt <= -slope <= _MAX_DECELERATION


_SLICE = 20.0  # seconds
_SLICES = 6  # slices that are judged together
_MOVING_SLICES = 4  # slices among those in which the vehicle must have moved
_MOVED = 8.0  # metres in a slice
_MIN_PROGRESS = 30.0  # metres over all the slices
_STANDING = 0.8  # m/s
_FREE_FLOW = 8.0  # m/s


class CongestionDetector:
    """A detector of congestion: two minutes of progress at less than `threshold` m/s.

    At a red light a vehicle stands instead, and then is gone.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        # At the end of each slice: the place, and the metres driven in that slice.
        self._marks: deque[tuple[Position, float]] = deque(maxlen=_SLICES + 1)
        self._last = -math.inf
        self._marked = -math.inf
        self._driven = 0.0

    def is_jammed(self, now: float, position: Position, speed: float) -> bool | None:
        """Add a sample, and return True for a jam, False for free flow, or None if there is no news.

        There is at most one verdict in each slice.
        """
        gap = now - self._last
        self._last = now
        if gap > _SLICE:
            self._marks.clear()
        elif speed >= _STANDING:
            self._driven += speed * gap
        if now - self._marked < _SLICE:
            return None
        marks = self._marks
        marks.append((position, self._driven))
        self._marked = now
        self._driven = 0.0
        slices = [(distance(start, end), driven) for (start, _), (end, driven) in itertools.pairwise(marks)]
        if slices and slices[-1][1] > _FREE_FLOW * _SLICE:
            return False
        # A standing receiver wanders in its place or in its speed, but seldom in both and never far.
        moving = sum(min(each) >= _MOVED for each in slices)
        is_slow = (
            len(slices) == _SLICES and sum(each[1] for each in slices) < self._threshold * _SLICES * _SLICE
        )
        if is_slow and moving >= _MOVING_SLICES and distance(marks[0][0], position) >= _MIN_PROGRESS:
            return True
        return None
