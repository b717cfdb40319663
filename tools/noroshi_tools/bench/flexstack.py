"""Finds FlexStack and talks to it. It is AGPL and pins old packages, so it has its own Python and process."""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from noroshi_platform.errors import UserError, cause
from noroshi_tools.bench.traffic import HERE

_SCRIPT = Path(__file__).with_name("flexstack_peer.py")
_VERSION = "from importlib.metadata import version; print(version('v2xflexstack'))"
HOW_TO_INSTALL = "python3 -m venv .venv-flexstack && .venv-flexstack/bin/pip install v2xflexstack==0.11.2"


class Installation(NamedTuple):
    """A Python that has FlexStack, and FlexStack's version there."""

    python: str
    version: str


class Answer(NamedTuple):
    """What FlexStack's process says after a batch of frames."""

    cpu: float  # seconds spent on the frames
    cams: int  # since it started
    stations: int  # in its location table


def find_flexstack(python: Path | None) -> Installation | None:
    """Find FlexStack in `python`, and raise UserError if it is not there.

    Without `python`, look beside this environment, as `make bench` leaves it, and in it; None means in
    neither.
    """
    beside = Path(sys.prefix).with_name(".venv-flexstack") / "bin" / "python"
    for each in [python] if python else [beside, Path(sys.executable)]:
        try:
            asked = subprocess.run([each.absolute(), "-c", _VERSION], capture_output=True, text=True)
        except OSError as error:
            if python:
                raise UserError(f"--flexstack: cannot run {python}: {cause(error)}; name a Python") from None
        else:
            if asked.returncode == 0:
                return Installation(str(each.absolute()), asked.stdout.strip())
    if python:
        raise UserError(f"--flexstack: {python} has no FlexStack; try: {HOW_TO_INSTALL}")
    return None


class FlexStack:
    """A running FlexStack station, reached through the pipes of its process."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self.pid = process.pid

    def receive(self, frames: Sequence[bytes] = ()) -> Answer:
        """Have it receive these frames. With none, only ask for its counts."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps([frame.hex() for frame in frames]), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith("answer "):
                return Answer(**json.loads(line.removeprefix("answer ")))
        raise OSError("FlexStack stopped; the benchmark is written for its version 0.11.2")


@contextmanager
def running_flexstack(python: str, *interface: str) -> Iterator[FlexStack]:
    """Run a FlexStack station until the block ends. Given an interface, it is a whole daemon on that."""
    # -P keeps this folder off its path, where this module would hide the package.
    command = [python, "-P", str(_SCRIPT), str(HERE.lat), str(HERE.lon), *interface]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield FlexStack(process)
        finally:
            process.kill()
