"""The benchmark's figures beside their targets."""

from typing import Any, NamedTuple

from rich.console import Console
from rich.table import Table

Row = dict[str, Any]

_FLEXSTACK = "FlexStack"
_ECDSA = "bare ECDSA"


class _Measure(NamedTuple):
    """One line of the report: what is measured, what it is compared with, and its target."""

    title: str
    unit: str
    beside: str | None = None
    # The most that Noroshi's figure may be: as a multiple of the other, or by itself if there is none.
    target: float | None = None


_MEASURES = {
    "receive_200": _Measure("CAM to LDM, 200 stations", "µs", _FLEXSTACK, 1 / 25),
    "receive_2000": _Measure("CAM to LDM, 2,000 stations", "µs", _FLEXSTACK, 1 / 100),
    "verify": _Measure("Receive, verify, decode, store", "µs", _ECDSA, 1.4),
    "sign": _Measure("Generate, sign, send", "µs", _ECDSA, 2.5),
    "daemon": _Measure("Daemon, 2,000 CAMs a second", "µs", _FLEXSTACK, 1 / 8),
    "start": _Measure("Start to first CAM", "s", _FLEXSTACK, 1 / 2),
    "memory": _Measure("Resident memory under load", "MiB", _FLEXSTACK, 1 / 2),
    "idle": _Measure("Idle, of one core", "%", _FLEXSTACK),
    "median_latency": _Measure("Frame to WebSocket, median", "ms"),
    "latency": _Measure("Frame to WebSocket, 99th percentile", "ms", None, 5),
    "flooded": _Measure("Own CAM off its time, at 10 channels", "ms"),
}


def row(name: str, ours: float, other: float | None) -> Row:
    """Return a measure as `bench --json` gives it. `met` is None with no target, or nothing to judge by."""
    measure = _MEASURES[name]
    ratio = ours / other if other else None
    judged = ratio if measure.beside else ours
    return {
        "work": name,
        "unit": measure.unit,
        "noroshi": ours,
        "beside": measure.beside,
        "other": other,
        "ratio": ratio,
        "target": measure.target,
        "met": None if judged is None or measure.target is None else judged <= measure.target,
    }


def _amount(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    decimals = 0 if value >= 100 else 1 if value >= 10 else 2
    return f"{value:,.{decimals}f} {unit}"


def _multiple(ratio: float | None) -> str:
    if ratio is None:
        return ""
    return f"1/{1 / ratio:.3g}" if ratio < 1 else f"{ratio:.3g}x"


def print_table(rows: list[Row], notes: list[str]) -> None:
    """Print the rows for a terminal, and the notes below them."""
    table = Table("Work", "Noroshi", "Beside", "Ratio", "Target", "", box=None)
    for each in rows:
        unit = each["unit"]
        other = each["other"]
        table.add_row(
            _MEASURES[each["work"]].title,
            _amount(each["noroshi"], unit),
            "" if other is None else f"{each['beside']} {_amount(other, unit)}",
            _multiple(each["ratio"]),
            _multiple(each["target"]) if each["beside"] else _amount(each["target"], unit),
            {True: "met", False: "missed", None: ""}[each["met"]],
        )
    console = Console(markup=False, highlight=False)
    console.width = max(console.width, 100)
    console.print(table)
    for note in notes:
        print(note)
