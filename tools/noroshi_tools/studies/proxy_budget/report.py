"""The proxy-budget study's figures beside the published ones, and its plots."""

import statistics

from matplotlib.figure import Figure

from noroshi.config import ProxyMethod
from noroshi_tools.studies.study import Column, Comparison, Row

METHODS: dict[str, ProxyMethod] = {"uncontrolled": "uncontrolled", "budget": "budget", "noroshi": "adaptive"}
SWEEP = "unequipped share"
COLUMNS = (
    Column("traffic", "Mbit/s", ".2f", 1e-6),
    Column("proxy_bytes", "Proxy MB", ".2f", 1e-6),
    Column("cycles_over", "Cycles over", ".0f"),
    Column("error_mean", "Error m", ".2f"),
)
_SERIES = "traffic_at_"
_ERROR_TARGET = 0.25  # metres


def _main_rows(rows: list[Row], scenario: str) -> list[Row]:
    main = {row["method"]: row for row in rows if row["scenario"] == scenario and "variant" not in row}
    return [main[method] for method in METHODS]


def _series(row: Row) -> dict[int, float]:
    """Return a row's traffic in bit/s, by the second at which each stretch begins."""
    starts = (name.removeprefix(_SERIES) for name in row if name.startswith(_SERIES))
    return {int(start): row[_SERIES + start] for start in starts if start.isdigit()}


def _share_saved(before: float, after: float) -> float:
    return 1 - after / before if before else 0.0


def _traffic_saved(free: Row, budget: Row) -> tuple[float, float]:
    """Return the share of traffic that the budget saves in the busiest 20 s, and in the best 5 s."""
    before = list(_series(free).values())
    after = list(_series(budget).values())
    start = max(range(len(before)), key=lambda start: sum(before[start : start + 4]))
    busiest = _share_saved(*(statistics.fmean(each[start : start + 4]) for each in (before, after)))
    return busiest, max(map(_share_saved, before, after))


def _metres(row: Row) -> str:
    return "-" if row["error_mean"] is None else f"{row['error_mean']:.2f}"


def compare(rows: list[Row]) -> list[Comparison]:
    """Judge the methods in sparse traffic, and then in dense."""
    return _sparse(*_main_rows(rows, "sparse")) + _dense(*_main_rows(rows, "dense"))


def _bytes_saved(free: Row, ours: Row) -> Comparison:
    saved = _share_saved(free["proxy_bytes"], ours["proxy_bytes"])
    return Comparison(
        f"{free['scenario']}, noroshi: proxy bytes saved", "-", "70%", f"{saved:.0%}", saved >= 0.7
    )


def _sparse(free: Row, budget: Row, ours: Row) -> list[Comparison]:
    busiest, best = _traffic_saved(free, budget)
    overruns = f"{free['cycles_over']:.0f} -> {budget['cycles_over']:.0f}"
    is_right = None if ours["error_mean"] is None else ours["error_mean"] <= _ERROR_TARGET
    return [
        Comparison(
            "sparse, budget: traffic saved, busiest 20 s and at best",
            "0.6%, 16.7%",
            "-",
            f"{busiest:.1%}, {best:.1%}",
            None,
        ),
        Comparison("sparse, budget: cycles over", "12 -> 2", "-", overruns, None),
        Comparison(
            "sparse, budget: error (m)", "within 0.02", "-", f"{_metres(free)} -> {_metres(budget)}", None
        ),
        _bytes_saved(free, ours),
        Comparison("sparse, noroshi: error (m)", "-", f"{_ERROR_TARGET} or less", _metres(ours), is_right),
    ]


def _dense(free: Row, budget: Row, ours: Row) -> list[Comparison]:
    saved = _share_saved(free["traffic"], budget["traffic"])
    best = _traffic_saved(free, budget)[1]
    fewer = _share_saved(free["cycles_over"], budget["cycles_over"])
    overruns = f"{free['cycles_over']:.0f} -> {budget['cycles_over']:.0f} ({fewer:.0%} fewer)"
    needless = budget["needless_overruns"]
    most = max(_ERROR_TARGET, budget["error_mean"] or 0)
    is_right = None if ours["error_mean"] is None else ours["error_mean"] <= most
    return [
        Comparison("dense, uncontrolled: Mbit/s", "about 2", "-", f"{free['traffic'] / 1e6:.2f}", None),
        Comparison(
            "dense, budget: traffic saved, and at best", "48%, 60%", "-", f"{saved:.0%}, {best:.0%}", None
        ),
        Comparison(
            "dense, budget: cycles over", "1,429 -> 157 (89% fewer)", "75% fewer", overruns, fewer >= 0.75
        ),
        Comparison(
            "dense, budget: overruns not due to CAMs and newcomers", "-", "0", f"{needless:.0f}", not needless
        ),
        Comparison(
            "dense, budget: error (m)", "unchanged", "-", f"{_metres(free)} -> {_metres(budget)}", None
        ),
        _bytes_saved(free, ours),
        Comparison(
            "dense, noroshi: cycles over",
            "-",
            f"{budget['cycles_over']:.0f} or fewer",
            f"{ours['cycles_over']:.0f}",
            ours["cycles_over"] <= budget["cycles_over"],
        ),
        Comparison("dense, noroshi: error (m)", "-", f"{most:.2f} or less", _metres(ours), is_right),
    ]


def plot(rows: list[Row]) -> dict[str, Figure]:
    """Draw each method's traffic over time and, after a sweep, its error by the share unequipped."""
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    sweep = [row for row in rows if row.get("variant") == SWEEP]
    sparse, dense, *by_share = figure.subplots(1, 3 if sweep else 2)
    for axes, scenario in ((sparse, "sparse"), (dense, "dense")):
        for row in _main_rows(rows, scenario):
            series = _series(row)
            axes.plot(list(series), [rate / 1e6 for rate in series.values()], label=row["method"])
        axes.axhline(1, color="grey", linestyle=":")
        axes.set(title=scenario.capitalize(), xlabel="Time (s)", ylabel="Traffic (Mbit/s)", ylim=(0, 2.8))
    for axes in by_share:
        for method in METHODS:
            errors = {row["unequipped"]: row["error_mean"] for row in sweep if row["method"] == method}
            axes.plot(list(errors), list(errors.values()), marker="o")
        axes.set(title="Dense", xlabel="Share of vehicles unequipped", ylabel="Mean error (m)", yscale="log")
    figure.legend(*dense.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return {"traffic": figure}
