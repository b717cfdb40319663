import json
import signal
from random import Random

import pytest

from support import tshark
from support.daemon import HERE, eventually, noroshi, refusal
from support.frames import beacon, cam, east, one_of_each_message, read_pcap, signed
from support.namespace import ip
from support.needs import data
from support.ports import reserved_port


def test_real_cars_on_a_veth_appear_though_their_timestamps_are_years_old(veth, daemons):
    station = daemons.run(radio="ether:va")
    for name in ("car_signed_cam_2024.pcapng", "golf8_signed_cam.pcap", "cohda_radiotap_cam.pcap"):
        assert (
            noroshi("replay", data(f"captures/{name}"), "--radio", "ether:vb", "--speed", 100).returncode == 0
        )
    eventually(lambda: station.status()["messages"] == {"cam": 13})
    cars = {
        number: (car["lat"], car["lon"], car["source"], car["trust"])
        for number, car in station.objects().items()
    }
    assert cars == {
        469130859: (48.8411645, 9.1642199, "cam", "untrusted"),
        1289795728: (52.4626, 10.7219713, "cam", "untrusted"),
        2624309139: (53.5505166, 9.9353789, "cam", "unsigned"),
    }


def test_a_geobroadcast_crosses_a_chain_of_five_daemons(daemons, tmp_path):
    ports = [reserved_port() for _ in range(5)]
    chain = []
    for index, port in enumerate(ports):
        peers = [ports[other] for other in (index - 1, index + 1) if 0 <= other < 5]
        radio = "udp:" + ",".join(f"127.0.0.1:{each}" for each in (port, *peers))
        at = east(400 * index)
        record = tmp_path / f"{index}.pcap"
        chain.append(daemons.run("--record", record, radio=radio, position=f"fixed:{at.lat},{at.lon}"))
    eventually(lambda: [len(station.objects()) for station in chain] == [1, 2, 2, 2, 1])
    streams = [daemons.enter_context(station.stream("types=data")) for station in chain]
    centre = east(1400)
    chain[0].send(
        port=5000, payload="01", transport="gbc", area={"lat": centre.lat, "lon": centre.lon, "radius": 300}
    )
    eventually(lambda: chain[3].status()["drops"].get("duplicate") and streams[4])
    assert [len(events) for events in streams] == [0, 0, 0, 1, 1]
    assert streams[4][0]["geonet"]["hops_left"] == 7

    assert (
        chain[0].send(port=5000, payload="02", transport="guc", destination=chain[4].status()["address"])
        == "locating"
    )
    eventually(lambda: len(streams[4]) == 2)
    for station in chain:
        station.stop()
    tshark.assert_clean(tmp_path / "2.pcap")


def test_a_station_with_two_radios_relays_from_one_to_the_other(daemons):
    left, right = daemons.run(radio="virtual:left"), daemons.run(radio="virtual:right")
    middle = daemons.run("--radio", "virtual:left", radio="virtual:right")
    with right.stream("types=data") as events:
        left.send(port=5000, payload="01", transport="tsb")
        assert eventually(lambda: events)[0]["geonet"]["hops_left"] == 9
    assert [radio["frames_sent"] > 0 for radio in middle.status()["radios"]] == [True, True]


def test_no_frame_stops_the_daemon(daemons):
    station, peer = daemons.run_on_udp()
    random = Random(1)
    frames = [b"", bytes(60_000), cam(1) + bytes(9000)]
    for frame in [wrap(each) for each in one_of_each_message().values() for wrap in (bytes, signed)]:
        frames += [frame[:length] for length in range(0, len(frame), 3)]
        frames += [
            bytes(random.randrange(256) if random.random() < 0.03 else x for x in frame) for _ in range(100)
        ]
    for start in range(0, len(frames), 50):
        for frame in frames[start : start + 50]:
            peer.send(frame)
        eventually(lambda start=start: station.status()["frames_received"] == min(start + 50, len(frames)))
    status = station.status()
    assert status["frames_delivered"] + sum(status["drops"].values()) == len(frames)
    assert {"truncated", "oversized", "bad_header", "bad_envelope", "bad_message"} <= status["drops"].keys()
    assert "internal_error" not in status["drops"]
    assert station.log.count("(truncated)") == 1
    peer.send(cam(4242))
    eventually(lambda: 4242 in station.objects())


@pytest.mark.parametrize("fault", ["link set va down", "link set vb down", "link del va"])
def test_a_radio_that_is_down_is_an_error_and_comes_back(veth, daemons, fault):
    station = daemons.run(radio="ether:va")
    eventually(lambda: station.status()["frames_sent"])
    ip(fault)
    eventually(lambda: station.status()["radios"][0]["state"] == "down")
    sent = station.status()["frames_sent"]
    code, reply = station.request("POST", "/v1/send", {"port": 5000, "payload": "00"})
    assert (code, reply["reason"]) == (503, "radio_down")
    eventually(lambda: station.status()["unsent"]["radio_down"] > 1)
    assert station.status()["frames_sent"] == sent
    assert "Radio ether:va is down" in station.log

    if "del" in fault:
        ip("link add name va type veth peer name vb")
    ip("link set va up", "link set vb up")
    other = daemons.run(radio="ether:vb")
    eventually(lambda: other.objects() and station.objects())
    assert station.status()["radios"][0]["state"] == "up"


def test_a_missing_radio_is_refused(veth):
    assert "no such device; this machine has lo" in refusal(
        "run", "--radio", "ether:wlan9", "--position", HERE
    )


def test_a_station_that_hears_itself_keeps_its_address(veth, daemons):
    station = daemons.run(radio="ether:lo")
    address = station.status()["address"]
    eventually(lambda: station.status()["drops"].get("own_packet", 0) > 1)
    assert (station.status()["address"], station.objects()) == (address, {})


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_shutdown_is_clean(daemons, tmp_path, number):
    station = daemons.run("--record", tmp_path / "air.pcap")
    eventually(lambda: station.status()["frames_sent"])
    with station.stream():
        station.process.send_signal(number)
        assert station.process.wait(10) == 0
    assert f"Stopped after sending {len(read_pcap(tmp_path / 'air.pcap'))} frames" in station.log
    assert not list(tmp_path.glob("noroshi-*/test/*"))


def test_a_killed_stations_socket_is_cleared_from_a_virtual_channel(daemons, tmp_path):
    doomed, survivor = daemons.run(), daemons.run()
    eventually(doomed.objects)
    doomed.process.kill()
    eventually(lambda: len(list(tmp_path.glob("noroshi-*/test/*"))) == 1)
    assert survivor.status()["radios"][0]["state"] == "up"


def test_the_state_directory_keeps_the_identity(daemons, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    first, peer = daemons.run_on_udp(*state)
    assert "another station" in refusal(
        "run", "--radio", "virtual:a", "--position", HERE, "--listen", "off", *state
    )
    original = first.status()["address"]
    peer.send(beacon(0, mac=bytes.fromhex(original[4:]).hex(":")))
    eventually(lambda: first.status()["address"] != original)
    before = first.status()
    first.stop()
    after = daemons.run(*state).status()
    assert (after["station_id"], after["address"]) == (before["station_id"], before["address"])


def test_an_identity_of_version_1_is_read(daemons, tmp_path):
    stored = {"version": 1, "station_id": 77, "mac": "02:00:00:00:00:4d"}
    (tmp_path / "identity.json").write_text(json.dumps(stored))
    station = daemons.run("--state-dir", tmp_path)
    assert (station.status()["station_id"], station.status()["address"]) == (77, "140002000000004d")


def test_a_config_file_and_an_nmea_log_drive_the_station(daemons, tmp_path):
    lines = data("gnss/drive_brittany_west_10hz.nmea").read_text().splitlines()
    (tmp_path / "drive.nmea").write_text("\n".join(lines[8000:8100]))
    (tmp_path / "obu.toml").write_text(
        'station_id = 9\nradio = "virtual:test"\nposition = "nmea:drive.nmea"\nlisten = "127.0.0.1:0"\n'
        '[vehicle]\ntype = "bus"\nlength = 11'
    )
    observer, bus = daemons.run(), daemons.launch("run", "-c", tmp_path / "obu.toml")
    eventually(lambda: bus.status()["position_source"]["error"] == "the file has ended")
    assert bus.status()["position"] is None
    assert bus.request("POST", "/v1/send", {"port": 1, "payload": ""})[1]["reason"] == "no_position"
    seen = observer.objects()[9]
    assert (seen["station_type"], seen["length"], round(seen["lon"], 1)) == ("bus", 11, -3.5)
