"""Users' services in a real daemon: loading, settings, status, events, stored state and faults."""

import json
import shutil
import sys

import pytest

from noroshi_platform.config.file import load_settings, naming_lines
from noroshi_platform.daemon.plugins import load_services
from noroshi_platform.errors import UserError
from support.daemon import as_json, eventually, noroshi, refusal
from support.frames import cam
from support.needs import ROOT

FAULTY = """
import sys
from noroshi import Service

class Faulty(Service):
    ports = (2001,)

    def start(self):
        self.every(0.05, sys.exit)

    def on_delivered(self, event):
        raise KeyError("a bug")
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(ROOT / "examples/speed_watch.py", tmp_path)
    (tmp_path / "faulty.py").write_text(FAULTY)
    return tmp_path


def config(folder, text):
    (folder / "station.toml").write_text(text)
    return folder / "station.toml"


def load(folder, text):
    path = config(folder, text)
    settings = load_settings(path)
    with naming_lines(path, {}):
        return [service.__name__ for service in load_services(settings.services, settings.service)]


def test_the_example_counts_beside_a_faulty_service_and_goes_on_after_a_restart(folder, daemons):
    text = 'state_dir = "state"\nservices = [{}"speed_watch.py"]\n[service.speedwatch]\nlimit = 10\n'
    daemon, peer = daemons.run_on_udp("--config", config(folder, text.format('"faulty.py", ')))
    daemon.expects_tracebacks = True
    with daemon.stream("types=service") as events:
        for number, speed in ((1, 9.0), (2, 12.0), (3, 20.0)):
            peer.send(cam(number, speed=speed))
        eventually(lambda: len(events) == 2)
    assert [(each["type"], each["service"], each["event"], each["data"]) for each in events] == [
        ("service", "speedwatch", "too_fast", {"station_id": 2, "speed": 12.0}),
        ("service", "speedwatch", "too_fast", {"station_id": 3, "speed": 20.0}),
    ]
    eventually(lambda: daemon.status()["services"]["faulty"]["faults"] > 3)
    status = as_json("status", "--listen", daemon.address)
    assert status["services"]["speedwatch"] == {"report": {"too_fast": 2}, "faults": 0}
    assert (status["frames_delivered"], status["drops"], set(daemon.objects())) == (3, {}, {1, 2, 3})
    assert peer.recv(2000), "the station still sends"
    assert "A fault in the service faulty" in daemon.log and "A fault in Noroshi" not in daemon.log

    stored = folder / "state/service-speedwatch.json"
    eventually(lambda: stored.exists() and json.loads(stored.read_text()) == {"version": 1, "state": 2})
    daemon.process.kill()
    daemon.process.wait()

    again, peer = daemons.run_on_udp("--config", config(folder, text.format("")))
    peer.send(cam(4, speed=30.0))
    eventually(lambda: again.status()["services"] == {"speedwatch": {"report": {"too_fast": 3}, "faults": 0}})
    again.stop()
    assert json.loads(stored.read_text())["state"] == 3


def test_no_stored_state_is_lost_to_damage_a_later_release_or_a_service_taken_out(folder, daemons):
    (folder / "keep.py").write_text(
        "from noroshi import Service\nclass Later(Service):\n"
        "    def start(self):\n        self.store_state(1)\n"
    )
    (folder / "state").mkdir()
    files = {
        "speedwatch": '{"version": 1, "sta',
        "later": '{"version": 2}',
        "gone": '{"version":1,"state":5}',
    }
    for name, text in files.items():
        (folder / f"state/service-{name}.json").write_text(text)
    daemon = daemons.run(
        "--config", config(folder, 'state_dir = "state"\nservices = ["speed_watch.py", "keep.py"]')
    )
    assert daemon.status()["services"]["speedwatch"] == {"report": {"too_fast": 0}, "faults": 0}
    daemon.stop()
    assert sorted(path.read_text() for path in folder.glob("state/service-*")) == sorted(files.values())


def test_a_bad_service_keeps_the_station_from_starting_and_the_doctor_says_why(folder):
    path = config(folder, 'services = "speed_watch.py"\n[service.speedwatch]\nlimit = "fast"')
    flags = "--config", path, "--radio", "virtual:test", "--position", "fixed:35.7,139.7"
    words = "line 3: service.speedwatch.limit must be a number"
    assert words in refusal("run", *flags, "--listen", "off")
    assert words in noroshi("doctor", *flags).stdout


def test_each_form_of_entry_is_loaded(folder):
    (folder / "city_pilot").mkdir()
    shutil.copy(folder / "speed_watch.py", folder / "city_pilot/watch.py")
    (folder / "both.py").write_text(
        f"{FAULTY}\nclass Other(Service): pass\nfrom speed_watch import SpeedWatch"
    )
    entries = ["both.py", "both.py:SpeedWatch", "city_pilot.watch:SpeedWatch", f"{folder}/faulty.py : Faulty"]
    expected = ["Faulty", "Other", "SpeedWatch", "SpeedWatch", "Faulty"]
    assert load(folder, f"services = {json.dumps(entries)}") == expected


@pytest.mark.parametrize(
    ("entry", "source", "words"),
    [
        ("missing.py", "", "there is no Python file"),
        ("no_such_package.module:Class", "", "there is no module no_such_package;"),
        ("faulty.py:Fualty", "", "no class Fualty derived from noroshi.Service; did you mean 'Faulty'"),
        ("bad.py", "x = 1", "has no class derived from noroshi.Service"),
        ("bad.py", "x = 1\ndef (", "bad.py, line 2: invalid syntax"),
        ("bad.py", "import no_such_library", "bad.py, line 1, in <module>: ModuleNotFoundError"),
        ("bad:Class", "import no_such_library", "bad.py, line 1, in <module>: ModuleNotFoundError"),
        ("bad.py", "import sys\nsys.exit('stop\\n')", "bad.py, line 2, in <module>: SystemExit: stop\\n"),
        ("bad.py", FAULTY.replace("(2001,)", "2001"), "Faulty.ports must be a tuple"),
    ],
)
def test_a_bad_entry_is_one_line_that_names_its_place(folder, entry, source, words):
    (folder / "bad.py").write_text(source)
    with pytest.raises(UserError) as refused:
        load(folder, f'role = "rsu"\nservices = ["{entry}"]')
    assert "station.toml, line 2: " in str(refused.value) and words in str(refused.value)


def test_settings_for_no_service_are_refused(folder):
    with pytest.raises(UserError, match=r"line 3: there is no service 'ping'; the services are faulty"):
        load(folder, 'services = ["faulty.py"]\n\n[service.ping]\na = 1')


@pytest.mark.parametrize(
    ("body", "warnings"),
    [
        (
            "def on_mesage(self, message, event): pass",
            ["Odd.on_mesage means nothing to the station; did you mean 'on_message'?"],
        ),
        (
            "message_type = ('cam',)",
            ["Odd.message_type means nothing to the station; did you mean 'message_types'?"],
        ),
        ("def on_start(self): pass", ["Odd.on_start is never called; did you mean 'start'?"]),
        ("ports = (5000,)", ["Odd has ports, but no on_delivered to take them"]),
        ("def on_fix(self): pass", ["Odd.on_fix cannot be called as on_fix(self, fix)"]),
        ("started = reports = port = 0", []),
    ],
)
def test_a_likely_slip_is_warned_of_and_the_service_still_loads(folder, caplog, body, warnings):
    (folder / "odd.py").write_text(f"from noroshi import Service\nclass Odd(Service):\n    {body}")
    assert load(folder, 'services = ["odd.py", "speed_watch.py"]') == ["Odd", "SpeedWatch"]
    assert caplog.messages == warnings
