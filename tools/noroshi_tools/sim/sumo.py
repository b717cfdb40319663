"""Runs the programs of the eclipse-sumo wheel."""

import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path

from noroshi_platform.errors import UserError

Options = Mapping[str, object]
_LIBRARIES = "apt-get install libgl1 libx11-6 libxext6 libxrender1"


def _home() -> Path:
    """Return the wheel's folder. Importing it would change this process's environment, which pyproj reads."""
    spec = find_spec("sumo")
    if spec is None or spec.origin is None:
        raise UserError("SUMO is missing; run: pip install eclipse-sumo")
    return Path(spec.origin).parent


def lines_of(program: str, options: Options, about: str) -> Iterator[str]:
    """Yield a program's output as it comes. Closing the iterator ends the program.

    Raises UserError, which names the input as `about`, if the program fails.
    """
    home = _home()
    command = [str(home / "bin" / program), "--no-warnings", "--xml-validation=never"]
    command += [f"--{name}={value}" for name, value in options.items()]
    projections = str(home / "data" / "proj")
    environment = os.environ | {"SUMO_HOME": str(home), "PROJ_DATA": projections, "PROJ_LIB": projections}
    with (
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=environment,
            encoding="utf-8",
            errors="replace",
            # Ctrl-C is for the simulator, which then ends this in good order.
            start_new_session=True,
        ) as process,
    ):
        try:
            yield from process.stdout or ()
            process.wait()
        finally:
            process.kill()
        if process.returncode:
            errors.seek(0)
            said = " ".join(errors.read(600).replace("Quitting (on error).", "").split())
            if "shared libraries" in said:
                raise UserError(f"SUMO lacks a system library ({said.split(': ')[-3]}); run: {_LIBRARIES}")
            raise UserError(f"SUMO cannot use {about}: {said.removeprefix('Error: ') or 'it crashed'}")


def run(program: str, options: Options, about: str) -> None:
    """Run a program to its end. Raises UserError, which names the input as `about`, if it fails."""
    for _ in lines_of(program, options, about):
        pass
