"""Vehicle data: the signals that the vehicle itself reports, by CAN or through the API.

A signal that is not renewed is unavailable.
"""

from collections.abc import Callable, Mapping
from typing import Literal, get_args

from noroshi.messages.cam import Light
from noroshi.runtime.timers import Timers

Measure = Literal["speed", "acceleration", "lateral_acceleration", "yaw_rate"]
Switch = Literal[Light, "reversing", "light_bar", "siren", "airbag"]
SignalName = Literal[Measure, Switch]
SignalValues = Mapping[str, float | bool | None]

# Beyond these a value is a wrong scale or a sensor's error code. They are also all that a CAM can carry.
LIMITS = {
    "speed": 163.82,  # m/s
    "acceleration": 16.0,  # m/s²
    "lateral_acceleration": 16.0,  # m/s²
    "yaw_rate": 327.66,  # degrees a second
}
NAMES: tuple[str, ...] = get_args(SignalName)
MEASURES: tuple[str, ...] = get_args(Measure)


def check_signal(name: str, value: object) -> None:
    """Raise ValueError unless `name` is a vehicle signal and `value` is None or one that it can take."""
    if name not in NAMES:
        raise ValueError(f"unknown signal {name!r}")
    if value is None:
        return
    if name not in MEASURES:
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true, false or null")
    elif isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= LIMITS[name]:
        raise ValueError(f"{name} must be a number from {-LIMITS[name]:g} to {LIMITS[name]:g}, or null")


class VehicleData:
    """The latest value of each vehicle signal, which holds for `timeout` seconds."""

    def __init__(self, timers: Timers, timeout: float) -> None:
        self._timers = timers
        self._timeout = timeout
        # Each signal's value, and the time until which it holds.
        self._values: dict[str, tuple[float | bool | None, float]] = {}
        self._listeners: list[Callable[[SignalValues], None]] = []

    def listen(self, listener: Callable[[SignalValues], None]) -> None:
        """Call `listener` with the values of every update."""
        self._listeners.append(listener)

    def update(self, values: SignalValues, valid_for: float | None = None) -> None:
        """Take new values, which hold for `valid_for` seconds or else for the timeout.

        None withdraws a signal. One bad value raises ValueError, and nothing changes.
        """
        for name, value in values.items():
            check_signal(name, value)
        until = self._timers.now + (valid_for or self._timeout)
        self._values.update((name, (value, until)) for name, value in values.items())
        for listener in self._listeners:
            self._timers.isolate(listener, values)

    def _value(self, name: str, now: float) -> float | bool | None:
        value, until = self._values.get(name, (None, now))
        return value if now < until else None

    def current(self, now: float) -> dict[str, float | bool]:
        """Return the signals that are available at `now`, by name."""
        return {name: value for name in self._values if (value := self._value(name, now)) is not None}

    def measure(self, name: Measure) -> float | None:
        """Return a numeric signal, or None if it is unavailable."""
        return self._value(name, self._timers.now) if name in self._values else None

    def reversing(self) -> bool | None:
        """Say whether the vehicle reverses, by a negative speed or by its switch. None if unknown."""
        return True if (self.measure("speed") or 0) < 0 else self.switch("reversing")

    def switch(self, name: Switch) -> bool | None:
        """Return an on-or-off signal, or None if it is unavailable."""
        value = self._value(name, self._timers.now)
        return None if value is None else bool(value)
