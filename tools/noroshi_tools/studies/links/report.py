"""The links study's figures beside the published ones, and its plots."""

from matplotlib.figure import Figure

from noroshi_tools.studies.links.observer import AGES, DISTANCES
from noroshi_tools.studies.study import Column, Comparison, Row

METHODS = ("naive", "suppression", "bundling", "both", "noroshi")
_MEASURES = ("count", "near", "far", "fresh", "old")
COLUMNS = (
    Column("records", "Records", ".0f"),
    *(Column(name, name.capitalize(), ".3f") for name in _MEASURES),
)
# In the order of `_MEASURES`.
_PUBLISHED = {
    "naive": (0.75, 0.84, 0.50, 0.24, 0.92),
    "suppression": (0.78, 0.87, 0.55, 0.27, 0.94),
    "bundling": (0.87, 0.92, 0.71, 0.49, 0.96),
    "both": (0.90, 0.94, 0.77, 0.62, 0.97),
}
_TARGETS = {"count": 0.94, "far": 0.80, "fresh": 0.90}
_TOLERANCE = 0.05  # of a share
_MAIN = 0.1  # the share of vehicles equipped
_SPARSE = 0.01  # the share of vehicles equipped


def _rows_at(rows: list[Row], penetration: float) -> dict[str, Row]:
    return {row["method"]: row for row in rows if row["penetration"] == penetration and "variant" not in row}


def _figures(values: list[float | None]) -> str:
    return " ".join("-" if value is None else f"{value:.2f}" for value in values)


def compare(rows: list[Row]) -> list[Comparison]:
    """Judge the published methods by their published shares, and Noroshi's by its targets."""
    main = _rows_at(rows, _MAIN)
    found = []
    for method, (count, *rest) in _PUBLISHED.items():
        ours = main[method]["count"]
        met = ours is not None and abs(ours - count) <= _TOLERANCE
        found.append(
            Comparison(f"{method}: count", f"{count:.2f}", f"within {_TOLERANCE}", _figures([ours]), met)
        )
        measured = _figures([main[method][name] for name in _MEASURES[1:]])
        found.append(
            Comparison(f"{method}: near, far, fresh, old", _figures(list(rest)), "-", measured, None)
        )
    counts = [main[method]["count"] or 0 for method in _PUBLISHED]
    found.append(
        Comparison("Their order by count", "rising", "rising", _figures(counts), counts == sorted(counts))
    )
    for name, target in _TARGETS.items():
        ours = main["noroshi"][name]
        met = None if ours is None else ours >= target
        found.append(Comparison(f"noroshi: {name}", "-", f"{target:.2f} or more", _figures([ours]), met))
    if sparse := _rows_at(rows, _SPARSE):
        measured = _figures([sparse[method]["count"] for method in METHODS])
        found.append(Comparison(f"count at penetration {_SPARSE}", "no difference", "-", measured, None))
    return found


def plot(rows: list[Row]) -> dict[str, Figure]:
    """Draw each method's share of records by distance, by age and by the share of vehicles equipped."""
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    by_distance, by_age, by_penetration = figure.subplots(1, 3, sharey=True)
    for method, marker in zip(METHODS, "xs^vo", strict=True):
        row = _rows_at(rows, _MAIN)[method]
        by_distance.plot(
            DISTANCES, [row[f"distance_{each}"] for each in DISTANCES], marker=marker, label=method
        )
        by_age.plot(
            [each + AGES.step / 2 for each in AGES], [row[f"age_{each}"] for each in AGES], marker=marker
        )
        counts = {
            each["penetration"]: each["count"]
            for each in sorted(rows, key=lambda each: each["penetration"])
            if each["method"] == method and each.get("variant") in (None, "sweep")
        }
        by_penetration.plot(list(counts), list(counts.values()), marker=marker)
    by_distance.set(
        xlabel="Distance to the link's end (m)", ylabel="Records held, as a share of ideal", ylim=(0, 1.02)
    )
    by_age.set(xlabel="Age of the record (s)")
    by_penetration.set(xlabel="Share of vehicles equipped", xlim=(0, None))
    figure.legend(
        *by_distance.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return {"shares": figure}
