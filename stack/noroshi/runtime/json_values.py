"""Turns the values that a user's service hands over into JSON's types."""

from typing import Any

from msgspec import to_builtins


def as_json_value(value: object) -> Any:
    """Return dicts, lists, text and numbers that mean the same. Raises TypeError if there are none."""
    return to_builtins(value, str_keys=True, enc_hook=from_numpy)


def from_numpy(value: Any) -> Any:
    """Return a NumPy number or array as Python's own, without importing NumPy. Raises TypeError."""
    if not callable(getattr(value, "tolist", None)):
        raise TypeError(f"a value of the type {type(value).__name__} is unsupported in JSON")
    return value.tolist()


def check_keys(value: object) -> None:
    """Raise TypeError for a key that JSON would turn into text, so that it would not be found again."""
    if isinstance(value, dict):
        for key, each in value.items():
            if not isinstance(key, str):
                raise TypeError(f"JSON has only text for keys; write str({key!r:.40})")
            check_keys(each)
    elif isinstance(value, list | tuple):
        for each in value:
            check_keys(each)
