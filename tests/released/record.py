"""Records a release's public interface, and files that it wrote, in a new folder beside this file.

At a release, first bring `names.SHOWN` up to date with the manual, and `inputs/` with any new keys. Then,
from the top of the repository, with the release's code checked out:

    PYTHONPATH=tests .venv/bin/python -m released.record NAME

NAME is the release's commit or version. To record code that lies elsewhere, add its `stack`, `platform` and
`tools` folders to PYTHONPATH. Commit the new folder; the tests find it by themselves. Never record a release
again or edit its folder: that would withdraw a promise.

    python.json     public names, with their signatures, fields and members
    commands.json   commands, flags and arguments
    toml/           config and scenario files, what they meant, and one-line files that were accepted
    routes.json     the OpenAPI document, flattened
    answers.json    the fields of real answers, events and MQTT messages
    topics.json, metrics.json
    stored/         a state directory, a recording and a PKI, whose keys protect nothing
    read/           what the release read in those files
    wire.json       Noroshi's own formats as the release wrote them, in hex
    programs/       the examples, and the programs of docs/python.md with what they print

Recording needs Mosquitto and the `sim` extra.
"""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import noroshi
from noroshi_platform.credentials import load_credentials
from noroshi_platform.errors import UserError
from released import exchanges, keys, layouts, names, offline, routes, scene
from released.records import HERE, write
from released.shapes import Shapes
from released.tour import WARNING, Tour
from support.daemon import Daemons, eventually

SOURCE = Path(noroshi.__file__).parents[2]
INPUTS = HERE / "inputs"
TOML_FILES = {"config": ("station.toml", "forgiven.toml"), "scenario": ("scenario.toml",)}


def record_toml(folder, scratch):
    """Record each kind of file's defaults, the meaning of whole files, and the lines that are accepted."""
    folder.mkdir()
    trial = scratch / "trial.toml"
    for kind, files in TOML_FILES.items():
        (folder / f"{kind}-empty.toml").write_text("# Every default.\n")
        for name in files:
            shutil.copy(INPUTS / name, folder / f"{kind}-{name}")
        for path in folder.glob(f"{kind}-*.toml"):
            values = keys.read(kind, path)
            write(path.with_suffix(".json"), values)
        accepted = []
        for key, lines in keys.trial_lines(kind).items():
            # A scenario's [station] is a config file's, whose bounds are tried there.
            for line in lines[:1] if key.startswith("station.") else lines:
                trial.write_text(line)
                try:
                    keys.read(kind, trial)
                except UserError:  # It is valid only beside another key.
                    continue
                accepted.append(line)
        (folder / f"{kind}-lines.txt").write_text("\n".join(accepted) + "\n")


def record_programs(folder, scratch):
    """Record the examples, and the manual's programs with the output that it promises."""
    programs = shutil.copytree(SOURCE / "examples", folder, ignore=shutil.ignore_patterns("__pycache__"))
    manual = (SOURCE / "docs/python.md").read_text()
    blocks = re.findall(r"```python\n([^`]*)```\s+It prints:\s+```text\n([^`]*)```", manual)
    for number, (source, output) in enumerate(blocks, 1):
        (programs / f"manual-{number}.in").write_text(source)
        (programs / f"manual-{number}.out").write_text(output)
    shapes = Shapes()
    shapes.add("noroshi simulate --json", json.loads(offline.simulate(programs, scratch)))
    write(programs / "simulate.json", shapes)


def one_of_each(frames):
    """Return the first frame to each port."""
    return list({layouts.split(frame)[0]: frame for frame in reversed(frames)}.values())[::-1]


def record_stored(folder, scratch):
    """Have a roadside unit store all that it can among other stations. Return a busy car's frames."""
    stored, clock = folder / "stored", scene.Clock(scratch, scene.EPOCH)
    stored.mkdir()
    offline.command("pki init pki --tickets 2 --start 2026-01-01", stored, clock)
    with Daemons(scratch) as daemons:
        unit, air = exchanges.run_on_stored(daemons, stored, clock)
        eventually(lambda: unit.status()["position"])

        def post(route, body, method="POST"):
            status, answer = unit.request(method, route, body)
            assert status == 200, answer
            return answer

        def hear(port):
            while layouts.split(frame := air.recv(4096))[0] != port:
                pass
            return frame

        post("/v1/junctions", scene.LAYOUT)
        layout = hear(2003)
        post("/v1/signals", scene.PHASES)
        hear(2004)
        post("/v1/hazards", {"kind": "road_closed"})
        # Once it has shrunk, the file also holds the sector that it had.
        key = post("/v1/hazards", WARNING | {"distance": 900, "validity": 3600})["id"]
        post(f"/v1/hazards/{key}", {"distance": 200}, "PATCH")
        utc = round(clock.utc(), 3)
        first = scene.eastbound(10, utc)
        speeds = layouts.make_links_packet(10, scene.JUNCTION, utc, [(-67, 0, 15), (0, -66, 31)])
        first.send(0.0, noroshi.SendRequest(port=layouts.LINKS_PORT, payload=speeds))
        heard = [layout, *(f for f in scene.run(first, 0.2) if layouts.split(f)[0] == layouts.LINKS_PORT)]
        busy = one_of_each(scene.busy_frames(utc, heard))
        signer = scene.eastbound(13, utc, credentials=load_credentials(stored / "pki/station-1"))
        frames = [*busy, scene.basic_frames(utc, heard)[-1], *scene.run(signer, 0.3)]
        for frame in frames:
            air.send(frame)
        eventually(lambda: unit.status()["frames_received"] == len(frames))
        write(folder / "read/state.json", exchanges.lasting_state(unit))
    return {"utc": utc, "heard": [each.hex() for each in heard], "sent": [each.hex() for each in busy]}


def record_adapter(scratch):
    """Return what a car and an emulated adapter say to each other."""
    with Daemons(scratch) as daemons:
        status = layouts.kiss(5, bytes([0, 12]) + bytes(15)).hex()
        _, _, host = exchanges.as_adapter(daemons, scene.Clock(scratch, scene.EPOCH), status)
    return {"host": host, "adapter": exchanges.as_host(scratch, host)}


def record(folder, scratch):
    """Fill a release's folder."""

    def fresh():
        return Path(tempfile.mkdtemp(dir=scratch))

    write(folder / "python.json", {path: names.describe(path) for path in names.public_names()})
    write(folder / "commands.json", names.commands())
    record_toml(folder / "toml", fresh())
    record_programs(folder / "programs", fresh())
    wire = {"air": record_stored(folder, fresh()), "t109": record_adapter(fresh())}
    for name in offline.READERS:
        write_rows(folder / f"read/{name}.json", offline.reading(name, folder / "stored", fresh()))
    with Tour(folder, fresh()) as tour:
        tour.take()
        write(folder / "routes.json", routes.flatten(tour.car.get("/v1/openapi.json")))
    write(folder / "answers.json", tour.shapes)
    write(folder / "topics.json", sorted(tour.topics))
    write(folder / "metrics.json", {name: " ".join(sorted(words)) for name, words in tour.metrics.items()})
    backhaul = {"topic": tour.report_topic, "message": tour.report.hex(), "datagram": tour.datagram.hex()}
    write(folder / "wire.json", wire | {"backhaul": backhaul})


def write_rows(path, value):
    """Write JSON with each item of a list on one line, which keeps a decoded recording short."""
    if isinstance(value, list):
        path.write_text("[\n" + ",\n".join(map(json.dumps, value)) + "\n]\n")
    else:
        write(path, value)


def main():
    """Record the release that the command line names."""
    if len(sys.argv) != 2 or (HERE / sys.argv[1]).exists():
        sys.exit(f"Give the name of a release that has no folder yet.\n\n{__doc__}")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "release"
        record(draft, Path(scratch))
        shutil.copytree(draft, HERE / sys.argv[1])


if __name__ == "__main__":
    main()
