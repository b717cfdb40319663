"""What a study consists of, and how its runs become rows."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Case = dict[str, Any]  # a method and the scenario's parameters
Row = dict[str, Any]
Measures = Mapping[str, float | None]


class Column(NamedTuple):
    """How one measure is shown in the table of results."""

    measure: str
    heading: str
    form: str  # a format specification
    scale: float = 1.0


class Comparison(NamedTuple):
    """One published figure beside its target and what was measured, all as text."""

    subject: str
    published: str
    target: str
    measured: str
    met: bool | None  # None where there is no target


class Study(NamedTuple):
    """What `noroshi study` needs of an experiment. Each study's package has one, named `STUDY`."""

    cases: Callable[[bool], list[Case]]  # given whether it is to be quick
    run: Callable[..., Measures]  # given the seed, and a case's values by name
    seeds: int
    worst: tuple[str, ...]  # the measures of which a row has the largest, not the mean
    columns: tuple[Column, ...]
    compare: Callable[[list[Row]], list[Comparison]]
    plot: Callable[[list[Row]], Mapping[str, "Figure"]]
    sweep: Callable[[], list[Case]] = list  # further cases, which take long
    on_map: Callable[[str, bool], list[Case]] | None = None  # further cases on the user's street map
    break_down: Callable[[Row], list[Row]] = lambda row: [row]  # the rows that one case is published as


def summarise(study: Study, case: Case, runs: Sequence[Measures]) -> Row:
    """Return a case's row: each measure over the seeds, with a standard deviation that is None for one."""
    row: Row = case | {"seeds": len(runs)}
    for name in runs[0]:
        values = [value for run in runs if (value := run[name]) is not None]
        row[name] = (max(values) if name in study.worst else statistics.fmean(values)) if values else None
        row[f"{name}_sd"] = statistics.stdev(values) if len(values) > 1 else None
    return row
