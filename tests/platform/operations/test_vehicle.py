"""Congestion control, signals and the address, through a real daemon."""

import itertools
import os
import socket

import pytest

from noroshi.wire.dissect import dissect
from noroshi_tools.captures.files import read_records
from support.daemon import eventually
from support.frames import read_pcap, shb
from support.needs import ROOT
from support.waiting import paused


def test_congestion_control_gates_what_the_daemon_sends(daemons, tmp_path):
    station = daemons.run("--record", tmp_path / "air.pcap")
    results = [station.send(port=5000, payload=f"{number:02x}") for number in range(60)]
    assert "queued" in results
    eventually(lambda: not any(station.status()["radios"][0]["queued"].values()))
    station.stop()
    records = list(read_records(tmp_path / "air.pcap"))
    segments = [dissect(record.data).segment for record in records]
    assert [each.payload[0] for each in segments if each.port == 5000] == list(range(60))
    assert records[-1].time - records[0].time > 0.024 * (len(records) - 2)


def test_frames_heard_make_the_channel_busy_and_widen_the_gap(daemons, tmp_path):
    (tmp_path / "station.toml").write_text('[access]\ncongestion_control = "reactive"\nrate = 3')
    station, peer = daemons.run_on_udp("-c", tmp_path / "station.toml")
    frame = shb(7, 5000, bytes(1300))

    def radio_after_more_load():
        for _ in range(20):
            peer.send(frame)
        return station.status()["radios"][0]

    eventually(lambda: radio_after_more_load()["gap"] == 1)
    eventually(lambda: station.status()["radios"][0]["gap"] == 0.05)
    assert station.status()["radios"][0]["busy_ratio_from"] == "airtime"


def cams(peer):
    messages = (dissect(peer.recv(2000)).message for _ in range(50))
    return (message.body for message in messages if message)


def test_signals_from_the_api_reach_the_air_and_go_stale(daemons):
    station, peer = daemons.run_on_udp()
    reply = station.request("POST", "/v1/vehicle", {"speed": 7.5, "high_beam": True, "valid_for": 3})
    assert reply == (200, {"speed": 7.5, "high_beam": True})
    cam = next(cam for cam in cams(peer) if cam.speed and cam.low_frequency)
    assert (cam.speed, cam.low_frequency.lights) == (7.5, ("high_beam",))
    assert next(cam for cam in cams(peer) if cam.speed != 7.5).speed == 0
    assert station.status()["vehicle"] == {}


def test_bad_signals_and_addresses_are_refused(daemons):
    station = daemons.run()
    for path, body, words in (
        ("vehicle", {"sped": 1}, "did you mean 'speed'"),
        ("vehicle", {"speed": "fast"}, "must be a number"),
        ("vehicle", {"siren": True, "valid_for": 0}, "valid_for"),
        ("vehicle", "[]", "object"),
        ("address", {"mac": "ff:ff:ff:ff:ff:ff"}, "multicast"),
        ("address", {"mac": "00:00:00:00:00:00"}, "no card accepts"),
        ("address", {"mac": 5}, "not a MAC address"),
    ):
        status, reply = station.request("POST", f"/v1/{path}", body)
        assert (status, words in reply["error"]) == (400, True), reply


def test_the_address_changes_while_running(daemons, tmp_path):
    station = daemons.run("--record", tmp_path / "air.pcap")
    addresses = []
    for body in ({"mac": "02:00:00:00:00:aa"}, None):
        addresses.append(station.request("POST", "/v1/address", body)[1]["address"])
        sent = station.status()["frames_sent"]
        eventually(lambda sent=sent: station.status()["frames_sent"] > sent)
    packets = [dissect(frame) for frame in read_pcap(tmp_path / "air.pcap")]
    used = [
        address for address, _ in itertools.groupby(parts.packet.source.address.hex() for parts in packets)
    ]
    assert used[-2:] == addresses == ["14000200000000aa", station.status()["address"]]
    for parts in packets:
        assert parts.ethernet.source == parts.packet.source.address[2:]


def test_a_missing_can_bus_is_reported_and_does_not_stop_the_station(veth, daemons):
    station = daemons.run("-c", ROOT / "tests/support/can.toml")
    eventually(lambda: station.status()["can"]["error"] and station.status()["frames_sent"])
    assert station.log.count("Cannot read CAN socketcan:vcan0") == 1


def test_the_watchdog_is_fed_only_while_the_loop_runs(daemons, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0noroshi-test-{os.getpid()}")
        manager.settimeout(20)
        station = daemons.run(
            env=os.environ | {"NOTIFY_SOCKET": f"@noroshi-test-{os.getpid()}", "WATCHDOG_USEC": "400000"}
        )
        assert manager.recv(200) == b"READY=1"
        assert manager.recv(200).startswith(b"WATCHDOG=1\nSTATUS=")
        with paused(station.process):
            manager.settimeout(0.5)
            with pytest.raises(TimeoutError):
                list(iter(lambda: manager.recv(200), None))
        manager.settimeout(20)
        assert manager.recv(200) == b"WATCHDOG=1\nSTATUS=On the air; 0 stations known"
        station.process.terminate()
        assert b"STOPPING=1" in iter(lambda: manager.recv(200), None)
        assert station.process.wait(20) == 0
