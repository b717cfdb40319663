"""Study `proxy-budget`: what a roadside unit's proxy CAMs cost at a busy junction, and how right they are."""

import statistics

from noroshi.services.proxy.budget import CYCLE
from noroshi_tools.studies.proxy_budget.junction import traffic
from noroshi_tools.studies.proxy_budget.network import LIMIT, JunctionNetwork
from noroshi_tools.studies.proxy_budget.report import COLUMNS, METHODS, SWEEP, compare, plot
from noroshi_tools.studies.study import Case, Measures, Study

_SCENARIOS = {"dense": (100, 50), "sparse": (50, 50)}  # vehicles with a radio, and without
_SECONDS = 200  # of a run
_QUICK_SECONDS = 40  # of a quick run
_BUSY_FROM = 15  # seconds into a run
_BUSY_TO = 160  # seconds into a run
_PLOT_SECONDS = 5  # for each point of the plot


def cases(quick: bool) -> list[Case]:
    """Return each method in dense and sparse traffic, and unless quick a sweep of the share unequipped."""
    seconds = _QUICK_SECONDS if quick else _SECONDS
    main = [
        {"method": method, "scenario": scenario, "seconds": seconds}
        for scenario in _SCENARIOS
        for method in METHODS
    ]
    shares = () if quick else (0.1, 0.3, 0.5, 0.7, 0.9)
    return main + [
        case | {"unequipped": share, "variant": SWEEP} for share in shares for case in main[: len(METHODS)]
    ]


def run(
    seed: int,
    method: str,
    scenario: str,
    seconds: float,
    unequipped: float | None = None,
    variant: str | None = None,
) -> Measures:
    """Run one case, and return its traffic in bit/s, its cycles over the limit and its error in metres."""
    with_radio, without = _SCENARIOS[scenario]
    if unequipped is not None:
        total = with_radio + without
        without = round(total * unequipped)
        with_radio = total - without
    junction = JunctionNetwork(seed, method)
    for number, cars in enumerate(traffic(seed, with_radio, without, seconds)):
        junction.step(number, cars)
    rates = [junction.octets[cycle] * 8 / CYCLE for cycle in range(round(seconds / CYCLE))]
    by_second = [statistics.fmean(rates[start : start + 10]) for start in range(0, len(rates), 10)]
    return {
        "traffic": statistics.fmean(by_second[_BUSY_FROM:_BUSY_TO] or by_second),
        "proxy_bytes": junction.proxy_octets,
        "cycles_over": sum(rate > LIMIT for rate in rates),
        "needless_overruns": len(junction.needless_overruns),
        "error_mean": statistics.fmean(junction.errors) if junction.errors else None,
        "unknown": junction.unknown / max(1, junction.unknown + len(junction.errors)),
        **{
            f"traffic_at_{start}": statistics.fmean(by_second[start : start + _PLOT_SECONDS])
            for start in range(0, len(by_second), _PLOT_SECONDS)
        },
    }


STUDY = Study(cases, run, seeds=1, worst=(), columns=COLUMNS, compare=compare, plot=plot)
