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


def demo(
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="[default: until Ctrl-C, or 10 if headless]")
    ] = None,
    stations: Annotated[int, typer.Option(metavar="N", help="From 2 to 100.")] = 12,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the routes.")] = 1,
    listen: Listen = None,
    headless: Headless = False,
    as_json: Json = False,
) -> None:
    """Run a small town of stations. It needs no radio, root or network."""
    import asyncio
    import time

    from rich.console import Console

    from noroshi_platform.api.server import Api
    from noroshi_platform.config_file import load_settings
    from noroshi_tools.demo import headline, show, summary
    from noroshi_tools.demo.town import Town

    check_range("--seconds", seconds, 0.1, 86_400)
    check_range("--stations", stations, 2, 100)
    settings = load_settings(None, {"listen": listen})
    town = Town(stations, seed, time.time())
    if headless:
        town.network.run_until(seconds or 10)
    else:
        api = Api(settings.listen, settings.api.token, any_port_will_do=listen is None)
        asyncio.run(show(town, api, seconds or math.inf, Console(stderr=as_json)))
    if as_json or headless:
        print(json.dumps(summary(town)) if as_json else headline(town))
