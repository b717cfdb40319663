"""The commands that ask a running station, and what every command makes of bad input."""

import socket

import pytest

from support.daemon import HERE, as_json, eventually, noroshi, refusal
from support.frames import TOKYO, cam, east
from support.ports import reserved_port


def test_status_and_neighbours(daemons):
    station, peer = daemons.run_on_udp("--station-id", 5)
    for frame in (cam(8, east(0, 300), speed=2.0), cam(7, east(120)), b"short"):
        peer.send(frame)
    eventually(lambda: station.status()["frames_received"] == 3)
    at = ("--listen", station.address)
    assert as_json("status", *at)["position"]["lat"] == TOKYO.lat
    assert "1 truncated: the frame ends" in noroshi("status", *at).stdout
    _, first, second = noroshi("neighbours", *at).stdout.splitlines()
    assert "120 m at 90°" in first
    assert "300 m at 0°" in second
    assert [entry["station_id"] for entry in as_json("neighbours", *at, "--radius", 200)] == [7]


def test_no_station_is_a_failure_but_not_bad_input():
    assert "no station answers" in refusal("status", "--listen", f"127.0.0.1:{reserved_port()}", status=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--radio wifi:0", "ether:IFACE"),
        ("--radio virtual:../up", "letters"),
        ("--radio virtual:a", "named twice"),
        ("--radio udp:127.0.0.1:1", "peers"),
        ("--radio udp:127.0.0.1:99999,127.0.0.1:1", "HOST:PORT"),
        ("--radio ocb:nocard0", "no wireless card nocard0"),
        ("--radio ether:", "name a network interface"),
        ("--position fixed:139.7,35.7", "latitude"),
        ("--position fixed:nan,0", "not on Earth"),
        ("--position fixed:35", "LAT,LON"),
        ("--position here", "gpsd://HOST:PORT"),
        ("--role car", "obu, rsu"),
        ("--station-id x", "whole number"),
        ("--listen 8947", "HOST:PORT"),
        ("--listen 0.0.0.0:0", "token"),
        ("--map absent.osm", "no such file"),
        ("--record absent/air.pcap", "no such file"),
        ("--state-dir /dev/null/state", "not a directory"),
        ("-c absent.toml", "no such file"),
        ("--postion x", "--position"),
    ],
)
def test_bad_input_to_run_is_one_line_and_status_2(arguments, words):
    good = f"run --radio virtual:a --position {HERE} --listen 127.0.0.1:0"
    assert words in refusal(*good.split(), *arguments.split())


@pytest.mark.parametrize(
    "arguments",
    [
        "run",
        "rn",
        "decode",
        "demo --seconds nan",
        "demo --stations 1",
        "replay x",
        "hwsim --topology 1-9",
        "hwsim --radios 0",
    ],
)
def test_other_bad_input(arguments):
    assert refusal(*arguments.split()).startswith("noroshi: ")


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        assert "already in use" in refusal(
            "run", "--radio", "virtual:a", "--position", HERE, "--listen", listen
        )


@pytest.mark.parametrize("line", ['radio = "virtal:a"', 'position = "here"', 'api.token = "short"'])
def test_a_value_that_fails_only_in_use_is_still_named_with_its_line(tmp_path, line):
    others = {"radio": "--radio virtual:a", "position": f"--position {HERE}"}
    flags = [word for key, flag in others.items() if not line.startswith(key) for word in flag.split()]
    (tmp_path / "station.toml").write_text(f"version = 1\n{line}")
    assert "station.toml, line 2: " in refusal("run", "-c", tmp_path / "station.toml", *flags)
