"""`noroshi demo`: a small town of real stations, with no radio, root or network."""

import asyncio
import contextlib
import math
import os
import subprocess
import sys
from collections import Counter
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from noroshi.geo import Position, distance
from noroshi_platform.daemon.stopping import until_stopped
from noroshi_platform.http.listener import Api
from noroshi_platform.schema.base import Json
from noroshi_platform.schema.listing import entries
from noroshi_platform.schema.status import OwnPosition, by_name
from noroshi_tools.demo.town import Town
from noroshi_tools.reports import neighbours_report

_STEP = 0.025  # seconds
_REFRESH = 1.0  # seconds
# Few enough that the map's address stays on the screen.
_ROWS = 10  # neighbours
# On a machine that cannot keep up, the town slows down and the API still gets its turn.
_MAX_BACKLOG = 0.5  # seconds
_MIN_REST = 0.002  # seconds


def summary(town: Town) -> Json:
    """Return the counts of all the town's stations together, as `demo --json` prints them."""
    stations = [node.station for node in town.network.nodes]
    counts = [station.counts for station in stations]
    return {
        "stations": len(counts),
        "seconds": round(town.network.timers.now, 3),
        "frames_sent": sum(each.frames_sent for each in counts),
        "frames_received": sum(each.frames_received for each in counts),
        "packets_relayed": sum(each.packets_relayed for each in counts),
        "links_measured": sum(each.links_measured for each in counts),
        "objects_proxied": sum(each.proxy.disseminator.objects for each in stations if each.proxy),
        "messages": _total([each.messages for each in counts]),
        "drops": _total([each.drops for each in counts]),
    }


def _total(counters: list[Counter[Any]]) -> dict[str, int]:
    return by_name(sum(counters, Counter()))


def headline(town: Town) -> str:
    """Return the main counts as two lines of text."""
    return (
        "{stations} stations, {seconds:.0f} s: {frames_sent} frames sent, {frames_received} received.\n"
        "{packets_relayed} packets relayed, {links_measured} link speeds measured,"
        " {objects_proxied} reports of those with no radio."
    ).format_map(summary(town))


def _screen(town: Town) -> RenderableType:
    node = town.featured
    here = node.position
    assert here is not None
    objects = entries(node.station, "objects", node.now())
    objects.sort(key=lambda entry: distance(here, Position(entry.lat, entry.lon)))
    return Group(
        Text(f"\n{headline(town)}\n\nNearest to car {node.station.station_id}:"),
        neighbours_report(objects[:_ROWS], OwnPosition.of(node.station.ego)),
    )


async def _play(town: Town, seconds: float) -> None:
    """Advance the town in step with real time."""
    loop = asyncio.get_running_loop()
    network = town.network
    start = loop.time()
    while network.timers.now < seconds:
        network.run_until(min(seconds, network.timers.now + _STEP))
        start = max(start, loop.time() - network.timers.now - _MAX_BACKLOG)
        await asyncio.sleep(max(_MIN_REST, start + network.timers.now - loop.time()))


async def _refresh(town: Town, live: Live) -> None:
    while True:
        await asyncio.sleep(_REFRESH)
        live.update(_screen(town), refresh=True)


def _open_in_browser(url: str) -> None:
    """Open the map, but only on a desktop: elsewhere Python would start a text browser in this terminal."""
    if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        with contextlib.suppress(OSError):
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-m", "webbrowser", "-t", url]
            # In a session of its own, so that Ctrl-C here does not close the user's browser.
            subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)


async def show(town: Town, api: Api, seconds: float, console: Console, open_browser: bool) -> None:
    """Run the town in real time for `seconds`, and serve its map and API."""
    async with api:
        if api.url is not None:
            console.print(Text.assemble("Live map and API at ", (api.url, "bold underline")), soft_wrap=True)
            if open_browser and console.is_terminal:
                _open_in_browser(api.url)
        how_long = f" for {seconds:g} s" if math.isfinite(seconds) else ""
        console.print(f"The town is running{how_long}. Ctrl-C stops it.", highlight=False)
        with Live(console=console, auto_refresh=False) as live:
            await until_stopped(api.serve(town.hosts[1]), _play(town, seconds), _refresh(town, live))
            live.update(_screen(town))
    if not console.is_terminal:
        console.line()
