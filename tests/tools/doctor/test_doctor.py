import json
import socket
import threading
from datetime import UTC, datetime

import pytest

from noroshi_tools.doctor import command as doctor_command
from noroshi_tools.doctor import position
from support.daemon import HERE, noroshi
from support.namespace import ip
from support.ports import reserved_port


@pytest.fixture
def doctor(tmp_path):
    def doctor(*arguments, config='radio = "virtual:a"'):
        (tmp_path / "station.toml").write_text(config)
        result = noroshi("doctor", "--json", "-c", tmp_path / "station.toml", *arguments)
        report = json.loads(result.stdout)
        assert (report["ok"], result.stderr) == (result.returncode == 0, "")
        return result.returncode, {each["check"]: each for each in report["checks"]}

    return doctor


def test_a_healthy_station_passes_and_is_told_that_it_has_no_certificates(doctor):
    status, checks = doctor("--position", HERE)
    states = {name: check["state"] for name, check in checks.items()}
    assert (status, states) == (
        0,
        dict.fromkeys(("config", "radio", "position", "clock"), "ok") | {"certificates": "warning"},
    )


@pytest.mark.parametrize(
    "config", ["raido = 1", 'radio = "wifi:0"', 'radio = "virtual:a"\nmap = "absent.osm"']
)
def test_a_fault_in_the_config_is_status_2(doctor, config):
    status, checks = doctor("--position", HERE, config=config)
    assert (status, checks["config"]["state"]) == (2, "failed")


def test_each_fault_comes_with_its_fix(veth, doctor):
    ip("link set va down")
    for radio, fix in (
        ("ether:va", "ip link set va up"),
        ("ether:vc", "name one of"),
        ("ocb:wlan0", "plug it in"),
    ):
        status, checks = doctor("--radio", radio, "--position", f"gpsd://127.0.0.1:{reserved_port()}")
        assert (status, checks["radio"]["state"], checks["gpsd"]["state"]) == (1, "failed", "failed")
        assert fix in checks["radio"]["fix"]
        assert "enable --now gpsd" in checks["gpsd"]["fix"]
    assert "Fix: run: ip link" in noroshi("doctor", "--radio", "ether:va", "--position", HERE).stdout


@pytest.mark.parametrize(
    ("report", "check", "state", "words"),
    [
        ({"class": "VERSION"}, "gpsd", "failed", "any receiver"),
        ({"mode": 1}, "gpsd", "failed", "no fix"),
        ({"time": "now"}, "clock", "ok", "agrees"),
        ({"time": "2024-01-01T00:00:00Z"}, "clock", "warning", "from GNSS time"),
    ],
)
def test_what_gpsd_says_is_judged(doctor, monkeypatch, report, check, state, words):
    if state == "failed":
        # A forked command then does not sit out the whole wait for a fix.
        monkeypatch.setattr(position, "_FIX_TIMEOUT", 1.0)

    def serve():
        with server.accept()[0] as connection:
            time = {"time": datetime.now(UTC).isoformat()} if report.get("time") == "now" else {}
            connection.sendall(
                json.dumps({"class": "TPV", "mode": 3, "lat": 1, "lon": 2} | report | time).encode() + b"\n"
            )
            while connection.recv(100):
                pass

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        finding = doctor("--position", f"gpsd://127.0.0.1:{server.getsockname()[1]}")[1][check]
    assert (finding["state"], words in finding["detail"]) == (state, True), finding


@pytest.mark.parametrize(
    ("lines", "check"),
    [
        ('listen = "[::2]:8947"\napi.token = "0123456789abcdef"', "api"),
        ('record = "identity.json"', "files"),
        ('record = "absent/air.pcap"', "files"),
    ],
)
def test_what_would_stop_the_station_from_starting_fails(veth, doctor, tmp_path, lines, check):
    (tmp_path / "identity.json").write_text("{")
    status, checks = doctor("--position", HERE, config=f'radio = "virtual:a"\n{lines}')
    assert (status, checks[check]["state"]) == (1, "failed")


def test_a_damaged_identity_is_only_a_warning(doctor, tmp_path):
    (tmp_path / "identity.json").write_text("{")
    status, checks = doctor("--position", HERE, config='radio = "virtual:a"\nstate_dir = "."')
    assert (status, checks["files"]["state"]) == (0, "warning")


def test_the_services_token_is_taken_from_its_environment_file(monkeypatch, tmp_path):
    monkeypatch.setattr(doctor_command, "SERVICE_CONFIG", tmp_path / "station.toml")
    monkeypatch.setattr(doctor_command, "SERVICE_ENVIRONMENT", tmp_path / "environment")
    monkeypatch.setattr("logging.disable", lambda: None)
    (tmp_path / "station.toml").write_text(f'radio = "virtual:a"\nposition = "{HERE}"\nlisten = "0.0.0.0:0"')
    assert doctor_command.run_doctor(None, {}, as_json=True) == 2
    (tmp_path / "environment").write_text('NOROSHI_TOKEN="0123456789abcdef"\n')
    assert doctor_command.run_doctor(None, {}, as_json=True) == 0
