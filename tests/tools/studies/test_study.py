"""`noroshi study`, on local processes and on a Dask cluster."""

import csv
import json
import signal
import subprocess
from pathlib import Path

import pytest
from distributed import LocalCluster
from rich.console import Console

from noroshi_tools.studies import crossing
from noroshi_tools.studies.study import summarise
from noroshi_tools.studies.tables import results_table
from support.daemon import COMMAND, eventually, noroshi, refusal

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    result = noroshi("study", "crossing", "--quick", "--json", "--out", out)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout), out, result.stderr


@pytest.mark.parametrize("band", [760, 5900])
def test_merged_saves_frames_and_arrives_within_a_tenth_of_a_second(quick, band):
    rows = {row["method"]: row for row in quick[0]["rows"] if row["band"] == band and "variant" not in row}
    flooding, standard, merged, defaults = (
        rows[name] for name in ("flooding", "standard", "merged", "noroshi")
    )
    for measure in ("transmissions", "receptions"):
        assert merged[measure] < standard[measure] < flooding[measure]
    assert merged["beacons"] <= standard["beacons"] / 2
    assert merged["delivery"] >= max(0.98, standard["delivery"] - 0.01)
    assert 0 < merged["delay_mean"] < merged["delay_max"] <= 0.1
    assert standard["retries"] > 0
    assert merged["acknowledgements"] == 0
    assert merged["delay_variance"] > 0
    assert defaults["transmissions"] <= 16 * 40 * defaults["seconds"]
    assert defaults["collision_risks"] > 0


def test_with_named_relays_switched_off_packets_still_arrive_within_a_tenth(quick):
    (row,) = (row for row in quick[0]["rows"] if row.get("variant") == "relay_off")
    assert row["delay_max"] <= 0.1
    assert row["delivery"] >= 0.98


def test_it_shows_progress_and_writes_csv_and_plots(quick):
    summary, out, progress = quick
    assert (summary["study"], summary["seed"], summary["quick"]) == ("crossing", 1, True)
    assert "9 of 9 runs" in progress
    with (out / "crossing.csv").open() as file:
        assert [float(row["delivery"]) for row in csv.DictReader(file)] == [
            row["delivery"] for row in summary["rows"]
        ]
    assert [path.read_bytes()[:4] for path in out.glob("*.png")] == [b"\x89PNG"] * 2


def test_a_dask_cluster_gives_the_same_figures_and_the_table_has_the_published_ones(quick, tmp_path):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        result = noroshi(
            "study", "Crossing", "--quick", "--scheduler", cluster.scheduler_address, cwd=tmp_path
        )
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "study-crossing-quick/crossing-runs.csv").read_text() == (
        quick[1] / "crossing-runs.csv"
    ).read_text()
    assert "Published" in result.stdout
    assert "about 4 s" in result.stdout
    assert "MISSED" not in result.stdout


def test_a_row_has_the_mean_the_worst_delay_of_any_seed_and_spreads():
    case = {"method": "merged", "band": 760}
    runs = [{column.measure: value for column in crossing.STUDY.columns} for value in (1, 3)]
    row = summarise(crossing.STUDY, case, runs)
    assert (row["beacons"], row["delay_max"], row["beacons_sd"], row["seeds"]) == (
        2,
        3,
        pytest.approx(2**0.5),
        2,
    )
    console = Console(width=80, record=True)
    console.print(results_table(crossing.STUDY, [case], [row]))
    assert "±1.414" in console.export_text()


def test_ctrl_c_leaves_no_process_or_file_behind(tmp_path):
    command = [*COMMAND, "study", "crossing", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        eventually(lambda: list(tmp_path.glob("noroshi-*/traffic.rou.xml")), timeout=60)
        workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0
    assert list(tmp_path.glob("noroshi-*")) == []
    eventually(lambda: not any(Path("/proc", pid, "cwd").exists() for pid in workers))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["crosing"], "did you mean 'crossing'?"),
        (["crossing", "--jobs", "0"], "--jobs must be from 1"),
        (["crossing", "--jobs", "2", "--scheduler", "127.0.0.1:1"], "does not go with --scheduler"),
        (["crossing", "--scheduler", "nonsense://127.0.0.1:1"], "no Dask scheduler answers"),
        (["crossing", "--out", "/dev/null/out"], "cannot make the folder"),
    ],
)
def test_a_bad_request_is_one_clear_line(arguments, words):
    assert words in refusal("study", *arguments)


def test_a_sector_saves_frames_and_bridging_wins_back_the_coverage(tmp_path):
    result = noroshi("study", "sector", "--quick", "--json", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    rows = json.loads(result.stdout)["rows"]
    for rate in (0.1, 2):
        unlimited, distance, sector, ours = (row for row in rows if row["rate"] == rate)
        assert sector["transmissions"] < ours["transmissions"] < 0.7 * distance["transmissions"]
        assert ours["transmissions"] < 0.44 * unlimited["transmissions"]
        assert ours["coverage"] > max(0.97, *(row["coverage"] for row in (unlimited, distance, sector)))
        assert len({row["warnings"] for row in (unlimited, distance, sector, ours)}) == 1
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["sector-coverage.png", "sector-delay.png"]
