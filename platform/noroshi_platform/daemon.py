"""`noroshi run`: opens what the settings name, runs the station until told to stop, and closes it all."""

import asyncio
import logging
import secrets
import signal
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from noroshi.events import AddressChanged, Event
from noroshi.ldm.roads import RoadMap
from noroshi.station import Station
from noroshi.wire.ethernet import parse_mac
from noroshi.wire.packet import mac_of
from noroshi_platform.api.server import Api
from noroshi_platform.driver import Driver
from noroshi_platform.errors import UserError, cause
from noroshi_platform.logs import StationLog
from noroshi_platform.osm import load_map
from noroshi_platform.position import make_position_source
from noroshi_platform.radios import make_radio
from noroshi_platform.radios.base import Radio
from noroshi_platform.recorder import Recorder
from noroshi_platform.settings import Settings
from noroshi_platform.state import StateDirectory

log = logging.getLogger(__name__)


async def until_stopped(*work: Coroutine[Any, Any, None]) -> None:
    """Run until SIGINT or SIGTERM, or until one piece of the work ends or fails."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    tasks: list[asyncio.Task[Any]] = [asyncio.create_task(each) for each in (stop.wait(), *work)]
    done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)
    for task in done:
        task.result()


async def run_daemon(settings: Settings) -> None:
    radios = _make_radios(settings)
    source = make_position_source(settings.position)
    roads = load_map(Path(settings.map)) if settings.map else None
    async with AsyncExitStack() as stack:
        api = await stack.enter_async_context(Api(settings.listen, settings.api.token))
        state = StateDirectory(Path(settings.state_dir)) if settings.state_dir else None
        if state:
            stack.callback(state.close)
        for radio in radios:
            stack.callback(radio.close)
            radio.open()
        station = _make_station(settings, radios, roads, state)
        recorder = Recorder(Path(settings.record), settings.recording) if settings.record else None
        if recorder:
            stack.callback(recorder.close)

        driver = Driver(station, radios, source, recorder)
        station_log = StationLog(station)
        driver.listeners.append(station_log.on_event)
        if state:
            driver.listeners.append(lambda event: _keep_new_address(state, station, event))
        _announce(station, radios, source.name)
        await until_stopped(driver.run(), station_log.summarise(), api.serve(driver))
    counts = station.counts
    log.info("Stopped after sending %d frames and receiving %d", counts.frames_sent, counts.frames_received)


def _make_radios(settings: Settings) -> list[Radio]:
    if not settings.radio:
        raise UserError(
            "no radio is named; add --radio ether:IFACE, or --radio virtual:test with no hardware"
        )
    radios = [make_radio(spec) for spec in settings.radio]
    if len({radio.name for radio in radios}) < len(radios):
        raise UserError("the same radio is named twice; name each once")
    return radios


def _make_station(
    settings: Settings, radios: list[Radio], roads: RoadMap | None, state: StateDirectory | None
) -> Station:
    stored = state.load() if state else None
    if stored and settings.station_id is None:
        settings = replace(settings, station_id=stored.station_id)
    # A Wi-Fi card sends only under its own address, so that comes before a stored one.
    mac = next((radio.mac for radio in radios if radio.mac), parse_mac(stored.mac) if stored else None)
    station = Station(
        settings,
        now=asyncio.get_running_loop().time(),
        utc=time.time(),
        seed=secrets.randbits(128),
        radios=[radio.name for radio in radios],
        mac=mac,
        roads=roads,
    )
    if state and not stored:
        try:
            state.save(station.station_id, mac_of(station.address))
        except OSError as error:
            raise UserError(f"cannot write in {settings.state_dir}: {cause(error)}; choose another") from None
    return station


def _keep_new_address(state: StateDirectory, station: Station, event: Event) -> None:
    if isinstance(event, AddressChanged):
        try:
            state.save(station.station_id, mac_of(event.address))
        except OSError as error:
            log.warning("Cannot store the new address: %s", cause(error))


def _announce(station: Station, radios: list[Radio], source: str) -> None:
    log.info(
        "Station %d (%s, address %s) on %s, position from %s",
        station.station_id,
        station.config.role,
        station.address.hex(),
        " and ".join(radio.name for radio in radios),
        source,
    )
    roads = station.ldm.roads
    if roads.roads:
        log.info(
            "Map: %d roads, %d junctions, %d signs", *map(len, (roads.roads, roads.junctions, roads.signs))
        )
