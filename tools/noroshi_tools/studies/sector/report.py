"""The sector study's figures beside the published ones, and its plots."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from noroshi_tools.studies.sector.observer import BANDS
from noroshi_tools.studies.study import Column, Comparison, Row

METHODS = ("unlimited", "distance", "sector", "noroshi")
COLUMNS = (
    Column("transmissions", "Sent", ".0f"),
    Column("coverage", "Coverage", ".3f"),
    Column("coverage_at_end", "At end", ".3f"),
    Column("receptions_per_transmission", "Heard by", ".2f"),
    Column("error_rate", "Errors", ".3f"),
    Column("delay_urgency_1", "ms, U1", ".0f", 1000),
    Column("delay_urgency_2", "U2", ".0f", 1000),
    Column("delay_urgency_3", "U3", ".0f", 1000),
)
_LOW_RATE = 0.3  # warnings a second from each vehicle
# Against `distance`, and against `unlimited`.
_PUBLISHED = {
    "Transmissions": ("-83 to -38%", "-94 to -56%"),
    "Coverage, top rate": ("+14%", "+204%"),
    "Coverage, low rates": ("-6 to -4%", "-6 to -4%"),
    "Receptions a frame": ("+19 to +40%", "+55 to +139%"),
    "Error rate": ("-35 to -31%", "-51 to -48%"),
}
_MOST_TRANSMISSIONS = (-0.38, -0.56)  # relative changes, against the same two
_LEAST_GAIN = (0.1, 1.0)  # relative changes in coverage, against the same two
_MOST_LOSS = -0.01  # a relative change in coverage


def _rows_by_rate(rows: list[Row], method: str) -> dict[float, Row]:
    return {row["rate"]: row for row in rows if row["method"] == method}


def _span(changes: list[float]) -> str:
    low, high = (f"{100 * change:+.1f}" for change in (min(changes), max(changes)))
    return f"{low}%" if low == high else f"{low} to {high}%"


def compare(rows: list[Row]) -> list[Comparison]:
    """Judge the sector methods against both baselines, and whether the most urgent warnings come first."""
    found = [
        each for index, base in enumerate(("distance", "unlimited")) for each in _against(rows, base, index)
    ]
    ours = _rows_by_rate(rows, "noroshi").values()
    first = sum(row["delay_urgency_1"] < min(row["delay_urgency_2"], row["delay_urgency_3"]) for row in ours)
    return [
        *found,
        Comparison("Urgency 1 first", "yes", "yes", f"at {first} of {len(ours)} rates", first == len(ours)),
    ]


def _against(rows: list[Row], base: str, index: int) -> Iterator[Comparison]:
    theirs = _rows_by_rate(rows, base)
    low = [rate for rate in theirs if rate <= _LOW_RATE]
    top = [max(theirs)]

    def line(
        subject: str, measure: str, rates: list[float], floor: float | None, ceiling: float | None
    ) -> Comparison:
        sector, ours = (
            [_rows_by_rate(rows, method)[rate][measure] / theirs[rate][measure] - 1 for rate in rates]
            for method in ("sector", "noroshi")
        )
        target = "-"
        met = None
        if floor is not None:
            target = f"{floor:+.0%} or more"
            met = min(ours) >= floor
        elif ceiling is not None:
            target = f"{ceiling:+.0%} or less"
            met = max(ours) <= ceiling
        measured = f"sector {_span(sector)}, noroshi {_span(ours)}"
        return Comparison(f"{subject} against {base}", _PUBLISHED[subject][index], target, measured, met)

    yield line("Transmissions", "transmissions", list(theirs), None, _MOST_TRANSMISSIONS[index])
    yield line("Coverage, top rate", "coverage", top, _LEAST_GAIN[index], None)
    yield line("Coverage, low rates", "coverage", low, _MOST_LOSS, None)
    yield line("Receptions a frame", "receptions_per_transmission", list(theirs), None, None)
    yield line("Error rate", "error_rate", list(theirs), None, None)


def plot(rows: list[Row]) -> dict[str, Figure]:
    """Draw each method's coverage, frames and errors by rate, and Noroshi's delays."""
    load = Figure(figsize=(11, 3.4), layout="constrained")
    titles = {"coverage": "Coverage", "transmissions": "Frames a warning", "error_rate": "Error rate"}
    for axes, (measure, title) in zip(load.subplots(1, 3), titles.items(), strict=True):
        for method, marker in zip(METHODS, "xs^o", strict=True):
            mine = _rows_by_rate(rows, method)
            per = [row["warnings"] if measure == "transmissions" else 1 for row in mine.values()]
            values = [row[measure] / each for row, each in zip(mine.values(), per, strict=True)]
            axes.plot(list(mine), values, marker=marker, label=method)
        axes.set(title=title, xlabel="Warnings a second from each vehicle", ylim=(0, None))
    load.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)

    delay = Figure(figsize=(9, 3.4), layout="constrained")
    by_urgency, by_distance = delay.subplots(1, 2)
    ours = _rows_by_rate(rows, "noroshi")
    for urgency, marker in zip((1, 2, 3), "os^", strict=True):
        values = [1000 * row[f"delay_urgency_{urgency}"] for row in ours.values()]
        by_urgency.plot(list(ours), values, marker=marker, label=f"urgency {urgency}")
    for (rate, row), marker in zip(ours.items(), "os^xvd", strict=False):
        by_distance.plot(
            BANDS,
            [1000 * row[f"delay_within_{band}"] for band in BANDS],
            marker=marker,
            label=f"rate {rate:g}",
        )
    by_urgency.set(
        title="Median delay of noroshi (ms)", xlabel="Warnings a second from each vehicle", ylim=(0, None)
    )
    by_distance.set(
        title="Median delay of noroshi (ms)", xlabel="Far edge of the band of distance (m)", ylim=(0, None)
    )
    by_urgency.legend(frameon=False)
    by_distance.legend(frameon=False)
    return {"coverage": load, "delay": delay}
