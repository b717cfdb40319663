"""No file in the state directory keeps a station off the air, and none is lost."""

import json
import os
import resource
from contextlib import closing

import pytest

from noroshi_platform.storage.state import StateDirectory
from support.daemon import eventually

NAMES = ("identity", "hazards", "links")
WHOLE = b'{"version": 1, "station_id": 77, "mac": "02:00:00:00:00:4d"}'
DAMAGED = {
    "empty": b"",
    "cut short": WHOLE[:30],
    "zeros": bytes(4096),
    "another type": b"[1]",
    "a field of another type": WHOLE.replace(b"77", b"[]"),
    "an absurd ID": WHOLE.replace(b"77", b"9" * 400),
    "an absurd version": WHOLE.replace(b"1,", b"99999999999,"),
    "version 0": WHOLE.replace(b"1,", b"0,"),
    "a group address": WHOLE.replace(b"02:", b"01:"),
}


@pytest.mark.parametrize("content", DAMAGED.values(), ids=DAMAGED)
def test_each_damaged_identity_is_kept_under_a_name_of_its_own(tmp_path, caplog, content):
    with closing(StateDirectory(tmp_path)) as state:
        for _ in range(3):
            (tmp_path / "identity.json").write_bytes(content)
            assert state.identity() is None
        state.save(5, b"\x02" * 6)
        assert state.identity().station_id == 5
    assert [path.read_bytes() for path in tmp_path.glob("identity.damaged-*.json")] == [content] * 3
    assert caplog.text.count("Cannot read") == 3


@pytest.mark.parametrize(
    "make",
    [os.mkdir, os.mkfifo, lambda path: path.symlink_to(path), lambda path: path.write_bytes(b"")],
    ids=["directory", "pipe", "unreadable", "empty"],
)
def test_a_pole_goes_on_the_air_with_no_file_that_it_can_read(daemons, tmp_path, make):
    (state := tmp_path / "state").mkdir()
    for name in NAMES:
        make(state / f"{name}.json")
    pole = daemons.run("--role", "rsu", "--state-dir", state)
    eventually(lambda: pole.status()["frames_sent"])
    assert sorted(path.name.split(".")[0] for path in state.glob("*.damaged-*")) == sorted(NAMES)
    assert pole.log.count("Cannot read") == 3
    assert json.loads((state / "identity.json").read_text())["station_id"] == pole.status()["station_id"]


def test_files_of_a_later_version_stay_as_they_are_and_nothing_is_called_stored(daemons, tmp_path):
    (state := tmp_path / "state").mkdir()
    for name in NAMES:
        (state / f"{name}.json").write_text('{"version": 9}')
    station = daemons.run("--state-dir", state)
    eventually(lambda: station.status()["frames_sent"])
    assert station.request("POST", "/v1/address", {})[0] == 200
    assert station.request("POST", "/v1/hazards", {"kind": "accident"})[1]["stored"] is False
    station.stop()
    assert [path.read_text() for path in state.iterdir()] == ['{"version": 9}'] * 3
    assert station.log.count("has version 9; upgrade Noroshi") == 3


def test_an_identity_that_finds_no_room_is_only_logged(tmp_path, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(StateDirectory(tmp_path)) as state:
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
        try:
            state.save(5, b"\x02" * 6)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "a restart will change its identity" in caplog.text
    assert list(tmp_path.iterdir()) == []
