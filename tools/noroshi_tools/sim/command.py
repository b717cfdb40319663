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
from noroshi_tools.sim.simulation import START, Member, Simulation

MAX_RECORDINGS = 256
_RECORDING = RecordingConfig(max_megabytes=10_000)
_COUNTS = ("frames_sent", "frames_received", "frames_delivered", "packets_relayed", "take_overs")


class _Ledger:
    """A station's figures are taken as it leaves, so that it need not be kept."""

    def __init__(self) -> None:
        self.rows: list[Json] = []
        self.tallies = {name: Counter[str]() for name in ("drops", "unsent", "messages")}
        self.reported: dict[str, float] = {}

    def close(self, member: Member) -> None:
        station = member.station
        row = {"station_id": station.station_id, "name": member.name, "role": station.config.role}
        row |= {name: getattr(station.counts, name) for name in _COUNTS}
        for name, tally in self.tallies.items():
            tally.update(getattr(station.counts, name))
        for service in station.services:
            figures = service.report()
            if not isinstance(figures, dict) or not all(isinstance(each, Real) for each in figures.values()):
                raise UserError(f"{type(service).__name__}.report must return a dict of numbers")
            for key, value in figures.items():
                # Such as the mean of no samples, which is no reason to lose a whole run.
                if math.isfinite(value):
                    name = f"{type(service).__name__}.{key}"
                    row[name] = value = value if isinstance(value, int) else float(value)
                    self.reported[name] = self.reported.get(name, 0) + value
        self.rows.append(row)


def _record(simulation: Simulation, wanted: set[int], folder: Path, undo: contextlib.ExitStack) -> None:
    paths = {number: folder / f"station-{number}.pcap" for number in wanted}
    for path in paths.values():
        if is_foreign(path):
            raise UserError(f"{path} exists and is not one of Noroshi's recordings; choose another --out")

    def attach(member: Member) -> None:
        if (path := paths.get(member.station.station_id)) is not None:
            path.unlink(missing_ok=True)
            recorder = undo.enter_context(contextlib.closing(Recorder(path, _RECORDING)))
            member.on_frame = lambda frame: recorder.write(START + member.now(), frame)

    simulation.on_join.append(attach)


def _run(
    scenario: Scenario, services: list[type[Service]], recorded: set[int], folder: Path
) -> tuple[Json, list[Json]]:
    ledger = _Ledger()
    with Simulation(scenario, services) as simulation, contextlib.ExitStack() as undo:
        simulation.on_leave.append(ledger.close)
        _record(simulation, recorded, folder, undo)
        with progress_bar("Simulating", scenario.seconds, "s") as show:
            while (now := simulation.timers.now) < scenario.seconds:
                simulation.run_until(min(now + 1, scenario.seconds))
                show(simulation.timers.now)
        for member in simulation.members.values():
            ledger.close(member)
    rows = sorted(ledger.rows, key=lambda row: row["station_id"])
    return {
        "seed": scenario.seed,
        "seconds": scenario.seconds,
        "stations": len(rows),
        **{name: sum(row[name] for row in rows) for name in _COUNTS},
        "channel": dataclasses.asdict(simulation.medium.counts),
        **{name: {str(key): n for key, n in sorted(tally.items())} for name, tally in ledger.tallies.items()},
        "services": ledger.reported,
    }, rows


def simulate(
    path: Path, seed: int | None, seconds: float | None, recorded: set[int], out: Path | None, as_json: bool
) -> None:
    started, scenario = time.monotonic(), load_scenario(path)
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
