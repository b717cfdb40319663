"""Runs the commands that read stored files, and the manual's programs."""

import contextlib
import csv
import io
import json
import shutil

from released.scene import EPOCH, Clock
from support.daemon import noroshi

# Each is run in a copy of a release's stored files.
READERS = {
    "decode": "decode air.pcap --json --trust pki/trust",
    "decode-csv": "decode air.pcap --format csv --trust pki/trust",
    "decode-geojson": "decode air.pcap --format geojson --trust pki/trust",
    "replay": "replay air.pcap --json --headless --trust pki/trust --position fixed:35.7056,139.7081",
    "pki-show": "pki show pki/station-1 --json",
}


def command(line, stored, clock):
    """Return what a command prints."""
    result = noroshi(*line.split(), cwd=stored, env=clock.environment)
    assert result.returncode == 0, f"`noroshi {line}` failed: {result.stderr}"
    return result.stdout


def reading(name, stored, scratch):
    """Return the output of one of READERS as JSON values."""
    text = command(READERS[name], stored, Clock(scratch, EPOCH + 60))
    if name == "decode-csv":
        # Cells go under their numbers, so that a column may be added only at the end.
        return [{str(n): cell for n, cell in enumerate(row, 1)} for row in csv.reader(io.StringIO(text))]
    if name == "decode":
        return [json.loads(line) for line in text.splitlines()]
    value = json.loads(text)
    if name == "replay":
        # An object's ID is promised only to stay the same while the object is known.
        value["objects"] = {
            f"{each['source']} {each['station_id']}": {key: each[key] for key in each if key != "id"}
            for each in value["objects"]
        }
    return value


def simulate(programs, scratch):
    """Return the summary of a short run of the example scenario."""
    copy = shutil.copytree(programs, scratch / "programs")
    return command("simulate ping.toml --seconds 3 --seed 2 --json", copy, Clock(scratch, EPOCH))


def printed_by(source):
    """Return what a Python program prints."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(source, {"__name__": "__main__"})
    return output.getvalue()
