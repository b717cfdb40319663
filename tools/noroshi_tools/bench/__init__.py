"""`noroshi bench`: what a frame costs, beside FlexStack and bare ECDSA in the same run."""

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

# A user namespace lets anyone make the veth, and keeps the frames off every real link.
_IN_A_NAMESPACE = ("unshare", "--map-root-user", "--net")
_ROUNDS, _SECONDS = 9, 10.0
_QUICK_ROUNDS, _QUICK_SECONDS = 1, 1.0


def run_bench(python: Path | None, quick: bool, as_json: bool) -> None:
    found = find_flexstack(python)
    peer = found.python if found else None
    rounds, seconds = (_QUICK_ROUNDS, _QUICK_SECONDS) if quick else (_ROUNDS, _SECONDS)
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
    program = (sys.executable, "-m", "noroshi_tools.bench.daemons", str(seconds), *([peer] if peer else []))
    try:
        done = subprocess.run((*_IN_A_NAMESPACE, *program), capture_output=True, text=True)
        problem = done.stderr.strip().rpartition("\n")[2] or "no reason was given" if done.returncode else ""
    except FileNotFoundError:
        problem = "unshare (util-linux) is not installed"
    if problem:
        notes.append(f"The daemons, which need root or user namespaces, were not measured: {problem}")
        return []
    figures = json.loads(done.stdout)
    ours, theirs = figures["noroshi"], figures.get("flexstack", {})
    for name, each in (("Noroshi", ours), ("FlexStack", theirs)):
        if each.get("lost"):
            notes.append(f"{name}'s daemon lost {each['lost']} frames; its cost is for each that it took")
    return [row(name, figure, theirs.get(name)) for name, figure in ours.items() if name != "lost"]
