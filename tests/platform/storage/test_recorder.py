import resource
import signal

import pytest

from noroshi_platform.config.settings import RecordingConfig
from noroshi_platform.errors import UserError
from noroshi_platform.storage.recorder import Recorder
from support.frames import cam, read_pcap, write_pcap

FRAMES = [cam(number) for number in range(1, 201)]


def record(path, frames, **config):
    recorder = Recorder(path, RecordingConfig(**config))
    for frame in frames:
        recorder.write(1_700_000_000.9999999, frame)
    recorder.close()
    return recorder


def test_recording_stops_at_its_limit_and_says_so(tmp_path):
    path = tmp_path / "air.pcap"
    assert "max_megabytes" in record(path, FRAMES, max_megabytes=0.01).problem
    assert 9800 < path.stat().st_size <= 10_000
    assert read_pcap(path) == FRAMES[:86]


def test_rotation_keeps_the_newest_frames_within_the_limit(tmp_path):
    assert record(tmp_path / "air.pcap", FRAMES, max_megabytes=0.01, when_full="rotate").problem is None
    kept = read_pcap(tmp_path / "air.1.pcap") + read_pcap(tmp_path / "air.pcap")
    assert kept == FRAMES[-71:]
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 10_000


def test_a_restart_appends_even_after_a_power_cut_in_mid_frame(tmp_path):
    path = tmp_path / "air.pcap"
    record(path, FRAMES[:3])
    path.write_bytes(path.read_bytes()[:-10])
    record(path, FRAMES[3:5])
    path.write_bytes(path.read_bytes() + bytes(4096))
    record(path, FRAMES[5:6])
    assert read_pcap(path) == FRAMES[:2] + FRAMES[3:6]


def test_another_file_is_never_overwritten_or_shared(tmp_path):
    (tmp_path / "notes").write_text("precious")
    with pytest.raises(UserError, match="not one of Noroshi's"):
        record(tmp_path / "notes", FRAMES)
    assert (tmp_path / "notes").read_text() == "precious"
    first = Recorder(tmp_path / "air.pcap", RecordingConfig())
    with pytest.raises(UserError, match="another station"):
        record(tmp_path / "air.pcap", FRAMES)
    first.close()


def test_a_full_disk_stops_only_the_recording_and_leaves_it_whole(tmp_path):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        recorder = record(tmp_path / "air.pcap", FRAMES)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert recorder.problem == "the disk is full"
    assert read_pcap(tmp_path / "air.pcap") == FRAMES[:8]


def test_another_programs_capture_is_neither_appended_to_nor_rotated_over(tmp_path):
    theirs = write_pcap(tmp_path / "air.1.pcap", FRAMES[:2])
    with pytest.raises(UserError, match="not one of Noroshi's"):
        record(theirs, FRAMES)
    with pytest.raises(UserError, match="would overwrite"):
        record(tmp_path / "air.pcap", FRAMES, when_full="rotate")
    assert read_pcap(theirs) == FRAMES[:2]
