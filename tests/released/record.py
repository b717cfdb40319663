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
"""

import shutil
import sys
import tempfile
from pathlib import Path

from noroshi_platform.errors import UserError
from released import keys, names, routes
from released.records import HERE, write
from support.daemon import Daemons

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


def record(folder, scratch):
    """Fill a release's folder."""
    write(folder / "python.json", {path: names.describe(path) for path in names.public_names()})
    write(folder / "commands.json", names.commands())
    record_toml(folder / "toml", scratch)
    with Daemons(scratch) as daemons:
        daemon, _ = daemons.run_on_udp()
        write(folder / "routes.json", routes.flatten(daemon.get("/v1/openapi.json")))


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
