"""The command line. Each command imports what it needs when it runs, so the others start quickly."""

import contextlib
import io
import json
import math
import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from noroshi_platform.errors import UserError, printable
from noroshi_tools import pki

_MAX_SEED = 2_000_000_000

app = typer.Typer(
    help="A V2X station: ETSI GeoNetworking, CAM, DENM and a local dynamic map.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Capture = Annotated[Path, typer.Argument(metavar="FILE", help="pcap or pcapng, gzipped or not; - for stdin.")]
Config = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="A station.toml.")]
Headless = Annotated[bool, typer.Option("--headless", help="No API and no waiting: print a summary.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Listen = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="The API's address, or off. [default: 127.0.0.1:8947]")
]
Address = Annotated[
    str | None,
    typer.Option(
        "--listen", metavar="HOST:PORT", help="Where the station listens. [default: 127.0.0.1:8947]"
    ),
]
Map = Annotated[str | None, typer.Option("--map", metavar="FILE.osm", help="Roads, junctions and signs.")]
Trust = Annotated[str | None, typer.Option("--trust", metavar="DIR", help="Root certificates to trust.")]
Credentials = Annotated[
    str | None, typer.Option("--credentials", metavar="DIR", help="Tickets and keys to sign with.")
]
app.add_typer(pki.app, name="pki")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib import metadata

        print("noroshi", metadata.version("noroshi"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


@app.command()
def run(
    config: Config = None,
    role: Annotated[str | None, typer.Option(metavar="obu|rsu", help="In a vehicle, or by the road.")] = None,
    station_id: Annotated[str | None, typer.Option(metavar="N", help="[default: random]")] = None,
    radio: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPEC",
            help="ocb:IFACE, t109:DEVICE, t109-udp:LOCAL:PORT,UNIT:PORT, ether:IFACE,"
            " udp:LOCAL:PORT,PEER:PORT or virtual:NAME; repeatable.",
        ),
    ] = None,
    position: Annotated[
        str | None,
        typer.Option(
            metavar="SPEC", help="gpsd://HOST:PORT, fixed:LAT,LON or nmea:FILE. [default: local gpsd]"
        ),
    ] = None,
    listen: Listen = None,
    map_file: Map = None,
    state_dir: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keeps the station's identity.")
    ] = None,
    record: Annotated[str | None, typer.Option(metavar="FILE.pcap", help="Records every frame.")] = None,
    credentials: Credentials = None,
    trust: Trust = None,
    log_level: Annotated[str | None, typer.Option(metavar="LEVEL", help="debug logs every drop.")] = None,
) -> None:
    """Run a station. Flags override the config file."""
    import asyncio
    import faulthandler

    from noroshi_platform.config_file import load_settings, naming_lines
    from noroshi_platform.daemon import run_daemon
    from noroshi_platform.logs import start_logging

    flags = {"role": role, "station_id": station_id, "radio": radio or None, "position": position}
    flags |= {
        "listen": listen,
        "map": map_file,
        "state_dir": state_dir,
        "record": record,
        "credentials": credentials,
        "trust": trust,
        "log_level": log_level,
    }
    settings = load_settings(config, flags)
    start_logging(settings.log_level)
    # The watchdog ends a hung station with SIGABRT, and this shows where it hung.
    faulthandler.enable()
    with naming_lines(config, flags):
        asyncio.run(run_daemon(settings))


@app.command()
def decode(
    file: Capture,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="For its trust and link service ID.")
    ] = None,
    trust: Trust = None,
    as_json: Json = False,
) -> None:
    """Print one line for every frame of a capture."""
    from noroshi.security.verifier import Verifier
    from noroshi_platform.config_file import load_settings
    from noroshi_platform.credentials import load_trust
    from noroshi_tools.decode import CERTIFICATES_KEPT, decode

    settings = load_settings(config, {"trust": trust})
    roots = load_trust(Path(settings.trust)) if settings.trust else ()
    verifier = Verifier(roots, countries=settings.security.countries, capacity=CERTIFICATES_KEPT)
    # A reader such as head may have had enough, which typer would report as a failure.
    with contextlib.suppress(BrokenPipeError):
        decode(file, as_json, settings.links.service_id, verifier)


@app.command()
def replay(
    file: Capture,
    config: Config = None,
    radio: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Put the frames on this link instead.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="N", help="Times the capture's own pace.")] = 1.0,
    position: Annotated[
        str | None, typer.Option(metavar="fixed:LAT,LON", help="[default: beside the last sender]")
    ] = None,
    listen: Listen = None,
    map_file: Map = None,
    trust: Trust = None,
    headless: Headless = False,
    as_json: Json = False,
) -> None:
    """Run a capture through a station that serves the API, or put it on a link."""
    import asyncio

    from noroshi_platform.config_file import load_settings
    from noroshi_platform.logs import start_logging
    from noroshi_tools.replay import Replay, replay_to_radio, serve_replay
    from noroshi_tools.reports import summary_lines

    _check_range("--speed", speed, 0.001, 1e9)
    settings = load_settings(config, {"listen": listen, "map": map_file, "trust": trust})
    start_logging("info")
    if radio is not None:
        if position or listen or map_file or trust:
            raise UserError("--radio runs no station, so it takes no --position, --listen, --map or --trust")
        summary = asyncio.run(replay_to_radio(file, radio, settings, speed))
    else:
        player = Replay(file, settings, position, speed)
        if headless:
            player.run()
        else:
            asyncio.run(serve_replay(player, settings, then_wait=not as_json))
        summary = player.summary()
    print(json.dumps(summary) if as_json else summary_lines(summary))


@app.command()
def status(config: Config = None, listen: Address = None, as_json: Json = False) -> None:
    """Show a running station's position, radios and drops."""
    from noroshi_platform.config_file import load_settings
    from noroshi_tools.client import show_status

    show_status(load_settings(config, {"listen": listen}), as_json)


@app.command()
def neighbours(
    config: Config = None,
    listen: Address = None,
    radius: Annotated[float | None, typer.Option(metavar="METRES", help="Only those this near.")] = None,
    as_json: Json = False,
) -> None:
    """List the stations that a running station knows."""
    from noroshi_platform.config_file import load_settings
    from noroshi_tools.client import show_neighbours

    show_neighbours(load_settings(config, {"listen": listen}), radius, as_json)


@app.command()
def hazard(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KIND | update ID | cancel ID]",
            help="KIND is accident, emergency_vehicle, hard_braking, road_closed or congestion.",
        ),
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="LAT,LON", help="[default: the station]")] = None,
    heading: Annotated[float | None, typer.Option(metavar="DEGREES", help="Of the traffic there.")] = None,
    direction: Annotated[str | None, typer.Option(metavar="behind|ahead|all_round")] = None,
    distance: Annotated[float | None, typer.Option(metavar="METRES")] = None,
    angle: Annotated[float | None, typer.Option(metavar="DEGREES")] = None,
    urgency: Annotated[int | None, typer.Option(metavar="1|2|3")] = None,
    validity: Annotated[int | None, typer.Option(metavar="SECONDS")] = None,
    config: Config = None,
    listen: Address = None,
    as_json: Json = False,
) -> None:
    """List a running station's warnings, or raise, update or cancel one."""
    from noroshi_platform.config_file import load_settings
    from noroshi_platform.position.fixed import parse_point
    from noroshi_tools import client

    flags = {"heading": heading, "direction": direction, "distance": distance, "angle": angle}
    flags |= {"urgency": urgency, "validity": validity}
    if at is not None:
        try:
            point = parse_point(at)
        except ValueError as error:
            raise UserError(f"--at: {error}") from None
        flags |= {"lat": point.lat, "lon": point.lon}
    overrides = {name: value for name, value in flags.items() if value is not None}
    client.hazard(load_settings(config, {"listen": listen}), words or [], overrides, as_json)


@app.command()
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

    _check_range("--seconds", seconds, 0.1, 86_400)
    _check_range("--stations", stations, 2, 100)
    settings = load_settings(None, {"listen": listen})
    town = Town(stations, seed, time.time())
    if headless:
        town.network.run_until(seconds or 10)
    else:
        api = Api(settings.listen, settings.api.token, any_port_will_do=listen is None)
        asyncio.run(show(town, api, seconds or math.inf, Console(stderr=as_json)))
    if as_json or headless:
        print(json.dumps(summary(town)) if as_json else headline(town))


@app.command()
def doctor(
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="[default: /etc/noroshi/station.toml, if there]"),
    ] = None,
    radio: Annotated[list[str] | None, typer.Option(metavar="SPEC", help="As for run; repeatable.")] = None,
    position: Annotated[str | None, typer.Option(metavar="SPEC", help="As for run.")] = None,
    credentials: Credentials = None,
    trust: Trust = None,
    as_json: Json = False,
) -> None:
    """Check config, radios, regulatory domain, gpsd, clock and certificates, and say how to fix faults."""
    from noroshi_tools.doctor import run_doctor

    flags = {"radio": radio or None, "position": position, "credentials": credentials, "trust": trust}
    raise typer.Exit(run_doctor(config, flags, as_json))


@app.command()
def hwsim(
    radios: Annotated[int, typer.Option(metavar="N", help="From 1 to 10, each with a station.")] = 3,
    topology: Annotated[str, typer.Option(metavar="full|chain|1-2,1-3", help="Who hears whom.")] = "full",
    spare: Annotated[int, typer.Option(metavar="N", help="More radios, with no station, that hear all.")] = 0,
    seconds: Annotated[float | None, typer.Option(metavar="N", help="[default: until Ctrl-C]")] = None,
    run: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Run this beside the stations, and then stop.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keeps the logs and air.pcap.")] = None,
    qemu: Annotated[bool, typer.Option("--qemu", help="Even if this kernel has mac80211_hwsim.")] = False,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Run stations on the kernel's virtual 802.11 radios: here if it has them, else in QEMU."""
    from noroshi_tools.hwsim import run_hwsim
    from noroshi_tools.hwsim.plan import Plan

    _check_range("--radios", radios, 1, 10)
    _check_range("--spare", spare, 0, 10)
    _check_range("--seconds", seconds, 0, 86_400)
    plan = Plan(radios, topology, spare, seconds, run, str(config.absolute()) if config else None)
    raise typer.Exit(run_hwsim(plan, out, qemu, as_json))


@app.command()
def t109_emulator(
    adapters: Annotated[int, typer.Option(metavar="N", help="From 1 to 64.")] = 3,
    topology: Annotated[str, typer.Option(metavar="full|chain|1-2,1-3", help="Who hears whom.")] = "full",
    reach: Annotated[
        float | None, typer.Option("--range", metavar="METRES", help="And only this far, by what they send.")
    ] = None,
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="For the devices 1, 2, ...")] = Path(
        "t109"
    ),
    seconds: Annotated[float | None, typer.Option(metavar="N", help="[default: until Ctrl-C]")] = None,
    as_json: Json = False,
) -> None:
    """Make serial devices that behave as 760 MHz adapters on one channel."""
    import asyncio

    from noroshi_tools.t109_emulator import MAX_ADAPTERS, run_emulator

    _check_range("--adapters", adapters, 1, MAX_ADAPTERS)
    _check_range("--range", reach, 1, 100_000)
    _check_range("--seconds", seconds, 0, 86_400)
    asyncio.run(run_emulator(adapters, topology, reach, folder, seconds, as_json))


@app.command()
def study(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="crossing, sector, links, proxy-budget or proxy-grid")
    ],
    quick: Annotated[bool, typer.Option("--quick", help="One short run of each method.")] = False,
    sweep: Annotated[bool, typer.Option("--sweep", help="For links: more penetrations, up to 0.3.")] = False,
    street_map: Annotated[
        Path | None, typer.Option("--map", metavar="FILE.osm", help="For proxy-grid: also on these streets.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The first seed.")] = 1,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="How many. [default: the study's own]")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="Of each run. [default: the study's own]")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. [default: one a core]")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster instead.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For CSV and plots. [default: study-NAME]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a published experiment again with the real stack, and compare the figures."""
    from noroshi_platform.logs import start_logging
    from noroshi_tools.studies import run_study

    _check_range("--seed", seed, 0, _MAX_SEED)
    _check_range("--seeds", seeds, 1, 1000)
    _check_range("--seconds", seconds, 2, 3600)
    _check_range("--jobs", jobs, 1, 1024)
    if scheduler and jobs:
        raise UserError("--jobs counts local processes, so it does not go with --scheduler")
    start_logging("info")
    run_study(
        name,
        quick=quick,
        sweep=sweep,
        street_map=street_map,
        seed=seed,
        seeds=seeds,
        seconds=seconds,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        as_json=as_json,
    )


@app.command()
def simulate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A scenario in TOML.")],
    seed: Annotated[int | None, typer.Option(metavar="N", help="In place of the file's.")] = None,
    seconds: Annotated[float | None, typer.Option(metavar="N", help="In place of the file's.")] = None,
    record: Annotated[
        list[int] | None,
        typer.Option(metavar="ID", help="Write that station's view as station-ID.pcap; repeatable."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For stations.csv and the recordings.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run your own scenario and services on SUMO's traffic and a modelled channel."""
    from noroshi_platform.logs import start_logging
    from noroshi_tools.sim import require_extra

    _check_range("--seed", seed, 0, _MAX_SEED)
    _check_range("--seconds", seconds, 0.1, 86_400)
    require_extra()
    from noroshi_tools.sim.command import simulate

    start_logging("info")
    simulate(file, seed, seconds, set(record or ()), out, as_json)


def _check_range(flag: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise UserError(f"{flag} must be from {low:.10g} to {high:.10g}, not {value}")


def _fail(status: int, message: object) -> NoReturn:
    print(f"noroshi: {printable(str(message))}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        status = app(prog_name="noroshi", standalone_mode=False)
        sys.stdout.flush()
    except UserError as error:
        _fail(error.exit_status, error)
    except typer.TyperException as error:
        _fail(2, f"{error.format_message()} See --help.")
    except BrokenPipeError:
        # Python would complain again while flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(1)
    except OSError as error:
        _fail(1, error)
    sys.exit(status)
