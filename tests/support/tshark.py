"""Wireshark as an independent decoder."""

import itertools
import subprocess

from support.needs import tool

WARNING = 0x00600000
_VERDICT = ("frame.protocols", "_ws.malformed", "_ws.expert.message", "_ws.expert.severity")


def fields(path, *names, where=None):
    """For each frame, the list of values of each field."""
    command = [tool("tshark"), "-n", "-r", path, "-T", "fields", "-E", "aggregator=|"]
    command += [f"-e{name}" for name in names] + (["-Y", where] if where else [])
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [
        {name: cell.split("|") if cell else [] for name, cell in zip(names, line.split("\t"), strict=True)}
        for line in lines
    ]


def fields_of_each(paths, folder, *names):
    """Return the `fields` of each file, from one run of tshark, which takes 0.3 s to start."""
    joined = folder / "joined.pcapng"
    subprocess.run([tool("mergecap"), "-a", "-w", joined, *paths], check=True)
    table = subprocess.check_output([tool("capinfos"), "-T", "-r", "-c", "-M", *paths], text=True)
    counts = [int(line.rpartition("\t")[2]) for line in table.splitlines()]
    rows = fields(joined, *names)
    assert len(rows) == sum(counts)
    remaining = iter(rows)
    return [list(itertools.islice(remaining, count)) for count in counts]


def assert_clean(path, *names, where=None):
    """Check that every frame is GeoNetworking, and draws no complaint but the note about a low hop limit.

    Returns the `fields` with these names.
    """
    frames = fields(path, *dict.fromkeys((*_VERDICT, *names)), where=where)
    assert frames
    for frame in frames:
        assert ":gnw" in frame["frame.protocols"][0], frame
        assert not frame["_ws.malformed"], frame
        assert all(int(severity) < WARNING for severity in frame["_ws.expert.severity"]), frame
        assert all("Remain Hop Limit" in message for message in frame["_ws.expert.message"]), frame
    return [{name: frame[name] for name in names} for frame in frames]
