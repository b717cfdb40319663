"""Wireshark as an independent decoder."""

import subprocess

from support.needs import tool

WARNING = 0x00600000


def fields(path, *names, where=None):
    """For each frame, the list of values of each field."""
    command = [tool("tshark"), "-n", "-r", path, "-T", "fields", "-E", "aggregator=|"]
    command += [f"-e{name}" for name in names] + (["-Y", where] if where else [])
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [
        {name: cell.split("|") if cell else [] for name, cell in zip(names, line.split("\t"), strict=True)}
        for line in lines
    ]


def assert_clean(path, where=None):
    """Every frame is GeoNetworking, and draws no complaint but the note about a low hop limit."""
    frames = fields(
        path, "frame.protocols", "_ws.malformed", "_ws.expert.message", "_ws.expert.severity", where=where
    )
    assert frames
    for frame in frames:
        assert ":gnw" in frame["frame.protocols"][0], frame
        assert not frame["_ws.malformed"], frame
        assert all(int(severity) < WARNING for severity in frame["_ws.expert.severity"]), frame
        assert all("Remain Hop Limit" in message for message in frame["_ws.expert.message"]), frame
