import json

import pytest

from support.daemon import noroshi
from support.namespace import network_namespace
from support.needs import flexstack_python

BESIDE_ANOTHER = ["receive_200", "receive_2000", "verify", "sign", "start", "idle", "daemon", "memory"]
ALONE = ["median_latency", "latency", "flooded"]


@pytest.mark.daemon
def test_both_stacks_do_all_the_work_of_every_row():
    """The benchmark fails by itself if a stack skips a frame. No figure is judged here."""
    with network_namespace():
        result = noroshi("bench", "--quick", "--json", "--flexstack", flexstack_python(), timeout=400)
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    rows = {row["work"]: row for row in report["rows"]}
    assert (list(rows), report["flexstack"]) == (BESIDE_ANOTHER + ALONE, "0.11.2"), report["notes"]
    for work in BESIDE_ANOTHER:
        assert rows[work]["ratio"] == rows[work]["noroshi"] / rows[work]["other"]
    for work in ALONE:
        assert rows[work]["noroshi"] > 0 and rows[work]["other"] is None
