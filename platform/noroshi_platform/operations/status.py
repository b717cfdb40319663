"""Reads the station's state and counts, and the demo's town."""

from noroshi_platform.operations.base import Call, Operation
from noroshi_platform.schema.answers import DropCount
from noroshi_platform.schema.status import Status
from noroshi_platform.schema.town import Town


async def get_status(call: Call[None, None]) -> Status:
    """Answer with the state and counts of the station and its host."""
    return call.host.status()


async def list_drops(call: Call[None, None]) -> list[DropCount]:
    """Answer with the count of each reason for a drop, the most frequent first."""
    drops = call.host.station.counts.drops.most_common()
    return [DropCount(reason.value, count, reason.explanation) for reason, count in drops]


async def get_town(call: Call[None, None]) -> Town | None:
    """Answer with what is really there in the demo, whoever knows of it."""
    return call.host.town.answer() if call.host.town else None


OPERATIONS = (
    Operation(
        name="get_status",
        route="GET /v1/status",
        summary="The station's state and counts",
        handler=get_status,
        answer=Status,
    ),
    Operation(
        name="list_drops",
        route="GET /v1/drops",
        summary="Why frames were dropped",
        handler=list_drops,
        answer=list[DropCount],
    ),
    Operation(
        name="get_town",
        route="GET /v1/town",
        summary="The demo's town; null elsewhere",
        handler=get_town,
        answer=Town | None,
    ),
)
