"""The demo command."""

import json
import math
from typing import Annotated

import typer

from noroshi_tools.cli.options import (
    Headless,
    Json,
    Listen,
    check_range,
)

# Link records go by the time of day, so a run that is to be repeatable must not start at the present one.
_HEADLESS_START = 1_767_225_600.0  # Unix seconds: 2026-01-01T00:00:00Z


def demo(
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="[default: until Ctrl-C, or 10 if headless]")
    ] = None,
    stations: Annotated[int, typer.Option(metavar="N", help="From 2 to 100.")] = 24,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the routes.")] = 1,
    map_file: Annotated[
        str | None, typer.Option("--map", metavar="FILE.osm", help="Drive round this town instead.")
    ] = None,
    listen: Listen = None,
    browser: Annotated[bool, typer.Option(help="Open the map, if this is a terminal on a desktop.")] = True,
    headless: Headless = False,
    as_json: Json = False,
) -> None:
    """Run a small town of stations, with the live map. It needs no radio, root or network."""
    import asyncio
    import time
    from pathlib import Path

    from rich.console import Console

    from noroshi_platform.config.file import load_settings
    from noroshi_platform.http.listener import Api
    from noroshi_platform.inputs.maps.osm import load_map
    from noroshi_tools.demo import headline, show, summary
    from noroshi_tools.demo.town import Town

    check_range("--seconds", seconds, 0.1, 86_400)
    check_range("--stations", stations, 2, 100)
    settings = load_settings(None, {"listen": listen, "map": map_file})
    roads = load_map(Path(settings.map)) if settings.map else None
    town = Town(stations, seed, _HEADLESS_START if headless else time.time(), roads)
    if headless:
        town.network.run_until(seconds or 10)
    else:
        api = Api(settings.listen, settings.api.token, any_port_will_do=listen is None)
        asyncio.run(show(town, api, seconds or math.inf, Console(stderr=as_json), browser))
    if as_json or headless:
        print(json.dumps(summary(town)) if as_json else headline(town))
