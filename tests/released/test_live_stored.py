"""A station goes on from a release's state directory and recording, and a release's scenario still runs."""

import json

import pytest

from released import exchanges, layouts, offline, scene
from released.records import assert_none, differences, read
from released.shapes import Shapes, shape_faults
from support.daemon import Daemons


def test_a_station_goes_on_from_stored_files(release, tmp_path):
    stored, clock = scene.copy_stored(release, tmp_path), scene.Clock(tmp_path, scene.EPOCH + 30)
    frames = scene.read_pcap(stored / "air.pcap")
    state = read(release / "read/state.json")
    assert (len(state["hazards"]), len(state["links"])) == (2, 2)
    # The second start reads whatever the first one has made of the files.
    for start in ("first start: ", "second start: "):
        with Daemons(tmp_path) as daemons:
            unit, air = exchanges.run_on_stored(daemons, stored, clock)
            assert_none(differences(state, exchanges.lasting_state(unit), start))
            while layouts.split(air.recv(4096))[0] != 2002:
                assert clock.utc() < scene.EPOCH + 90, "no stored warning is sent"
    assert not list(stored.glob("state/*damaged*"))
    recorded = scene.read_pcap(stored / "air.pcap")
    assert recorded[: len(frames)] == frames
    assert len(recorded) > len(frames), "the recording was not appended to"


@pytest.mark.slow
def test_the_example_scenario_runs(release, tmp_path):
    pytest.importorskip("sumolib")
    shapes = Shapes()
    summary = shapes.add(
        "noroshi simulate --json", json.loads(offline.simulate(release / "programs", tmp_path))
    )
    assert_none(shape_faults(read(release / "programs/simulate.json"), shapes))
    assert summary["services"]["Ping.sent"] > 0
    assert summary["services"]["Ping.heard"] > 0
