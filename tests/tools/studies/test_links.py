"""`noroshi study links`."""

import json

import pytest

from noroshi_tools.studies import links
from support.daemon import noroshi

pytestmark = pytest.mark.slow

METHODS = ["ideal", "naive", "suppression", "bundling", "both", "noroshi"]


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    result = noroshi("study", "links", "--quick", "--seconds", 15, "--jobs", 1, "--json", "--out", out)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout), out


def test_a_quick_run_has_a_row_for_each_method_and_writes_csv_and_plots(quick):
    summary, out = quick
    assert (summary["study"], summary["seed"], summary["quick"]) == ("links", 1, True)
    assert [(row["method"], row["penetration"]) for row in summary["rows"]] == [(m, 0.1) for m in METHODS]
    for row in summary["rows"]:
        assert {"count", "near", "far", "fresh", "old"} <= row.keys() and "variant" not in row
        assert row["old"] is None
    assert {path.name for path in out.iterdir()} == {"links.csv", "links-runs.csv", "links-shares.png"}


def test_nothing_beats_the_oracle_and_least_heard_beats_naive(quick):
    counts = {row["method"]: row["count"] for row in quick[0]["rows"]}
    assert 0 < counts["naive"] < counts["noroshi"] <= counts["ideal"] == 1


def test_whole_stations_hold_what_the_studys_bare_stores_do():
    whole, stores = (links.run(1, "noroshi", 0.03, 15, variant) for variant in (links.WHOLE_STATIONS, None))
    assert whole["records"] > 0.5
    assert whole["count"] == pytest.approx(stores["count"], abs=0.05)
