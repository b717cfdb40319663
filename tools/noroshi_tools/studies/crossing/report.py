"""The crossing study's figures beside the published ones, and its plots."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from noroshi_tools.studies.study import Column, Comparison, Row

COLUMNS = (
    Column("transmissions", "Sent", ".0f"),
    Column("receptions", "Received", ".0f"),
    Column("beacons", "Beacons", ".0f"),
    Column("delivery", "Delivery", ".3f"),
    Column("delay_mean", "Mean ms", ".1f", 1000),
    Column("delay_max", "Worst ms", ".0f", 1000),
)
_BANDS = (760, 5900)  # MHz
_ORDER = ("merged", "standard", "flooding")
_WORST_DELAY = 0.1  # seconds
_DELIVERY_SLACK = 0.01  # of the share delivered


def _main_rows(rows: list[Row], band: int) -> dict[str, Row]:
    return {row["method"]: row for row in rows if row["band"] == band and "variant" not in row}


def compare(rows: list[Row]) -> list[Comparison]:
    """Judge each band's figures, and the worst delay with relays switched off."""
    found = [each for band in _BANDS for each in _compare_band(_main_rows(rows, band), band)]
    worst = next(row["delay_max"] for row in rows if row.get("variant") == "relay_off")
    return [
        *found,
        Comparison("Worst delay, relay off", "-", "at most 0.1 s", f"{worst:.3f} s", worst <= _WORST_DELAY),
    ]


def _compare_band(rows: dict[str, Row], band: int) -> Iterator[Comparison]:
    merged = rows["merged"]
    standard = rows["standard"]
    for measure in ("transmissions", "receptions"):
        low, middle, high = (rows[method][measure] for method in _ORDER)
        measured = f"{low:.0f}, {middle:.0f}, {high:.0f}"
        yield Comparison(
            f"{measure.title()}, {band}", " < ".join(_ORDER), "the same", measured, low < middle < high
        )
    saved = 1 - merged["beacons"] / standard["beacons"]
    yield Comparison(f"Beacons saved, {band}", "-", "at least 50%", f"{saved:.0%}", saved >= 0.5)
    yield Comparison(
        f"Worst delay, {band}",
        "merged at most 0.1 s" + ", standard about 4 s" * (band == 5900),
        "merged at most 0.1 s",
        f"merged {merged['delay_max']:.3f} s, standard {standard['delay_max']:.3f} s",
        merged["delay_max"] <= _WORST_DELAY,
    )
    yield Comparison(
        f"Delivery, {band}",
        "-",
        "merged at most 0.01 below standard",
        f"merged {merged['delivery']:.3f}, standard {standard['delivery']:.3f}",
        merged["delivery"] >= standard["delivery"] - _DELIVERY_SLACK,
    )


def plot(rows: list[Row]) -> dict[str, Figure]:
    """Draw the load and the delivery of each method, on both bands."""
    load = {"transmissions": "Frames sent", "receptions": "Frames received", "beacons": "Beacons sent"}
    service = {"delivery": "Delivery", "delay_mean": "Mean delay (s)", "delay_max": "Worst delay (s)"}
    return {"load": _bars(rows, load), "delivery": _bars(rows, service)}


def _bars(rows: list[Row], titles: dict[str, str]) -> Figure:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axes, (measure, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
        for shift, band, hatch in zip((-0.2, 0.2), _BANDS, ("", "//"), strict=True):
            methods = _main_rows(rows, band)
            spreads = [row[f"{measure}_sd"] or 0 for row in methods.values()]
            axes.bar(
                [index + shift for index in range(len(methods))],
                [row[measure] for row in methods.values()],
                0.4,
                yerr=None if measure == "delay_max" else spreads,
                label=f"{band} MHz",
                hatch=hatch,
                edgecolor="white",
            )
        axes.set_xticks(range(len(methods)), methods)
        axes.set_title(title)
        if measure == "delay_max":
            axes.axhline(_WORST_DELAY, color="black", linestyle=":")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure
