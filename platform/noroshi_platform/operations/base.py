"""What an operation is: its row of the table, what its handler is given, and what that may answer."""

import re
from collections.abc import Awaitable, Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

from noroshi.drops import DropError, Reason
from noroshi.runtime.steps import Steps
from noroshi_platform.daemon.host import Host
from noroshi_platform.operations.parsing import parse_in_steps
from noroshi_platform.schema.answers import Refusal
from noroshi_platform.schema.requests.base import Request
from noroshi_platform.system.pacing import Lane

MAX_BODY = 64 * 1024  # octets, unless an operation says otherwise
FAULT = Refusal(error="a fault in Noroshi; see its log", reason=Reason.INTERNAL_ERROR.value)

# Any other reason is the station's state, which may pass, and gets 503.
_STATUSES = {
    Reason.AREA_TOO_LARGE: 400,
    Reason.OVERSIZED: 400,
    Reason.TOO_LONG: 400,
    Reason.NOT_PERMITTED: 409,
    Reason.LESS_TRUSTED: 409,
}

Body = TypeVar("Body")
Query = TypeVar("Query")
T = TypeVar("T")


class RefusalError(Exception):
    """A request that is turned down, with its HTTP status and the drop reason, if one applies."""

    def __init__(self, status: int, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.refusal = Refusal(error=message, reason=reason)


@contextmanager
def refusing() -> Iterator[None]:
    """Turn what the parser or the station objects to, a ValueError or a DropError, into a RefusalError."""
    try:
        yield
    except ValueError as error:
        raise RefusalError(400, str(error)) from None
    except DropError as error:
        raise RefusalError(_STATUSES.get(error.reason, 503), error.detail, error.reason.value) from None


@dataclass(frozen=True, kw_only=True)
class Call(Generic[Body, Query]):
    """One request, as its handler sees it. `body` and `query` are None if the operation takes none."""

    host: Host
    arrived: float  # on the station's clock
    path: Mapping[str, str]  # the parameters in the route's braces
    query: Query
    body: Body


class WithStatus(NamedTuple):
    """An answer whose status may not be 200. From 400 up, `answer` is a Refusal."""

    status: int
    answer: Any


class LongAnswer(NamedTuple):
    """JSON that is made only as fast as it is sent. Each piece is quick to make, and may be empty."""

    pieces: Callable[[], Generator[bytes, None, None]]


@dataclass(frozen=True, kw_only=True)
class Operation:
    """A row of the table, from which the HTTP route, the MQTT request and the OpenAPI entry are made.

    The handler returns an `answer`, a WithStatus or a LongAnswer, or raises RefusalError. Unless it only
    reads, it may also raise ValueError or DropError. A row with no handler is served by HTTP alone.
    """

    name: str  # the operationId, and the end of the MQTT topic
    route: str  # the method and the path
    summary: str
    handler: Callable[[Call[Any, Any]], Awaitable[object]] | None = None
    # Refuses what no body could mend, before the body is read.
    precondition: Callable[[Call[Any, Any]], object] | None = None
    body: type[Request] | None = None
    query: type[Request] | None = None
    answer: Any = None  # a type for JSON, or a media type
    statuses: Mapping[int, str] = field(default_factory=dict)  # beyond those of every route
    refusal: type[Refusal] = Refusal  # with status 400
    max_body: int = MAX_BODY  # octets
    lane: Lane = "requests"  # in which its body is read
    messages: Any = None  # for a WebSocket: the type of what goes through it
    needs_token: bool = True

    @property
    def method(self) -> str:
        """The HTTP method."""
        return self.route.partition(" ")[0]

    @property
    def path(self) -> str:
        """The HTTP path, with its parameters in braces."""
        return self.route.partition(" ")[2]

    @property
    def path_parameters(self) -> list[str]:
        """The names in the path's braces."""
        return re.findall(r"\{(\w+)\}", self.route)

    @property
    def only_reads(self) -> bool:
        """Whether it is a GET, which has no body."""
        return self.method == "GET"

    @property
    def first_lane(self) -> Lane:
        """The lane in which a request waits for its start. A crowd of others must not delay a warning."""
        return "warnings" if self.lane == "warnings" else "requests"

    async def carry_out(self, call: Call[None, Any], read_body: Callable[[], Awaitable[bytes]]) -> object:
        """Read and parse the body, and return the handler's answer. Raises RefusalError."""
        assert self.handler is not None
        if self.only_reads:
            # Nothing is left to object to, so a ValueError here is a fault.
            return await self.handler(call)
        with refusing():
            if self.precondition is not None:
                self.precondition(call)
            text = await read_body()
            if self.body is None:
                return await self.handler(call)
            body: Any = await read_in_slices(call.host, parse_in_steps(self.body, text), self.lane)
            return await self.handler(replace(call, body=body))


async def read_in_slices(host: Host, steps: Steps[T], lane: Lane) -> T:
    """Run the steps that read a request: the first at once, since most have no other, the rest in slices."""
    try:
        next(steps)
    except StopIteration as end:
        result: T = end.value
        return result
    return await host.in_slices(steps, lane)
