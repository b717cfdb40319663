"""The benchmark's figures beside their targets."""

from typing import Any, NamedTuple

from rich.console import Console
from rich.table import Table

Row = dict[str, Any]

_FLEXSTACK, _ECDSA = "FlexStack", "bare ECDSA"


class _Work(NamedTuple):
    title: str
    unit: str
    beside: str | None = None
    # The most that Noroshi's figure may be: as a multiple of the other, or by itself if there is none.
    target: float | None = None


_WORKS = {
    "receive_200": _Work("CAM to LDM, 200 stations", "µs", _FLEXSTACK, 1 / 25),
    "receive_2000": _Work("CAM to LDM, 2,000 stations", "µs", _FLEXSTACK, 1 / 100),
    "verify": _Work("Receive, verify, decode, store", "µs", _ECDSA, 1.4),
    "sign": _Work("Generate, sign, send", "µs", _ECDSA, 2.5),
    "daemon": _Work("Daemon, 2,000 CAMs a second", "µs", _FLEXSTACK, 1 / 8),
    "start": _Work("Start to first CAM", "s", _FLEXSTACK, 1 / 2),
    "memory": _Work("Resident memory under load", "MiB", _FLEXSTACK, 1 / 2),
    "idle": _Work("Idle, of one core", "%", _FLEXSTACK),
    "median_latency": _Work("Frame to WebSocket, median", "ms"),
    "latency": _Work("Frame to WebSocket, 99th percentile", "ms", None, 5),
    "flooded": _Work("Own CAM off its time, at 10 channels", "ms"),
}


def row(name: str, ours: float, other: float | None) -> Row:
    work = _WORKS[name]
    ratio = ours / other if other else None
    judged = ratio if work.beside else ours
    return {
        "work": name,
        "unit": work.unit,
        "noroshi": ours,
        "beside": work.beside,
        "other": other,
        "ratio": ratio,
        "target": work.target,
        "met": None if judged is None or work.target is None else judged <= work.target,
    }


def _amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f} {unit}"


def _multiple(ratio: float | None) -> str:
    return "" if ratio is None else f"1/{1 / ratio:.3g}" if ratio < 1 else f"{ratio:.3g}x"


def print_table(rows: list[Row], notes: list[str]) -> None:
    table = Table("Work", "Noroshi", "Beside", "Ratio", "Target", "", box=None)
    for each in rows:
        unit, other = each["unit"], each["other"]
        table.add_row(
            _WORKS[each["work"]].title,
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
