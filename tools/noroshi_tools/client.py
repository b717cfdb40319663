"""`noroshi status`, `neighbours` and `hazard`: talk to a running station."""

import json
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from noroshi_platform import client
from noroshi_platform.client.calls import hazard_path, within
from noroshi_platform.config.settings import Settings
from noroshi_platform.errors import UserError, printable
from noroshi_platform.system.endpoints import is_off
from noroshi_platform.views.values import Json
from noroshi_tools.reports import hazards_report, neighbours_report, progress_words, status_report


class UnreachableError(UserError):
    """No station answered, which need not be the fault of what the user typed."""

    exit_status = 1


def fetch(settings: Settings, path: str, method: str = "GET", fields: Json | None = None) -> Any:
    """The answer as plain JSON, which `--json` prints whole; a failure in the command line's words."""
    if is_off(settings.listen):
        raise UserError("that station's API is off; set listen in its config to ask it anything")
    try:
        return client.Client(settings.listen, settings.api.token).request(method, path, fields)
    except client.UnreachableError as error:
        raise UnreachableError(f"{error}; start one, or give its address with --listen") from None
    except client.RefusedError as error:
        why = (
            "needs its token; set NOROSHI_TOKEN or pass -c FILE"
            if error.status == 401
            else f"refused: {error}" + f" ({error.reason})" * bool(error.reason)
        )
        raise UserError(f"the station at {settings.listen} {why}") from None
    except ValueError as error:
        raise UserError(str(error)) from None


def show_status(settings: Settings, as_json: bool) -> None:
    status = fetch(settings, "/v1/status")
    if as_json:
        print(json.dumps(status))
        return
    report = status_report(status)
    if (bridge := status.get("bridge")) and isinstance(report, Table):
        report.add_row("Bridge", Text(printable(_bridge_line(bridge))))
    Console().print(report)


def _bridge_line(bridge: Json) -> str:
    counts = ", ".join(f"{bridge[name]} {name}" for name in ("sent", "unsent", "received", "refused"))
    problem = bridge["error"] or bridge["last_refusal"]
    return f"{bridge['name']} is {bridge['state']}, under {bridge['topic']}; {counts}" + (
        f" ({problem})" if problem else ""
    )


def show_neighbours(settings: Settings, radius: float | None, as_json: bool) -> None:
    here, near = fetch(settings, "/v1/status")["position"], None
    if radius is not None:
        if here is None:
            raise UserError("the station has no position fix to measure --radius from; leave it out")
        near = here["lat"], here["lon"]
    objects = fetch(settings, within("/v1/objects", near, radius))
    if as_json:
        print(json.dumps(objects))
    else:
        Console().print(neighbours_report(objects, here))


def hazard(settings: Settings, words: list[str], overrides: Json, as_json: bool) -> None:
    match [word.lower() for word in words[:1]] + words[1:]:
        case [] | ["list"] if not overrides:
            answer = fetch(settings, "/v1/hazards")
        case ["cancel", key] if not overrides:
            answer = fetch(settings, hazard_path(key), "DELETE")
        case ["update", key]:
            answer = fetch(settings, hazard_path(key), "PATCH", overrides)
        case ["raise", kind] | [kind] if kind not in ("list", "cancel", "update", "raise"):
            answer = fetch(settings, "/v1/hazards", "POST", overrides | {"kind": kind})
        case _:
            raise UserError("give a KIND or `update ID`, with any flags; or `cancel ID`; or nothing, to list")
    if as_json:
        print(json.dumps(answer))
    elif isinstance(answer, list):
        Console().print(hazards_report(answer))
    elif answer["termination"] and _is_held_up(answer):
        print(f"The {answer['termination']} of {answer['id']} has not left: it is {progress_words(answer)}")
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
        held_up = f"; it has not left, and is {progress_words(answer)}" if _is_held_up(answer) else ""
        print(f"{answer['id']}: {answer['kind']}, {reach:g} m {aim}, for {left:.0f} s{kept}{held_up}")


def _is_held_up(hazard: Json) -> bool:
    return bool(hazard.get("waiting_for") or hazard.get("unsent"))
