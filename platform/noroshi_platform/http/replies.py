"""JSON replies, refusals, and the bodies and query parameters that several routes share."""

import asyncio
import codecs
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import msgspec
from aiohttp import web

from noroshi.drops import DropError, Reason
from noroshi.geo import Area
from noroshi.runtime.spelling import suggestion
from noroshi_platform.inputs.position.fixed import parse_point

MAX_RADIUS = 1_000_000
MAX_BODY = 64 * 1024
_BODY_TIMEOUT = 10.0
# Any other reason is the station's state, which may pass, and gets 503.
_STATUSES = {
    Reason.AREA_TOO_LARGE: 400,
    Reason.OVERSIZED: 400,
    Reason.TOO_LONG: 400,
    Reason.NOT_PERMITTED: 409,
    Reason.LESS_TRUSTED: 409,
}


class RefusalError(Exception):
    def __init__(self, status: int, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.reason = reason


def json_reply(value: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), status=status, content_type="application/json")


def check_parameters(request: web.Request, *known: str) -> None:
    """A misspelt filter must not look like an empty one."""
    for name in request.query:
        if len(request.query.getall(name)) > 1:
            raise RefusalError(400, f"{name} is given twice; give it once, with commas between values")
        if name not in known:
            raise RefusalError(400, f"unknown parameter {name!r}{suggestion(name, known)}")


def area_parameter(request: web.Request) -> Area | None:
    near, radius = request.query.get("near"), request.query.get("radius")
    if near is None and radius is None:
        return None
    if near is None or radius is None:
        raise RefusalError(400, "near and radius go together, as in ?near=35.7056,139.7081&radius=300")
    try:
        centre = parse_point(near)
    except ValueError as error:
        raise RefusalError(400, f"near: {error}") from None
    try:
        if 0 <= float(radius) <= MAX_RADIUS:
            return Area.circle(centre, float(radius))
    except ValueError:
        pass
    raise RefusalError(400, f"radius must be from 0 to {MAX_RADIUS} metres, not {radius!r}")


@asynccontextmanager
async def checked_body(request: web.Request, limit: int = MAX_BODY) -> AsyncIterator[bytes]:
    """The request's body; what the station objects to in it becomes a refusal."""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT):
            body = await request.clone(client_max_size=limit).read()
    except web.HTTPRequestEntityTooLarge:
        raise RefusalError(413, f"the body is too large; here it may have {limit} octets") from None
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise RefusalError(400, "the body did not arrive whole") from None
    try:
        yield body.removeprefix(codecs.BOM_UTF8)
    except ValueError as error:
        raise RefusalError(400, str(error)) from None
    except DropError as error:
        raise RefusalError(_STATUSES.get(error.reason, 503), error.detail, error.reason.value) from None
