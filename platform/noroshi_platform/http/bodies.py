"""The bodies of POST /v1/vehicle, /v1/address and /v1/hazards."""

import re
from typing import Any, get_args

import msgspec

from noroshi.config import Direction
from noroshi.ldm.hazards import HazardId
from noroshi.messages.denm import HazardKind
from noroshi.runtime.spelling import canonical, suggestion
from noroshi.services.hazards.request import HazardRequest
from noroshi.vehicle.data import NAMES
from noroshi.wire.ethernet import parse_mac
from noroshi_platform.operations.fields import check_names, parse_json

MAX_VALID_FOR = 86_400


def _read_object(data: bytes, *known: str) -> dict[str, Any]:
    body: dict[str, Any] = parse_json(data)
    check_names(body, "", known)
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


def read_hazard(data: bytes, needs_kind: bool) -> HazardRequest:
    """Raises ValueError."""
    fields = [name for name in HazardRequest.__struct_fields__ if name != "position"]
    body = _read_object(data, *fields, "lat", "lon")
    for name, choices in (("kind", get_args(HazardKind)), ("direction", get_args(Direction))):
        if (given := body.get(name)) is not None or (name == "kind" and needs_kind):
            body[name] = next((each for each in choices if canonical(each) == canonical(str(given))), None)
            if body[name] is None:
                raise ValueError(
                    f"{name} must be one of {', '.join(choices)}{suggestion(str(given), choices)}"
                )
    lat, lon = body.pop("lat", None), body.pop("lon", None)
    if (lat is None) != (lon is None):
        raise ValueError("lat and lon go together")
    try:
        return msgspec.convert(
            body if lat is None else body | {"position": {"lat": lat, "lon": lon}}, HazardRequest
        )
    except msgspec.ValidationError as error:
        raise ValueError(str(error).replace("$.position.", "$.")) from None


def parse_hazard_id(text: str) -> HazardId | None:
    match = re.fullmatch(r"([0-9]{1,10})-([0-9]{1,5})", text)
    return HazardId(int(match[1]), int(match[2])) if match else None
