"""`noroshi status`, `neighbours` and `hazard`: talk to a running station."""

import http.client
import json
import urllib.parse
from typing import Any

from rich.console import Console

from noroshi_platform.endpoints import parse_endpoint
from noroshi_platform.errors import UserError, cause
from noroshi_platform.settings import Settings
from noroshi_platform.views.values import Json
from noroshi_tools.reports import hazards_report, neighbours_report, status_report

_TIMEOUT = 10.0
_MAX_REPLY = 1024**3
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class UnreachableError(UserError):
    """No station answered, which need not be the fault of what the user typed."""

    exit_status = 1


def fetch(settings: Settings, path: str, method: str = "GET", fields: Json | None = None) -> Any:
    if settings.listen.lower() == "off":
        raise UserError("that station's API is off; set listen in its config to ask it anything")
    endpoint = parse_endpoint(settings.listen.removeprefix("http://").rstrip("/"), "the station's address")
    headers = {"Authorization": f"Bearer {settings.api.token}"} if settings.api.token else {}
    host = _ANY_ADDRESS.get(endpoint.host, endpoint.host)
    connection = http.client.HTTPConnection(host, endpoint.port, timeout=_TIMEOUT)
    try:
        connection.request(method, path, None if fields is None else json.dumps(fields), headers)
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


def hazard(settings: Settings, words: list[str], overrides: Json, as_json: bool) -> None:
    match [word.lower() for word in words[:1]] + words[1:]:
        case [] | ["list"] if not overrides:
            answer = fetch(settings, "/v1/hazards")
        case ["cancel", key] if not overrides:
            answer = fetch(settings, f"/v1/hazards/{urllib.parse.quote(key, safe='')}", "DELETE")
        case ["update", key]:
            answer = fetch(settings, f"/v1/hazards/{urllib.parse.quote(key, safe='')}", "PATCH", overrides)
        case ["raise", kind] | [kind] if kind not in ("list", "cancel", "update", "raise"):
            answer = fetch(settings, "/v1/hazards", "POST", overrides | {"kind": kind})
        case _:
            raise UserError("give a KIND or `update ID`, with any flags; or `cancel ID`; or nothing, to list")
    if as_json:
        print(json.dumps(answer))
    elif isinstance(answer, list):
        Console().print(hazards_report(answer))
    elif answer["termination"]:
        print(f"Sending a {answer['termination']} of {answer['id']}")
    else:
        sector, kept = answer["sector"], "; it will survive a restart" * answer["stored"]
        aim = (
            "all round"
            if sector["angle"] == 360
            else f"{sector['angle']:g}° wide towards {sector['direction']:g}°"
        )
        reach, left = sector["distance"], answer["expires_in"]
        print(f"{answer['id']}: {answer['kind']}, {reach:g} m {aim}, for {left:.0f} s{kept}")
