"""`noroshi status` and `noroshi neighbours`: ask a running station."""

import http.client
import json
import urllib.parse
from typing import Any

from rich.console import Console

from noroshi_platform.endpoints import parse_endpoint
from noroshi_platform.errors import UserError, cause
from noroshi_platform.settings import Settings
from noroshi_tools.reports import neighbours_report, status_report

_TIMEOUT = 10.0
_MAX_REPLY = 1024**3
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class UnreachableError(UserError):
    """No station answered, which need not be the fault of what the user typed."""

    exit_status = 1


def fetch(settings: Settings, path: str) -> Any:
    if settings.listen.lower() == "off":
        raise UserError("that station's API is off; set listen in its config to ask it anything")
    endpoint = parse_endpoint(settings.listen.removeprefix("http://").rstrip("/"), "the station's address")
    headers = {"Authorization": f"Bearer {settings.api.token}"} if settings.api.token else {}
    host = _ANY_ADDRESS.get(endpoint.host, endpoint.host)
    connection = http.client.HTTPConnection(host, endpoint.port, timeout=_TIMEOUT)
    try:
        connection.request("GET", path, headers=headers)
        reply = connection.getresponse()
        body = json.loads(reply.read(_MAX_REPLY))
        if reply.status == 401:
            raise UserError(f"the station at {endpoint} needs its token; set NOROSHI_TOKEN or pass -c FILE")
        if reply.status != 200:
            raise UserError(f"the station at {endpoint} refused: {body['error']}")
    except OSError as error:
        raise UnreachableError(
            f"no station answers at {endpoint}: {cause(error)}; start one, or give its address with --listen"
        ) from None
    except (http.client.HTTPException, ValueError, LookupError, TypeError):
        raise UnreachableError(f"what answers at {endpoint} is not a Noroshi station") from None
    finally:
        connection.close()
    return body


def show_status(settings: Settings, as_json: bool) -> None:
    status = fetch(settings, "/v1/status")
    if as_json:
        print(json.dumps(status))
    else:
        Console().print(status_report(status))


def show_neighbours(settings: Settings, radius: float | None, as_json: bool) -> None:
    here, query = fetch(settings, "/v1/status")["position"], ""
    if radius is not None:
        if here is None:
            raise UserError("the station has no position fix to measure --radius from; leave it out")
        query = "?" + urllib.parse.urlencode({"near": f"{here['lat']},{here['lon']}", "radius": radius})
    objects = fetch(settings, "/v1/objects" + query)
    if as_json:
        print(json.dumps(objects))
    else:
        Console().print(neighbours_report(objects, here))
