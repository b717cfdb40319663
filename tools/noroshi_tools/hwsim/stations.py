"""Starts a real daemon on each virtual radio, and reports who hears whom."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from msgspec.structs import replace

from noroshi.geo import Position, shifted
from noroshi_platform.config.file import load_settings
from noroshi_platform.config.settings import Settings
from noroshi_platform.errors import UserError
from noroshi_tools.client import UnreachableError, fetch
from noroshi_tools.hwsim import kernel
from noroshi_tools.hwsim.plan import Plan

SUMMARY = "summary.json"
_ORIGIN = Position(35.7056, 139.7081)
_SPACING = 400.0  # metres
# Under emulation Python starts some twenty times more slowly.
_START_TIMEOUT_EACH = 120.0  # seconds for each station
_STOP_TIMEOUT = 30.0  # seconds
_REPORT_INTERVAL = 2.0  # seconds


class _Daemon:
    """A `noroshi run` process on one virtual radio, with its log in the output folder."""

    def __init__(self, number: int, interface: str, plan: Plan, out: Path) -> None:
        self.number = number
        self.interface = interface
        self._log = out / f"station-{number}.log"
        at = shifted(_ORIGIN, _SPACING * (number - 1), 0)
        command = [sys.executable, "-m", "noroshi_tools", "run", "--station-id", str(number)]
        command += ["--radio", f"ocb:{interface}", "--position", f"fixed:{at.lat:.7f},{at.lon:.7f}"]
        command += ["--listen", "127.0.0.1:0", "--log-level", "info"]
        if plan.config:
            command += ["-c", plan.config]
        with self._log.open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)

    def wait_for_api(self, deadline: float) -> str:
        """Return the API's address once the log names it. Raises UserError if the station does not start."""
        while not (found := re.search(r"API at http://(\S+)", text := self._log.read_text())):
            if self._process.poll() is not None or time.monotonic() > deadline:
                last = self._log.read_text().strip().rpartition("\n")[2] or text or "it took too long"
                raise UserError(f"station {self.number} did not start: {last.removeprefix('noroshi: ')}")
            time.sleep(0.5)
        return found[1]

    def stop(self) -> None:
        """End the process, by force if it takes too long."""
        self._process.terminate()
        try:
            self._process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            self._process.kill()


def run_here(plan: Plan, out: Path) -> int:
    """Run a plan on this kernel. Return 1 if its command failed, and otherwise 0."""
    settings = load_settings(Path(plan.config) if plan.config else None)
    with contextlib.ExitStack() as stack:
        interfaces = stack.enter_context(kernel.virtual_radios(plan.group_masks()))
        stack.enter_context(kernel.recording(out / "air.pcap"))
        daemons = []
        for number, interface in enumerate(interfaces[: plan.radios], 1):
            daemons.append(_Daemon(number, interface, plan, out))
            stack.callback(daemons[-1].stop)
        deadline = time.monotonic() + _START_TIMEOUT_EACH * plan.radios
        stations = {daemon: replace(settings, listen=daemon.wait_for_api(deadline)) for daemon in daemons}
        for daemon, each in stations.items():
            print(
                f"Station {daemon.number} is on {daemon.interface}, at {each.listen}",
                file=sys.stderr,
                flush=True,
            )
        if plan.command is None:
            _watch(stations, plan.seconds, out)
            return 0
        environment = os.environ | {
            "HWSIM_STATIONS": " ".join(each.listen for each in stations.values()),
            "HWSIM_SPARES": " ".join(interfaces[plan.radios :]),
            "HWSIM_OUT": str(out),
        }
        status = subprocess.run(plan.command, shell=True, env=environment, stdout=sys.stderr).returncode
        _watch(stations, plan.seconds or 0, out)
        return int(status != 0)


def _watch(stations: dict[_Daemon, Settings], seconds: float | None, out: Path) -> None:
    """Keep the summary file up to date for so many seconds, or for ever, and print who hears whom."""
    end = None if seconds is None else time.monotonic() + seconds
    printed = ""
    while True:
        rows = [_row(daemon, settings) for daemon, settings in stations.items()]
        (out / "summary.new").write_text(json.dumps({"stations": rows}))
        (out / "summary.new").replace(out / SUMMARY)
        heard = "; ".join(f"{row['station_id']} hears {row['hears'] or 'nobody'}" for row in rows)
        if heard != printed:
            print(heard, file=sys.stderr, flush=True)
            printed = heard
        left = _REPORT_INTERVAL if end is None else end - time.monotonic()
        if left <= 0:
            return
        time.sleep(min(left, _REPORT_INTERVAL))


def _row(daemon: _Daemon, settings: Settings) -> dict[str, object]:
    row = {"station_id": daemon.number, "interface": daemon.interface}
    try:
        status = fetch(settings, "/v1/status")
        objects = fetch(settings, "/v1/objects")
    except UnreachableError:
        return row | {"state": "stopped", "frames_sent": None, "frames_received": None, "hears": []}
    return row | {
        "state": status["radios"][0]["state"],
        "frames_sent": status["frames_sent"],
        "frames_received": status["frames_received"],
        "hears": sorted({each["station_id"] for each in objects if each["radio"] and each["station_id"]}),
    }
