"""Sending an application's packet, whichever way its request came."""

import re
from typing import Annotated, get_args

import msgspec

from noroshi.geo import Area, Position, Shape
from noroshi.geonet.request import Outcome, SendRequest, Transport
from noroshi.runtime.spelling import suggestion
from noroshi.wire.packet import parse_address
from noroshi_platform.daemon.host import Host
from noroshi_platform.http.waiting import waiting
from noroshi_platform.schema.base import Json

_AWAITED: dict[Outcome, str | None] = {
    "sent": None,
    "queued": "congestion control",
    "buffered": "a neighbour",
    "locating": "the location service",
}


class _Area(msgspec.Struct, forbid_unknown_fields=True):
    lat: float
    lon: float
    shape: Shape | None = None
    radius: float | None = None
    a: float | None = None
    b: float | None = None
    azimuth: Annotated[float, msgspec.Meta(ge=-360, le=360)] = 0.0

    def resolve(self) -> Area:
        centre = Position(self.lat, self.lon)
        if self.shape in (None, "circle") and self.radius is not None and self.a is None and self.b is None:
            return Area.circle(centre, self.radius)
        if self.shape in ("rectangle", "ellipse") and self.radius is None and None not in (self.a, self.b):
            return Area(self.shape, centre, self.a or 0, self.b or 0, self.azimuth)
        raise ValueError('an area has a radius, or else a shape ("rectangle" or "ellipse") with a and b')


class _Body(msgspec.Struct, forbid_unknown_fields=True):
    port: int
    payload: str
    transport: Transport | None = None
    source_port: int | None = None
    area: _Area | None = None
    destination: str | None = None
    hop_limit: int | None = None
    lifetime: float | None = None
    traffic_class: int | None = None
    store_carry_forward: bool = False


def send_packet(host: Host, body: bytes) -> Json:
    """Raises ValueError or DropError."""
    result = host.send(read_send_request(body))
    return {"result": result} | waiting(_AWAITED[result])


def read_send_request(data: bytes) -> SendRequest:
    """Raises ValueError."""
    try:
        return _resolve(msgspec.json.decode(data or b"{}", type=_Body))
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"{error}{_hint(str(error))}") from None


def _hint(problem: str) -> str:
    in_area = "$.area" in problem
    if "enum" in problem:
        return f"; use one of {', '.join(get_args(Shape if in_area else Transport))}"
    unknown = re.search("unknown field `(.*?)`", problem)
    here, there = (_Area, _Body) if in_area else (_Body, _Area)
    if unknown and unknown[1] in there.__struct_fields__:
        return f"; it belongs {'outside' if in_area else 'inside'} area"
    return suggestion(unknown[1], here.__struct_fields__) if unknown else ""


def _resolve(body: _Body) -> SendRequest:
    try:
        payload = bytes.fromhex(body.payload)
    except ValueError:
        raise ValueError("payload must be hex digits, two to an octet") from None
    implied: Transport = "gbc" if body.area else "guc" if body.destination else "shb"
    return SendRequest(
        port=body.port,
        payload=payload,
        transport=body.transport or implied,
        source_port=body.source_port,
        area=body.area.resolve() if body.area else None,
        destination=None if body.destination is None else parse_address(body.destination),
        hop_limit=body.hop_limit,
        lifetime=body.lifetime,
        traffic_class=body.traffic_class or 0,
        store_carry_forward=body.store_carry_forward,
    )
