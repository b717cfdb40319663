"""From CAN frames to vehicle signals, by the user's DBC file and the mapping in the config."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cantools

from noroshi.runtime.spelling import suggestion
from noroshi.vehicle.data import MEASURES, check_signal
from noroshi_platform.config.settings import CanConfig, CanSignalConfig
from noroshi_platform.errors import UserError
from noroshi_platform.system.textfile import open_text

MAX_CHARACTERS = 32 * 1024 * 1024  # characters in a DBC file

_ACCELERATIONS = {"m/s2": 1.0, "m/s/s": 1.0, "g": 9.80665}
# The factors from the units of DBC files to the station's own, which come first.
_UNITS = {
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "kmh": 1 / 3.6, "kmph": 1 / 3.6, "mph": 0.44704},
    "acceleration": _ACCELERATIONS,
    "lateral_acceleration": _ACCELERATIONS,
    "yaw_rate": {"deg/s": 1.0, "°/s": 1.0, "deg/sec": 1.0, "rad/s": math.degrees(1)},
}


@dataclass(frozen=True, slots=True)
class _Binding:
    """One of the station's vehicle signals, and the DBC signal that it is read from."""

    name: str
    signal: Any
    scale: float
    on: frozenset[int] | None

    def read(self, raw: float) -> float | bool | None:
        """Convert a raw value to the station's units, or to on or off. None means unavailable."""
        signal = self.signal
        if self.name not in MEASURES:
            return raw != 0 if self.on is None else raw in self.on
        value = raw * signal.scale + signal.offset
        slack = abs(signal.scale) / 2
        # Makers mark "error" and "not ready" with named values, or ones outside the range. Zero is real.
        named = abs(value) > slack and raw in (signal.choices or ())
        stated = signal.minimum is not None and signal.maximum is not None and signal.minimum < signal.maximum
        if named or (stated and not signal.minimum - slack <= value <= signal.maximum + slack):
            return None
        try:
            check_signal(self.name, value * self.scale)
        except ValueError:
            return None
        return float(value * self.scale)


class SignalMap:
    """The mapping from a DBC file's messages to the vehicle signals that the config names."""

    def __init__(self, config: CanConfig) -> None:
        messages = _load(Path(config.dbc or ""))
        self._messages: dict[tuple[int, bool], tuple[Any, list[_Binding]]] = {}
        for wanted in config.signals:
            message, signal = _find(messages, wanted, config.dbc)
            binding = _Binding(wanted.name, signal, _scale(wanted, signal), _on_values(wanted, signal))
            key = message.frame_id, message.is_extended_frame
            self._messages.setdefault(key, (message, []))[1].append(binding)

    @property
    def identifiers(self) -> list[tuple[int, bool]]:
        """The CAN ID of each message in use, and whether it is an extended one."""
        return list(self._messages)

    def read(self, identifier: int, extended: bool, data: bytes) -> dict[str, float | bool | None]:
        """Return the vehicle signals in a frame, by name.

        There are none in another frame, a short one, or a multiplexed one that holds other signals.
        """
        if (identifier, extended) not in self._messages:
            return {}
        message, bindings = self._messages[identifier, extended]
        try:
            raw = message.decode(data, decode_choices=False, scaling=False, allow_truncated=True)
        except cantools.database.DecodeError:
            return {}
        return {each.name: each.read(raw[each.signal.name]) for each in bindings if each.signal.name in raw}


def _load(path: Path) -> list[Any]:
    """Return the messages of a DBC file."""
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if "\ufffd" in text:
        # The format's own code page, in which units such as m/s² are written.
        with open_text(path, "cp1252") as file:
            text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise UserError(f"{path} has over {MAX_CHARACTERS} characters; cut it down to the messages in use")
    logging.getLogger("cantools").setLevel(logging.ERROR)
    try:
        database: Any = cantools.database.load_string(text.rstrip("\x1a"), "dbc", strict=False)
    except cantools.database.errors.UnsupportedDatabaseFormatError as error:
        raise UserError(f"{path} is not a valid DBC file: {str(error)[:200]}") from None
    return list(database.messages)


def _find(messages: list[Any], wanted: CanSignalConfig, path: str | None) -> tuple[Any, Any]:
    """Return the message and signal that the config names, as SIGNAL or MESSAGE.SIGNAL."""
    pairs = {
        f"{message.name}.{signal.name}": (message, signal)
        for message in messages
        for signal in message.signals
    }
    found = [
        name for name in pairs if wanted.signal.lower() in (name.lower(), name.lower().partition(".")[2])
    ]
    if len(found) > 1:
        raise UserError(f"{path} has several signals {wanted.signal}; write {' or '.join(found[:4])}")
    if not found:
        names = pairs if "." in wanted.signal else (name.partition(".")[2] for name in pairs)
        raise UserError(f"{path} has no signal {wanted.signal}{suggestion(wanted.signal, names)}")
    return pairs[found[0]]


def _scale(wanted: CanSignalConfig, signal: Any) -> float:
    """Return the factor from the DBC signal's unit to the station's."""
    if wanted.name not in MEASURES:
        return 1.0
    unit = (signal.unit or "").lower().translate(str.maketrans("²", "2", "^ "))
    scale = wanted.scale or _UNITS[wanted.name].get(unit)
    if scale is None:
        target = next(iter(_UNITS[wanted.name]))
        raise UserError(f"the unit of {wanted.signal} is {signal.unit or ''!r}; give its scale to {target}")
    return -scale if wanted.invert else scale


def _on_values(wanted: CanSignalConfig, signal: Any) -> frozenset[int] | None:
    """Return the raw values that mean on; None for a measure, or where all but 0 do."""
    choices = {str(label).lower(): raw for raw, label in (signal.choices or {}).items()}
    if wanted.name in MEASURES or not (wanted.on or signal.length > 1):
        return None
    # An error code in a wider signal must not read as a siren or an airbag.
    if not wanted.on:
        raise UserError(
            f"{wanted.signal} has {signal.length} bits; list the values that mean on, as in on = [1]"
        )
    values = set()
    for value in wanted.on:
        if value.lower() not in choices and not value.removeprefix("-").isdecimal():
            raise UserError(f"{wanted.signal} has no value {value!r}{suggestion(value, choices)}")
        values.add(choices[value.lower()] if value.lower() in choices else int(value))
    if max(map(abs, values)) >= 2**signal.length:
        raise UserError(f"{wanted.signal} has {signal.length} bits, too few for a value in on; correct it")
    return frozenset(values)
