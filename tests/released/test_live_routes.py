"""A running station's OpenAPI document still has every released route, with the same fields."""

import pytest

from released import routes
from released.records import assert_none, read
from support.daemon import Daemons


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with Daemons(tmp_path_factory.mktemp("routes")) as daemons:
        daemon, _ = daemons.run_on_udp()
        return routes.flatten(daemon.get("/v1/openapi.json"))


def route_faults(old, new):
    if old["operation"] != new["operation"]:
        yield f"the operationId was {old['operation']} and is {new['operation']}"
    yield from (
        f"status {each} is missing" for each in old["statuses"].split() if each not in new["statuses"]
    )
    yield from routes.request_faults(old["takes"], new["takes"])
    yield from routes.answer_faults(old["gives"], new["gives"])


def test_routes_keep_their_fields(release, today):
    recorded = read(release / "routes.json")
    assert_none(f"{route} is missing" for route in recorded if route not in today)
    assert_none(
        f"{route}: {fault}" for route, old in recorded.items() for fault in route_faults(old, today[route])
    )
