import os
import subprocess
import sys

import pytest
from typer.main import get_command

from noroshi_tools.cli import launch
from noroshi_tools.cli.app import app
from support.daemon import refusal

FLAGS = [flag for each in get_command(app).commands["run"].params for flag in each.opts]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        [word for flag in FLAGS for word in (flag, flag.strip("-").upper())],
        ["--radio", "a", "--role", "obu", "--radio", "b", "--role", "rsu"],
        ["--station-id", "-1", "--map", "--help", "--listen", "", "-c", ""],
    ],
)
def test_the_quick_way_to_start_reads_what_typer_reads(monkeypatch, arguments):
    started = []
    monkeypatch.setattr(launch, "run_station", lambda *given: started.append(given))
    app(["run", *arguments], standalone_mode=False)
    assert started == [launch.read_plain_run(["run", *arguments])]


def test_other_forms_are_left_to_typer():
    assert "--rol" in refusal("run", "--rol", "rsu")
    assert "requires an argument" in refusal("run", "--role")
    assert refusal("run", "--role=pole") == refusal("run", "--role", "pole")


@pytest.mark.daemon
def test_a_station_imports_only_what_its_config_uses():
    flags = "--radio", f"virtual:imports{os.getpid()}", "--position", "fixed:35,139", "--listen", "off"
    command = [sys.executable, "-X", "importtime", "-m", "noroshi_tools", "run", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as station:
        lines = []
        for line in station.stderr:
            lines.append(line)
            if "Position fix" in line:
                station.terminate()
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert {"noroshi", "asyncio"} <= imported
    unused = "aiohttp aiomqtt can cantools prometheus_client pynmea2 pyroute2 rich scapy serial typer"
    assert imported & set(unused.split()) == set()
