"""Runs each part of the benchmark, and prints the figures."""

import json
import platform
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from noroshi_tools.bench import in_process
from noroshi_tools.bench.flexstack import HOW_TO_INSTALL, find_flexstack
from noroshi_tools.bench.report import Row, print_table, row
from noroshi_tools.results import progress_bar

# A user namespace lets anyone make the veth, and keeps the frames off every real interface.
_IN_A_NAMESPACE = ("unshare", "--map-root-user", "--net")
_ROUNDS = 9  # of each part in this process
_SECONDS = 10.0  # of each load on a daemon
_QUICK_ROUNDS = 1  # with --quick
_QUICK_SECONDS = 1.0  # with --quick


def run_bench(python: Path | None, quick: bool, as_json: bool) -> None:
    """Measure and print every figure. `python` is one that has FlexStack; with None, one is looked for."""
    found = find_flexstack(python)
    peer = found.python if found else None
    rounds = _QUICK_ROUNDS if quick else _ROUNDS
    seconds = _QUICK_SECONDS if quick else _SECONDS
    notes = [] if found else [f"FlexStack is not installed. To compare with it: {HOW_TO_INSTALL}"]
    parts: tuple[Callable[[], list[Row]], ...] = (
        lambda: [row("receive_200", *in_process.receive(200, rounds, peer))],
        lambda: [row("receive_2000", *in_process.receive(2000, rounds, peer))],
        lambda: [row("verify", *in_process.verify(rounds))],
        lambda: [row("sign", *in_process.sign(rounds))],
        lambda: _daemon_rows(seconds, peer, notes),
    )
    rows: list[Row] = []
    with progress_bar("bench", len(parts), "parts") as show:
        for done, part in enumerate(parts, 1):
            rows += part()
            show(done)
    if as_json:
        versions = {"python": platform.python_version(), "flexstack": found.version if found else None}
        print(json.dumps({"quick": quick, **versions, "rows": rows, "notes": notes}))
    else:
        print_table(rows, notes)


def _daemon_rows(seconds: float, peer: str | None, notes: list[str]) -> list[Row]:
    """Measure whole daemons in a network namespace. What went wrong is added to `notes`."""
    program = (sys.executable, "-m", "noroshi_tools.bench.daemons", str(seconds), *([peer] if peer else []))
    try:
        done = subprocess.run((*_IN_A_NAMESPACE, *program), capture_output=True, text=True)
        last_line = done.stderr.strip().rpartition("\n")[2]
        problem = (last_line or "no reason was given") if done.returncode else ""
    except FileNotFoundError:
        problem = "unshare (util-linux) is not installed"
    if problem:
        notes.append(f"The daemons, which need root or user namespaces, were not measured: {problem}")
        return []
    figures = json.loads(done.stdout)
    ours = figures["noroshi"]
    theirs = figures.get("flexstack", {})
    for name, each in (("Noroshi", ours), ("FlexStack", theirs)):
        if each.get("lost"):
            notes.append(f"{name}'s daemon lost {each['lost']} frames; its cost is for each that it took")
    return [row(name, figure, theirs.get(name)) for name, figure in ours.items() if name != "lost"]
