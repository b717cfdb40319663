"""The proxy-grid study's rows, its figures beside the published ones, and its plots."""

from matplotlib.figure import Figure

from noroshi.config import ProxyMethod
from noroshi_tools.studies.proxy_grid.observer import BANDS, DIRECTIONS
from noroshi_tools.studies.study import Column, Comparison, Row

METHODS: dict[str, ProxyMethod] = {
    "noroshi": "adaptive",
    "priority": "priority",
    "grid": "uncontrolled",
    "local": "uncontrolled",
}
ON_MAP = "street map"
COLUMNS = (
    Column("delivery_near", "Delivery to 150 m", ".2f"),
    Column("delay_near", "Delay s", ".3f"),
    Column("tracked_near", "Tracked", ".3f"),
    Column("delivery_all_300", "Delivery at 300 m", ".2f"),
    Column("tracked_all_300", "Tracked", ".3f"),
    Column("occupancy", "Occupancy", ".2f"),
)
_MEASURES = ("delivery", "delay", "tracked")
_VARIANTS = {"all": None, "street": "along a street", "diagonal": "diagonally"}


def break_down(row: Row) -> list[Row]:
    """Split a case's row into one for each direction, and each band out to `distance`."""
    common = {name: row[name] for name in ("method", "objects", "seconds", "seeds", "occupancy")}
    rows = []
    for direction in DIRECTIONS[:1] if "map" in row else DIRECTIONS:
        variant = row.get("variant", _VARIANTS[direction])
        for band in BANDS:
            measures = {name: row[f"{name}_{direction}_{band}"] for name in _MEASURES}
            if measures["delivery"] is not None:
                rows.append(
                    common | {"distance": band} | measures | ({"variant": variant} if variant else {})
                )
    return rows


def _figures(rows: list[Row], measure: str, form: str = ".2f") -> str:
    return " / ".join("-" if row[measure] is None else format(row[measure], form) for row in rows)


def compare(rows: list[Row]) -> list[Comparison]:
    """Judge each method at each number of objects, and Noroshi's also on the user's map."""
    main = sorted((row for row in rows if "variant" not in row), key=lambda row: row["objects"])
    local, grid, priority, ours = (
        [row for row in main if row["method"] == name] for name in ("local", "grid", "priority", "noroshi")
    )
    at = "at " + " / ".join(str(row["objects"]) for row in grid)
    hidden = [
        row | {"far": max(row[f"delivery_diagonal_{band}"] or 0 for band in BANDS[3:])} for row in local
    ]
    found = [
        Comparison(
            f"local: delivery behind buildings, beyond 150 m, {at}",
            "none",
            "-",
            _figures(hidden, "far"),
            None,
        ),
        Comparison(f"local: delay (s) {at}", "lowest", "-", _figures(local, "delay_near", ".3f"), None),
        Comparison(
            f"grid: delivery to 150 m {at}",
            "1 / 0.7 / 0.4",
            "under 0.6 at 15",
            _figures(grid, "delivery_near"),
            (grid[-1]["delivery_near"] or 0) < 0.6,
        ),
        Comparison(
            f"grid: delivery at 300 m {at}", "1 / 0.7 / 0.4", "-", _figures(grid, "delivery_all_300"), None
        ),
        Comparison(f"grid: delay (s) {at}", "- / 0.29 / 0.29", "-", _figures(grid, "delay_near"), None),
        Comparison(f"grid: occupancy {at}", "- / 0.96 / 0.97", "-", _figures(grid, "occupancy"), None),
        Comparison(
            f"priority: delivery to 150 m {at}",
            "near 1",
            "over 0.9 at 15",
            _figures(priority, "delivery_near"),
            (priority[-1]["delivery_near"] or 0) > 0.9,
        ),
        Comparison(
            f"priority: delivery at 350 m {at}", "falling", "-", _figures(priority, "delivery_all_350"), None
        ),
        Comparison(f"priority: delay (s) {at}", "0.09 less", "-", _figures(priority, "delay_near"), None),
        Comparison(
            f"priority: occupancy {at}", "- / 0.65 / 0.71", "-", _figures(priority, "occupancy"), None
        ),
    ]
    on_map = [row for row in rows if "map" in row and row["method"] == "noroshi"]
    for where, each in [(at, ours)] + [("on the map", on_map)] * len(on_map):
        delay = each[-1]["delay_near"]
        tracked = each[-1]["tracked_near"]
        found += [
            Comparison(
                f"noroshi: delay (s) to 150 m {where}",
                "-",
                "0.05 or less at 15",
                _figures(each, "delay_near", ".3f"),
                delay is not None and delay <= 0.05,
            ),
            Comparison(
                f"noroshi: tracked to 150 m {where}",
                "-",
                "0.99 or more at 15",
                _figures(each, "tracked_near", ".3f"),
                tracked is not None and tracked >= 0.99,
            ),
        ]
    return found


def plot(rows: list[Row]) -> dict[str, Figure]:
    """Draw delivery, delay and tracking by distance, at 15 objects for a unit."""
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    labels = ("Share of reports delivered", "Delay (s)", "Share of time known to 1 m")
    for axes, measure, label in zip(figure.subplots(1, 3), _MEASURES, labels, strict=True):
        for row in (row for row in rows if row["objects"] == 15):
            axes.plot(
                BANDS,
                [row[f"{measure}_all_{band}"] for band in BANDS],
                color=f"C{list(METHODS).index(row['method'])}",
                linestyle=":" if "map" in row else "-",
                label=row["method"] + ", on the map" * ("map" in row),
            )
        axes.set(xlabel="Distance to the object (m)", ylabel=label, ylim=(0, None))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return {"distance": figure}
