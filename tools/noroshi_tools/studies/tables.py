"""A study's results for a terminal."""

from rich.table import Table

from noroshi_tools.studies.study import Case, Column, Comparison, Row, Study


def _cell(row: Row, column: Column) -> str:
    value = row[column.measure]
    spread = row[f"{column.measure}_sd"]
    if value is None:
        return "-"
    text = format(value * column.scale, column.form)
    return text if spread is None else f"{text}\n±{spread * column.scale:{column.form}}"


def results_table(study: Study, cases: list[Case], rows: list[Row]) -> Table:
    """Return a table with a line for each case and the study's own columns."""
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    table.add_column("Method", overflow="fold")
    for column in study.columns:
        table.add_column(column.heading, justify="right", overflow="fold")
    for case, row in zip(cases, rows, strict=True):
        label = " ".join(
            str(value) for key, value in case.items() if key not in ("seconds", "variant", "map")
        )
        if "variant" in case:
            label += f"\n{case['variant']}, {case['seconds']:g} s"
        table.add_row(label, *(_cell(row, column) for column in study.columns))
    return table


def comparison_table(comparisons: list[Comparison]) -> Table:
    """Return a table of the published figures, their targets and whether those are met."""
    table = Table("", "Published", "Target", "Measured", "", box=None, pad_edge=False)
    for *words, met in comparisons:
        table.add_row(*map(str, words), {True: "met", False: "MISSED", None: ""}[met])
    for column in table.columns:
        column.overflow = "fold"
    table.columns[-1].no_wrap = True
    return table
