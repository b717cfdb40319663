"""`noroshi simulate`: runs a scenario file, and tells what each station did."""

import contextlib
import dataclasses
import json
import math
import sys
import time
from collections import Counter
from numbers import Real
from pathlib import Path

from msgspec.structs import replace

from noroshi.services.base import Service
from noroshi_platform.config.file import naming_lines
from noroshi_platform.config.settings import RecordingConfig
from noroshi_platform.daemon.plugins import load_services, naming_user_code
from noroshi_platform.errors import UserError
from noroshi_platform.schema.base import Json
from noroshi_platform.storage.recorder import Recorder, is_foreign
from noroshi_tools.reports import summary_lines
from noroshi_tools.results import make_folder, progress_bar, write_csv
from noroshi_tools.sim.scenario import Scenario, load_scenario
from noroshi_tools.sim.simulation import START, SimulatedNode, Simulation

MAX_RECORDINGS = 256  # stations
_RECORDING = RecordingConfig(max_megabytes=10_000)
_COUNTS = ("frames_sent", "frames_received", "frames_delivered", "packets_relayed", "take_overs")


class _Totals:
    """A row for each station, and the sums of all, taken as it leaves so that it need not be kept."""

    def __init__(self) -> None:
        self.rows: list[Json] = []
        self.tallies = {name: Counter[str]() for name in ("drops", "unsent", "messages")}
        self.reported: dict[str, float] = {}

    def add(self, node: SimulatedNode) -> None:
        """Take a station's counts and its services' reports."""
        station = node.station
        row = {"station_id": station.station_id, "name": node.name, "role": station.config.role}
        row |= {name: getattr(station.counts, name) for name in _COUNTS}
        for name, tally in self.tallies.items():
            tally.update(getattr(station.counts, name))
        for service in station.services:
            figures = service.report()
            wanted = f"{type(service).__name__}.report must return a dict of numbers"
            if not isinstance(figures, dict):
                raise UserError(wanted)
            for key, value in figures.items():
                if not isinstance(value, Real):
                    raise UserError(f"{wanted}, which are added up; {key!r} is {value!r:.40}")
                # Such as the mean of no samples, which is no reason to lose a whole run.
                if math.isfinite(value):
                    name = f"{type(service).__name__}.{key}"
                    number = value if isinstance(value, int) else float(value)
                    row[name] = number
                    self.reported[name] = self.reported.get(name, 0) + number
        self.rows.append(row)


def _record(simulation: Simulation, wanted: set[int], folder: Path, undo: contextlib.ExitStack) -> None:
    """Record each wanted station's frames from when it joins."""
    paths = {number: folder / f"station-{number}.pcap" for number in wanted}
    for path in paths.values():
        if is_foreign(path):
            raise UserError(f"{path} exists and is not one of Noroshi's recordings; choose another --out")

    def attach(node: SimulatedNode) -> None:
        if (path := paths.get(node.station.station_id)) is not None:
            path.unlink(missing_ok=True)
            recorder = undo.enter_context(contextlib.closing(Recorder(path, _RECORDING)))
            node.on_frame = lambda frame: recorder.write(START + node.now(), frame)

    simulation.on_join.append(attach)


def _run(
    scenario: Scenario, services: list[type[Service]], recorded: set[int], folder: Path
) -> tuple[Json, list[Json]]:
    """Run a scenario to its end, and return the summary and each station's row."""
    totals = _Totals()
    with Simulation(scenario, services) as simulation, contextlib.ExitStack() as undo:
        simulation.on_leave.append(totals.add)
        _record(simulation, recorded, folder, undo)
        with progress_bar("Simulating", scenario.seconds, "s") as show:
            while (now := simulation.timers.now) < scenario.seconds:
                simulation.run_until(min(now + 1, scenario.seconds))
                show(simulation.timers.now)
        for node in simulation.nodes_by_name.values():
            totals.add(node)
    rows = sorted(totals.rows, key=lambda row: row["station_id"])
    return {
        "seed": scenario.seed,
        "seconds": scenario.seconds,
        "stations": len(rows),
        **{name: sum(row[name] for row in rows) for name in _COUNTS},
        "channel": dataclasses.asdict(simulation.channel.counts),
        **{name: {str(key): n for key, n in sorted(tally.items())} for name, tally in totals.tallies.items()},
        "services": totals.reported,
    }, rows


def simulate(
    path: Path, seed: int | None, seconds: float | None, recorded: set[int], out: Path | None, as_json: bool
) -> None:
    """Run a scenario file and print its summary. A `seed` or `seconds` takes the place of the file's."""
    started = time.monotonic()
    scenario = load_scenario(path)
    scenario = replace(
        scenario, seed=scenario.seed if seed is None else seed, seconds=seconds or scenario.seconds
    )
    if len(recorded) > MAX_RECORDINGS:
        raise UserError(f"--record takes at most {MAX_RECORDINGS} stations")
    most = scenario.traffic.vehicles + len(scenario.rsu) if scenario.traffic.routes is None else math.inf
    if impossible := [number for number in recorded if not 1 <= number <= most]:
        raise UserError(f"--record {min(impossible)}: there is no such station; IDs run from 1 to {most:g}")
    folder = make_folder(out or Path()) if out or recorded else Path()
    # What a service prints must not end up in the JSON.
    output = contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout)
    with output, naming_lines(path, {}):
        services = load_services(scenario.services, scenario.service)
        with naming_user_code(services):
            summary, rows = _run(scenario, services, recorded, folder)
    if out is not None:
        write_csv(folder / "stations.csv", rows)
    summary["recordings"] = sum(number <= len(rows) for number in recorded)
    summary["wall_seconds"] = round(time.monotonic() - started, 1)
    if missing := [number for number in recorded if number > len(rows)]:
        print(f"Station {min(missing)} was not recorded: only {len(rows)} took part", file=sys.stderr)
    print(json.dumps(summary) if as_json else summary_lines(summary))
