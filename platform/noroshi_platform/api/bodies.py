"""The bodies of POST /v1/vehicle and POST /v1/address."""

from typing import Any

import msgspec

from noroshi.signals import NAMES
from noroshi.wire.ethernet import parse_mac
from noroshi_platform.typed_input import suggestion

MAX_VALID_FOR = 86_400


def _read_object(data: bytes, *known: str) -> dict[str, Any]:
    try:
        body = msgspec.json.decode(data or b"{}", type=dict[str, Any])
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(str(error)) from None
    for name in body:
        if name not in known:
            hint = suggestion(name, known) or f"; the fields are {', '.join(known)}"
            raise ValueError(f"unknown field {name!r}{hint}")
    return body


def read_signals(data: bytes) -> tuple[dict[str, Any], float | None]:
    """The signals, and how long they hold. Raises ValueError."""
    body = _read_object(data, *NAMES, "valid_for")
    valid_for = body.pop("valid_for", None)
    if valid_for is not None and not (type(valid_for) in (int, float) and 0 < valid_for <= MAX_VALID_FOR):
        raise ValueError(f"valid_for must be above 0 and at most {MAX_VALID_FOR} seconds")
    return body, valid_for


def read_address(data: bytes) -> bytes | None:
    """Raises ValueError."""
    mac = _read_object(data, "mac").get("mac")
    return None if mac is None else parse_mac(str(mac))
