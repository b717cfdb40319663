"""`noroshi demo`: a small town of real stations, with no radio, root or network."""

import asyncio
import itertools
from collections import Counter

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from noroshi_platform.api.server import Api
from noroshi_platform.stopping import until_stopped
from noroshi_platform.views.ldm import list_view
from noroshi_platform.views.status import status_view
from noroshi_platform.views.values import Json
from noroshi_tools.demo.town import Town
from noroshi_tools.reports import neighbours_report

_REFRESH = 0.5


def summary(town: Town) -> Json:
    counts = [node.station.counts for node in town.network.nodes]
    drops = sum((each.drops for each in counts), Counter[str]())
    return {
        "stations": len(counts),
        "seconds": round(town.network.timers.now, 3),
        "frames_sent": sum(each.frames_sent for each in counts),
        "frames_received": sum(each.frames_received for each in counts),
        "packets_relayed": sum(each.packets_relayed for each in counts),
        "geobroadcasts_sent": town.notices_sent,
        "geobroadcasts_delivered": town.notices_delivered,
        "drops": {str(reason): count for reason, count in sorted(drops.items())},
    }


def headline(town: Town) -> str:
    return (
        "{stations} stations, {seconds:.0f} s: {frames_sent} frames sent, {frames_received} received.\n"
        "{geobroadcasts_sent} GeoBroadcasts made {geobroadcasts_delivered} deliveries"
        " through {packets_relayed} relays."
    ).format_map(summary(town))


def _screen(town: Town, url: str | None) -> RenderableType:
    node = town.roadside
    objects = list(list_view(node.station, "objects", node.now()))
    caption = "\nWhat the roadside unit hears" + (f" (also at {url}/v1/objects):" if url else ":")
    return Group(
        Text(headline(town)), Text(caption), neighbours_report(objects, status_view(node)["position"])
    )


async def show(town: Town, api: Api, seconds: float, console: Console) -> None:
    """In real time, with the roadside unit's API."""

    async def play(live: Live) -> None:
        for tick in itertools.count(1):
            end = min(tick * _REFRESH, seconds)
            await town.network.play_until(end, start + end - loop.time())
            live.update(_screen(town, api.url), refresh=True)
            if end >= seconds:
                return

    async with api:
        if not console.is_terminal:
            console.print(f"The town is running. API: {api.url or 'off'}", highlight=False, markup=False)
        loop = asyncio.get_running_loop()
        start = loop.time()
        with Live(_screen(town, api.url), console=console, auto_refresh=False) as live:
            await until_stopped(api.serve(town.roadside), play(live))
    if not console.is_terminal:
        console.line()
