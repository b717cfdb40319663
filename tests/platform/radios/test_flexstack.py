"""Noroshi and a live FlexStack process, on the two ends of a veth."""

import json
import socket
import subprocess

import pytest

from noroshi.geo import Position, distance
from support import tshark
from support.daemon import eventually, noroshi
from support.frames import TOKYO, TRAILER_SIZE, east
from support.needs import ROOT, flexstack_python

MAC = "02000000bb01"
THERE = east(100)


class Peer:
    def __init__(self, stack, output, mode):
        script = ROOT / "tests" / "support" / "flexstack_peer.py"
        command = [flexstack_python(), "-I", script, "vb", MAC, str(THERE.lat), str(THERE.lon), mode]
        self._output = output
        with output.open("w") as file:
            self._process = stack.enter_context(subprocess.Popen(command, stdin=-1, stdout=file, stderr=file))
        stack.callback(self._process.kill)
        eventually(lambda: self.events() or self._process.poll(), timeout=60)
        assert self.events(), output.read_text()

    def events(self):
        lines = self._output.read_text().splitlines()
        return [json.loads(line.partition("event ")[2]) for line in lines if "event " in line]

    def payloads(self):
        return [event["payload"] for event in self.events() if "payload" in event]

    def send(self, **order):
        self._process.stdin.write(json.dumps(order).encode() + b"\n")
        self._process.stdin.flush()


@pytest.fixture
def peer(veth, daemons, tmp_path):
    return lambda mode="quiet": Peer(daemons, tmp_path / "flexstack.log", mode)


def test_cams_and_geobroadcasts_go_both_ways(peer, daemons, tmp_path):
    flexstack = peer("cams")
    station = daemons.run("--station-id", 1001, "--record", tmp_path / "air.pcap", radio="ether:va")
    seen = eventually(lambda: station.objects().get(2001))
    assert (seen["lon"], seen["speed"], seen["heading"]) == (pytest.approx(THERE.lon, abs=2e-7), 5.0, 90.0)
    eventually(lambda: {"cam": 1001, "lat": 357056000, "lon": 1397081000} in flexstack.events())

    with station.stream("types=data") as events:
        station.send(
            port=5000, payload="0a", transport="gbc", area={"lat": TOKYO.lat, "lon": TOKYO.lon, "radius": 500}
        )
        eventually(lambda: station.status()["drops"].get("own_packet"))
        flexstack.send(payload="0b", centre=TOKYO.to_wire(), radius=500)
        eventually(lambda: events and station.status()["packets_relayed"])
    # FlexStack ignores the length field, so it hands the trailer to its application too.
    assert [(each[:2], len(each) // 2) for each in flexstack.payloads()] == [("0a", 1 + TRAILER_SIZE)]
    assert [(event["geonet"]["type"], event["payload"]) for event in events] == [("gbc", "0b")]


def test_flexstack_repeats_our_trailer_and_no_station_is_misled(peer, daemons, tmp_path):
    flexstack, record = peer(), tmp_path / "air.pcap"
    sender = daemons.run("--record", record, radio="ether:va")
    # This one hears only what FlexStack sends, which stands between the two.
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(0x8947)) as wire:
        wire.bind(("va", 0))
        wire.settimeout(20)
        beyond, link = daemons.run_on_udp(position=f"fixed:{east(900).lat},{east(900).lon}")
        area = {"lat": THERE.lat, "lon": THERE.lon, "radius": 900}
        with beyond.stream("types=data") as events:
            for payload in ("0a", "0b"):
                sender.send(port=5000, payload=payload, area=area)
                repeat = next(
                    frame for frame in iter(lambda: wire.recv(2000), b"") if frame[6:12].hex() == MAC
                )
                link.send(repeat), link.send(repeat)
            eventually(lambda: beyond.status()["drops"] == {"duplicate": 2} and len(events) == 2)
    assert (
        [each[:2] for each in flexstack.payloads()] == [event["payload"] for event in events] == ["0a", "0b"]
    )
    (known,) = beyond.get("/v1/objects")
    assert known["radio"] is None
    assert distance(Position(known["lat"], known["lon"]), TOKYO) < 0.1
    status = eventually(lambda: (status := sender.status())["drops"].get("own_packet") == 2 and status)
    assert (status["packets_relayed"], status["take_overs"], sender.get("/v1/objects")) == (0, 0, [])
    sender.stop()
    tshark.assert_clean(record)
    frames = map(json.loads, noroshi("decode", record, "--json").stdout.splitlines())
    assert [each["trailer"]["stale"] for each in frames if each["trailer"]] == [False, True] * 2


def test_we_locate_flexstack_and_unicast_to_it(peer, daemons):
    flexstack, station = peer(), daemons.run(radio="ether:va")
    assert station.send(port=5000, payload="0c", transport="guc", destination="9400" + MAC) == "locating"
    assert eventually(flexstack.payloads) == ["0c"]


def test_flexstack_locates_us_and_unicasts_to_us(peer, daemons, tmp_path):
    (tmp_path / "quiet.toml").write_text("[cam]\nenabled = false\n[geonet]\nbeacon_interval = 60")
    station = daemons.run("-c", tmp_path / "quiet.toml", "--record", tmp_path / "air.pcap", radio="ether:va")
    eventually(lambda: station.status()["frames_sent"])
    flexstack = peer()
    with station.stream("types=data") as events:
        flexstack.send(payload="0d", to=station.status()["address"][4:])
        assert eventually(lambda: events)[0]["payload"] == "0d"
    station.stop()
    rows = tshark.fields(tmp_path / "air.pcap", "geonw.ch.htype")
    assert [row["geonw.ch.htype"][0] for row in rows] == ["0x10", "0x60", "0x61", "0x20"]
