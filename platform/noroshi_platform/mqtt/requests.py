"""A request that came through the broker: the body and parameters of its HTTP route in one JSON object."""

import contextlib
import functools
import logging
from collections.abc import Mapping
from typing import Annotated, Any, cast

import msgspec
from msgspec import Meta, Raw, defstruct

from noroshi.runtime.spelling import canonical
from noroshi.runtime.steps import Steps, finish
from noroshi.runtime.typed_input import fields_of
from noroshi_platform.daemon.host import Host
from noroshi_platform.operations import json_text
from noroshi_platform.operations.base import (
    FAULT,
    MAX_BODY,
    Call,
    LongAnswer,
    Operation,
    RefusalError,
    WithStatus,
    read_in_slices,
    refusing,
)
from noroshi_platform.operations.parsing import age_of, mismatch, parse_members
from noroshi_platform.schema.answers import Refusal
from noroshi_platform.schema.base import Shape
from noroshi_platform.schema.requests.base import MOMENT_WORDS, Request, about
from noroshi_platform.system.pacing import another_slice, next_slice

log = logging.getLogger(__name__)

MAX_DELAY = 3.0  # seconds
MAX_ID = 128  # characters
MAX_ANSWER = 256 * 1024  # octets
_MAX_NAME = 40  # characters
_MAX_ERROR = 400  # characters
_ID_WORDS = f"an integer, or a string of at most {MAX_ID} characters"

_RequestId: Any = Annotated[
    int | Annotated[str, Meta(max_length=MAX_ID)],
    about("For the reply to bear", wanted=_ID_WORDS),
]
_Time: Any = Annotated[float | str, about("When it was published", wanted=MOMENT_WORDS)]
_PathParameter: Any = Annotated[
    str | int, about("As in the route", wanted="the ID that the route has in its path")
]


class Reply(Shape, frozen=True, kw_only=True):
    """What the bridge publishes for each request: the HTTP answer as `result`, or else why it was refused."""

    request: str
    request_id: int | str | None
    result: Raw | None = None
    error: str | None = None
    reason: str | None = None


class _Identified(Request, frozen=True, kw_only=True):
    """The one field that is read even of a request that is refused."""

    request_id: _RequestId | None = None


@functools.cache
def _envelope_type(query: type[Request] | None, path_parameters: tuple[str, ...]) -> type[Request]:
    """Return the type of all that a request has beside its body. It serves as the operation's query too."""
    fields: list[Any] = [(name, _PathParameter) for name in path_parameters]
    fields += [("request_id", _RequestId | None, None), ("time", _Time | None, None)]
    return cast(
        type[Request], defstruct("Envelope", fields, bases=(query or Request,), frozen=True, kw_only=True)
    )


class BrokerRequest:
    """One message under requests/, whose topic ends in `name`. Its times are on the station's clock."""

    def __init__(self, name: str, payload: bytes, arrived: float, deadline: float) -> None:
        self.name = name
        self.payload = payload
        self._arrived = arrived
        self._deadline = deadline
        self._members: Mapping[str, Raw] | None = None

    async def carry_out(self, operation: Operation, host: Host) -> Reply:
        """Return the reply. No request may stop the station, not even one that finds a fault in it."""
        try:
            answer = await self._answer(operation, host)
            if isinstance(answer, WithStatus):
                answer = answer.answer
            if isinstance(answer, Refusal):
                return self.refusal(answer.error, answer.reason)
            result = Raw(await _encoded(answer, operation))
        except RefusalError as error:
            return self.refusal(error.refusal.error, error.refusal.reason)
        except Exception as error:
            log.exception("A fault in Noroshi while answering %s from the broker", operation.name)
            host.station.report_fault(error)
            return self.refusal(FAULT.error, FAULT.reason)
        return Reply(request=self.name[:_MAX_NAME], request_id=self._request_id(), result=result)

    def refusal(self, why: str, reason: str | None = None) -> Reply:
        """Return the reply that turns this request down."""
        name = self.name[:_MAX_NAME]
        return Reply(request=name, request_id=self._request_id(), error=why[:_MAX_ERROR], reason=reason)

    async def _answer(self, operation: Operation, host: Host) -> object:
        with refusing():
            if host.now() > self._deadline:
                raise ValueError(
                    f"the request may have been held up for over {MAX_DELAY:g} s; publish it again"
                )
            envelope, body = await read_in_slices(host, self._split(operation), operation.lane)
            if len(str(envelope.request_id)) > MAX_ID:
                raise mismatch(("request_id",), _ID_WORDS, envelope.request_id)
            age_of(envelope.time, host.station.ego.clock.utc(host.now()), MAX_DELAY, "publisher")

        async def read_body() -> bytes:
            return body

        call = Call(
            host=host,
            arrived=self._arrived,
            path={name: str(getattr(envelope, name)) for name in operation.path_parameters},
            query=envelope if operation.query else None,
            body=None,
        )
        return await operation.carry_out(call, read_body)

    def _split(self, operation: Operation) -> Steps[tuple[Any, bytes]]:
        """Return the parsed envelope, and the JSON of the body."""
        members = yield from self._read_members(
            nan_is_null=bool(operation.body and operation.body.nan_is_null)
        )
        envelope_type = _envelope_type(operation.query, tuple(operation.path_parameters))
        if operation.body is None:
            return (yield from parse_members(envelope_type, members)), b""
        outer = {}
        inner = {}
        for key, text in members.items():
            name = canonical(key)
            if name in fields_of(operation.body) or name not in fields_of(envelope_type):
                inner[key] = text
            # The time of a body that has its own, as a batch does, is the request's too.
            if key not in inner or name == "time":
                outer[key] = text
        return (yield from parse_members(envelope_type, outer)), msgspec.json.encode(inner)

    def _read_members(self, nan_is_null: bool) -> Steps[Mapping[str, Raw]]:
        text = yield from json_text.standard_json(self.payload, nan_is_null)
        yield from json_text.pause_for(text)
        self._members = json_text.members(text)
        return self._members

    def _request_id(self) -> int | str | None:
        """Return the request's own ID, if it has a valid one that can be found quickly."""
        with contextlib.suppress(ValueError):
            if self._members is None and len(self.payload) <= MAX_BODY:
                finish(self._read_members(nan_is_null=False))
            given = {
                key: text for key, text in (self._members or {}).items() if canonical(key) == "requestid"
            }
            request_id: int | str | None = finish(parse_members(_Identified, given)).request_id
            return request_id if len(str(request_id)) <= MAX_ID else None
        return None


async def _encoded(answer: object, operation: Operation) -> bytes:
    """Return an answer's JSON. Raises RefusalError if it is too long for a reply."""
    if isinstance(answer, LongAnswer):
        text = bytearray()
        turn = await next_slice("lists")
        with contextlib.closing(answer.pieces()) as pieces:
            for piece in pieces:
                text += piece
                if len(text) > MAX_ANSWER:
                    break
                if turn.is_over:
                    turn = await another_slice("lists")
    else:
        text = bytearray(msgspec.json.encode(answer))
    if len(text) > MAX_ANSWER:
        narrower = "ask for less with near and radius, or " if isinstance(answer, LongAnswer) else ""
        problem = f"the answer has over the {MAX_ANSWER} octets that a reply may hold"
        raise RefusalError(400, f"{problem}; {narrower}use {operation.route}")
    return bytes(text)
