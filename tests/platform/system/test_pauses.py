"""Real daemons that are stopped for a while, and slow receivers."""

import asyncio
import json
import os
import socket
import time
import tty
from datetime import UTC, datetime

import pytest

from noroshi_platform.inputs.can import can_bus
from noroshi_platform.inputs.position.gpsd import MAX_FIX_WAIT
from noroshi_platform.inputs.position.nmea import NmeaFile
from noroshi_platform.inputs.position.nmea_log import read_nmea
from noroshi_platform.radios.backlog import MAX_WAIT
from noroshi_platform.radios.packet_socket import open_packet_socket
from noroshi_platform.radios.virtual import VirtualRadio
from support.daemon import eventually
from support.floods import warning
from support.frames import cam
from support.needs import ROOT
from support.waiting import outlast, paused


def test_frames_from_a_pause_are_counted_and_only_the_last_moments_are_taken(veth, daemons):
    on_udp, peer = daemons.run_on_udp()
    on_ether = daemons.run(radio="ether:va")
    on_virtual = daemons.run()
    stations = on_udp, on_ether, on_virtual
    air = daemons.enter_context(open_packet_socket("vb", 0))
    old = [cam(1), warning(2)] * 50
    recent = warning(3)

    async def scenario():
        known, newcomer = VirtualRadio("test"), VirtualRadio("test")
        await known.open()
        known.send(cam(4))
        eventually(on_virtual.objects)
        with paused(*(station.process for station in stations)):
            await newcomer.open()
            for frame in old:
                peer.send(frame)
                air.send(frame)
                (known if frame is old[0] else newcomer).send(frame)
            outlast(MAX_WAIT)
            for send in (peer.send, air.send, known.send):
                send(recent)
        await known.close()
        await newcomer.close()

    asyncio.run(scenario())
    for station in stations:
        (hazard,) = eventually(lambda station=station: station.get("/v1/hazards"))
        eventually(lambda station=station: station.status()["drops"] == {"expired": 100})
        assert hazard["id"].startswith("3-")
        assert 1 not in station.objects()


def tpv(lat, when=None, **more):
    stamp = {"time": datetime.fromtimestamp(when, UTC).isoformat()} if when else {}
    return json.dumps({"class": "TPV", "mode": 3, "lat": lat, "lon": 139.7} | stamp | more).encode() + b"\n"


def rmc(second, lat_minutes):
    return f"$GPRMC,1200{second:05.2f},A,35{lat_minutes:07.4f},N,13942.0000,E,40.0,0.0,010126,,\n"


def test_neither_old_reports_nor_a_blind_receiver_replace_a_slow_receivers_fix(daemons, tmp_path):
    (tmp_path / "station.toml").write_text("[gnss]\nfix_timeout = 60")
    server = daemons.enter_context(socket.create_server(("127.0.0.1", 0)))
    station = daemons.run(
        "-c", tmp_path / "station.toml", position=f"gpsd://127.0.0.1:{server.getsockname()[1]}"
    )
    gpsd = daemons.enter_context(server.accept()[0])

    def position():
        return (station.status()["position"] or {}).get("lat")

    eventually(lambda: gpsd.sendall(tpv(35.0, time.time(), device="slow")) or position())
    with paused(station.process):
        began = time.time()
        gpsd.sendall(tpv(35.1) * 500)
        outlast(MAX_FIX_WAIT, margin=0.5)
    # This one was held up in gpsd itself, and only its time shows that.
    for _ in range(8):
        assert position() == 35.0
        time.sleep(0.1)
        gpsd.sendall(tpv(35.2, began))
    gpsd.sendall(tpv(0, device="blind", mode=1))
    eventually(lambda: gpsd.sendall(tpv(35.3, time.time())) or position() == 35.3)
    assert "No position fix:" not in station.log


def test_an_nmea_log_goes_on_during_a_pause(tmp_path):
    (path := tmp_path / "drive.nmea").write_text("".join(rmc(step / 10, step) for step in range(50)))
    steps = []

    def report(fix):
        steps.append(round((fix.position.lat - 35) * 60))
        if len(steps) == 2:
            raise EOFError
        time.sleep(1.5)

    with pytest.raises(EOFError):
        asyncio.run(NmeaFile(str(path)).run(report))
    assert steps[1] - steps[0] >= 5


def test_a_slow_log_gives_one_fix_from_its_first_report_on(daemons, tmp_path):
    (path := tmp_path / "drive.nmea").write_text("".join(rmc(3.5 * step, step / 100) for step in range(15)))
    station = daemons.run(position=f"nmea:{path}")
    eventually(lambda: (place := station.status()["position"]) and place["lat"] > 35 + 0.005 / 60)
    assert station.log.count("Position fix at") == 1 and "No position fix" not in station.log


def test_accuracy_alone_between_a_slow_receivers_positions_is_no_loss_of_the_fix(tmp_path):
    accuracy = "$GPGST,120001.00,1.2,2.0,1.5,30.0,1.0,1.0,3.0\n"
    (path := tmp_path / "drive.nmea").write_text(rmc(0, 1) + accuracy + rmc(2, 2) + rmc(12, 3))
    assert [(at, fix is not None) for at, fix in read_nmea(path)] == [(0, True), (2, True), (12, True)]


def test_can_frames_from_a_pause_are_not_signals(daemons, tmp_path):
    """On a serial adapter, whose buffer is the terminal's."""
    adapter, device = os.openpty()
    tty.setraw(device)
    daemons.callback(os.close, adapter)
    daemons.callback(os.close, device)
    (tmp_path / "station.toml").write_text(
        f'[vehicle]\nsignal_timeout = 60\n[can]\ninterface = "slcan"\nchannel = "{os.ttyname(device)}"\n'
        f'dbc = "{ROOT}/tests/support/car.dbc"\nsignals = [{{name = "speed", signal = "VehicleSpeed"}}]'
    )
    station = daemons.run("-c", tmp_path / "station.toml")

    def send(metres_a_second):
        data = (metres_a_second * 360).to_bytes(2, "little") + bytes(6)
        os.write(adapter, f"t1008{data.hex()}\r".encode())

    def speed():
        return round(station.status()["vehicle"].get("speed", 0))

    eventually(lambda: send(10) or speed() == 10)
    with paused(station.process):
        for _ in range(100):
            send(20)
        outlast(can_bus._MAX_WAIT)
    eventually(lambda: "older frames are dropped" in station.log)
    assert speed() == 10
    eventually(lambda: send(30) or speed() == 30)
