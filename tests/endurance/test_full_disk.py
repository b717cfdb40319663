"""The files that a station writes, when the disk fills at an awkward moment."""

import resource
import time
from contextlib import closing, contextmanager

import pytest

from noroshi_platform.config.settings import RecordingConfig
from noroshi_platform.storage.recorder import Recorder
from noroshi_platform.storage.state import StateDirectory, Versioned
from support.frames import cam, read_pcap

FRAME = cam(1)


@contextmanager
def room_for(octets):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (octets, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("octets", [0, 10])
def test_no_room_for_a_recordings_header_stops_neither_this_start_nor_the_next(tmp_path, octets):
    with room_for(octets), closing(Recorder(tmp_path / "air.pcap", RecordingConfig())) as recorder:
        assert recorder.problem
    with closing(Recorder(tmp_path / "air.pcap", RecordingConfig())) as recorder:
        recorder.write(0, FRAME)
    assert read_pcap(tmp_path / "air.pcap") == [FRAME]


def test_no_room_to_rotate_keeps_what_was_recorded(tmp_path):
    config = RecordingConfig(when_full="rotate", max_megabytes=0.01)
    frame = FRAME.ljust(3000, b"\0")
    with closing(Recorder(tmp_path / "air.pcap", config)) as recorder:
        recorder.write(0, frame)
        with room_for(0):
            recorder.write(1, frame)
    assert recorder.problem and read_pcap(tmp_path / "air.1.pcap") == [frame]


def test_a_damaged_file_that_cannot_be_renamed_does_not_stop_the_start(tmp_path, caplog):
    (tmp_path / "links.json").write_text("{")
    for later in range(100):
        (tmp_path / f"links.damaged-{time.time() + later - 1:.0f}.json").mkdir(exist_ok=True)
    with closing(StateDirectory(tmp_path)) as state, state.setting_aside_if_damaged("links.json"):
        state.read("links.json", Versioned, 1, 100)
    assert "nor rename it" in caplog.text
