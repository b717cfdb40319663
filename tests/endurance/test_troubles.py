"""A stalled client, a full disk and a stepped clock harm nothing else in a real daemon."""

import os
import resource
import socket
import time
from datetime import datetime

import pytest

from support.daemon import eventually
from support.frames import read_pcap, shb

_UPGRADE = (
    b"GET /v1/stream HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
# The machine's own clock is not a test's to set.
_MOVABLE_CLOCK = """
import os, time
real = time.time
time.time = lambda: real() + os.stat(os.environ["CLOCK_STEP"]).st_mtime
"""
_SUSPENDED_TOO = """
counted = time.clock_gettime
time.clock_gettime = lambda id: counted(id) + round(time.time() - real()) * (id == time.CLOCK_BOOTTIME)
"""


def assert_on_the_air(daemon):
    sent = daemon.status()["frames_sent"]
    eventually(lambda: daemon.status()["frames_sent"] > sent)


def warn(daemon):
    status, reply = daemon.request("POST", "/v1/hazards", {"kind": "accident"})
    assert status == 200, reply
    return reply


def warnings(daemon):
    return {each["id"] for each in daemon.get("/v1/hazards")}


def test_stalled_clients_cost_another_no_event_and_do_not_hold_up_a_stop(daemons):
    station, radio = daemons.run_on_udp()
    half_a_body = b"POST /v1/send HTTP/1.1\r\nHost: localhost\r\nContent-Length: 50\r\n\r\n{"
    never_read = b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n" * 30
    for request in (b"GET /v1/sta", half_a_body, never_read, _UPGRADE):
        stalled = daemons.enter_context(socket.socket())
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", station.port))
        stalled.sendall(request)
    frame = shb(7, 5000, bytes(1300))
    with station.stream("types=data") as events:
        # More than the kernel will buffer for the stalled one.
        for sent in range(50, 2001, 50):
            for _ in range(50):
                radio.send(frame)
            eventually(lambda sent=sent: len(events) == sent)
    assert {event["type"] for event in events} == {"data"}
    assert_on_the_air(station)
    station.stop()


def test_on_a_full_disk_warnings_still_go_out_and_are_stored_once_there_is_room(daemons, tmp_path):
    state, recording = tmp_path / "state", tmp_path / "air.pcap"
    station, other = daemons.run("--state-dir", state, "--record", recording), daemons.run()
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    # No file of its can grow beyond this, which leaves room for its log.
    resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE, (3000, unlimited[1]))
    replies = [warn(station) for _ in range(12)]
    assert (replies[0]["stored"], replies[-1]["stored"]) == (True, False)
    raised = {reply["id"] for reply in replies}
    eventually(lambda: warnings(other) == raised and station.status()["recording"]["error"])
    assert_on_the_air(station)
    assert station.log.count("Cannot store") == 1 and read_pcap(recording)
    # A half-written draft would keep the last of the room from others.
    eventually(lambda: not any(state.glob("*.new")))

    resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE, unlimited)
    eventually(lambda: (state / "hazards.json").read_text().count('"denm"') == len(raised))
    for daemon in (station, other):
        daemon.process.kill()
        daemon.process.wait()
    assert warnings(daemons.run("--state-dir", state)) == raised


def with_movable_clock(folder, script=_MOVABLE_CLOCK):
    """A file whose time of change is the step, and the environment of a daemon that follows it."""
    (folder / "sitecustomize.py").write_text(script)
    (clock := folder / "step").touch()
    os.utime(clock, (0, 0))
    path = os.pathsep.join(filter(None, (str(folder), os.environ.get("PYTHONPATH"))))
    return clock, os.environ | {"PYTHONPATH": path, "CLOCK_STEP": str(clock)}


def test_a_suspend_ends_what_ran_out_meanwhile(daemons, tmp_path):
    clock, environment = with_movable_clock(tmp_path, _MOVABLE_CLOCK + _SUSPENDED_TOO)
    station = daemons.run("--state-dir", tmp_path / "state", env=environment)
    warn(station)
    lasting = station.request("POST", "/v1/hazards", {"kind": "road_closed", "validity": 7200})[1]["id"]
    os.utime(clock, (3600, 3600))
    eventually(lambda: warnings(station) == {lasting})
    assert station.get("/v1/hazards")[0]["expires_in"] < 3600
    assert_on_the_air(station)


def test_a_step_of_the_system_clock_ends_no_warning_and_loses_no_neighbour(daemons, tmp_path):
    clock, environment = with_movable_clock(tmp_path)
    station, other = daemons.run("--state-dir", tmp_path / "state", env=environment), daemons.run()
    raised = {warn(station)["id"], warn(other)["id"]}

    def error():
        return datetime.fromisoformat(station.status()["time"]).timestamp() - time.time()

    for step in (86_400, -round(time.time()), 0):
        os.utime(clock, (step, step))
        eventually(lambda step=step: error() == pytest.approx(step, abs=600))
        raised.add(warn(station)["id"])
        eventually(lambda: warnings(other) == warnings(station) == raised)
        assert_on_the_air(station)
        assert len(station.objects()) == len(other.objects()) == 1
