"""Whole daemons on a veth. It runs as a program, in a network namespace of its own, and prints JSON."""

import asyncio
import itertools
import json
import os
import socket
import statistics
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import aiohttp
from pyroute2 import IPRoute

from noroshi.wire.dissect import dissect
from noroshi.wire.ethernet import ETHERTYPE, MAX_FRAME_SIZE
from noroshi_platform.radios.packet_socket import open_packet_socket
from noroshi_platform.system.endpoints import DEFAULT_API
from noroshi_tools.bench.flexstack import running_flexstack
from noroshi_tools.bench.in_process import STAMPED_AGO, require
from noroshi_tools.bench.traffic import FULL_CHANNEL, HERE, Cars

_STATIONS = 200  # that send the CAMs
_STARTS = 3  # of which the median is taken
_FLOOD = 10  # full channels
_TIMEOUT = 60.0  # seconds
_SETTLE = 0.3  # seconds

# Its process ID, and a way to ask how many CAMs it has received.
Daemon = tuple[int, Callable[[], int]]
Start = Callable[[], AbstractContextManager[Daemon]]


@contextmanager
def _noroshi() -> Iterator[Daemon]:
    def cams() -> int:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{DEFAULT_API}/v1/status", timeout=_TIMEOUT) as reply:
            return int(json.load(reply)["messages"].get("cam", 0))

    flags = ["--radio", "ether:va", "--position", f"fixed:{HERE.lat},{HERE.lon}", "--log-level", "error"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NOROSHI_")}
    with subprocess.Popen([sys.executable, "-m", "noroshi_tools", "run", *flags], env=environment) as process:
        try:
            yield process.pid, cams
        finally:
            process.terminate()


@contextmanager
def _flexstack(python: str) -> Iterator[Daemon]:
    with running_flexstack(python, "va") as peer:
        yield peer.pid, lambda: peer.receive().cams


def cpu_seconds(pid: int) -> float:
    """Return a process's CPU time, ended threads included: the clock that clock_getcpuclockid(3) names."""
    return time.clock_gettime(~pid << 3 | 2)


def _resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def _listening_socket() -> socket.socket:
    sock = open_packet_socket("vb", int.from_bytes(ETHERTYPE))
    sock.settimeout(_TIMEOUT)
    return sock


def _send_paced(frames: Sequence[bytes], rate: int = FULL_CHANNEL) -> list[float]:
    """Send frames at `rate` a second, and return when each left."""
    times = []
    start = time.monotonic()
    with open_packet_socket("vb", 0) as sock:
        for index, frame in enumerate(frames):
            if (early := start + index / rate - time.monotonic()) > 0:
                time.sleep(early)
            times.append(time.monotonic())
            sock.send(frame)
    return times


def _frames(cars: Cars, seconds: float) -> list[bytes]:
    return cars.frames(round(seconds * FULL_CHANNEL), time.time() - STAMPED_AGO)


def _seconds_to_first_cam(start: Start) -> float:
    with _listening_socket() as sock:
        began = time.monotonic()
        with start():
            return _next_cam(sock) - began


def _next_cam(sock: socket.socket) -> float:
    """Wait for the daemon's next message, and return when it came."""
    while not dissect(sock.recv(MAX_FRAME_SIZE)).message:
        pass
    return time.monotonic()


def _worst_cam_in_a_flood(frames: list[bytes], seconds: int) -> float:
    """Return the most milliseconds by which a pause between the daemon's own CAMs differs from a second."""
    with ProcessPoolExecutor(1) as sender, _listening_socket() as sock:
        sender.submit(_send_paced, frames * _FLOOD * seconds, _FLOOD * FULL_CHANNEL)
        times = [_next_cam(sock) for _ in range(seconds)]
    return max(abs(later - earlier - 1) for earlier, later in itertools.pairwise(times)) * 1000


def _measure(start: Start, seconds: float) -> dict[str, float]:
    """Return one daemon's figures, under their names in the report."""
    figures = {"start": statistics.median(_seconds_to_first_cam(start) for _ in range(_STARTS))}
    cars = Cars(_STATIONS)
    with start() as (pid, cams):
        with _listening_socket() as sock:
            sock.recv(MAX_FRAME_SIZE)
        cams()
        time.sleep(_SETTLE)
        before = cpu_seconds(pid)
        time.sleep(seconds / 2)
        figures["idle"] = (cpu_seconds(pid) - before) / (seconds / 2) * 100
        _send_paced(_frames(cars, min(seconds, 5)))
        time.sleep(_SETTLE)
        frames = _frames(cars, seconds)
        received = cams()
        before = cpu_seconds(pid)
        _send_paced(frames)
        time.sleep(_SETTLE)
        spent = cpu_seconds(pid) - before
        received = cams() - received
        figures |= {"daemon": spent / received * 1e6, "memory": _resident_mib(pid)}
        figures["lost"] = len(frames) - received
        if start is _noroshi:
            figures |= asyncio.run(_latency(_frames(cars, seconds)))
            figures["flooded"] = _worst_cam_in_a_flood(_frames(cars, 1), round(seconds) + 2)
    return figures


async def _latency(frames: Sequence[bytes]) -> dict[str, float]:
    """Measure the milliseconds from a frame's leaving the veth's other end to its event's reaching a client.

    Events keep the order of their frames.
    """
    arrivals = []
    with ProcessPoolExecutor(1) as sender:
        async with aiohttp.ClientSession() as session:
            stream = await session.ws_connect(f"ws://{DEFAULT_API}/v1/stream?types=message")
            sent = sender.submit(_send_paced, frames)
            try:
                for _ in frames:
                    await stream.receive_str(timeout=10 * _SETTLE)
                    arrivals.append(time.monotonic())
            except TimeoutError:
                require("Noroshi", "events", len(arrivals), len(frames))
    delays = [(arrived - left) * 1000 for left, arrived in zip(sent.result(), arrivals, strict=True)]
    return {"median_latency": statistics.median(delays), "latency": statistics.quantiles(delays, n=100)[-1]}


def main(seconds: str, flexstack: str | None = None) -> None:
    """Make the veth, measure Noroshi and, given its Python, FlexStack, and print the figures."""
    with IPRoute() as netlink:
        netlink.link("add", ifname="va", kind="veth", peer="vb")
        for name in ("lo", "va", "vb"):
            netlink.link("set", index=socket.if_nametoindex(name), state="up")
    figures = {"noroshi": _measure(_noroshi, float(seconds))}
    if flexstack:
        figures["flexstack"] = _measure(lambda: _flexstack(flexstack), float(seconds))
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
