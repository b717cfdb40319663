"""Running stations still give a release's answers, events, topics and metrics, and serve its programs."""

import re
import subprocess
import sys

import pytest

from released import layouts, scene
from released.records import assert_none, read
from released.shapes import shape_faults
from released.tour import KEY, UNIT_ID, Tour
from support.daemon import eventually


@pytest.fixture(scope="module")
def tour(release, tmp_path_factory):
    with Tour(release, tmp_path_factory.mktemp("tour")) as started:
        yield started.take()


def test_answers_and_events_keep_their_fields(release, tour):
    assert_none(shape_faults(read(release / "answers.json"), tour.shapes))


def test_the_bridge_keeps_its_topics(release, tour):
    assert_none(
        f"nothing came on {each}" for each in read(release / "topics.json") if each not in tour.topics
    )


def test_metrics_keep_their_names_types_and_labels(release, tour):
    recorded = read(release / "metrics.json")
    assert_none(f"{name} is missing" for name in recorded if name not in tour.metrics)
    assert_none(
        f"{name} has lost {word}"
        for name, words in recorded.items()
        for word in words.split()
        if word not in tour.metrics[name]
    )


def test_reports_are_written_as_they_were(release, tour):
    old = read(release / "wire.json")["backhaul"]
    fields = layouts.report(bytes.fromhex(old["message"]), scene.EPOCH + 30)
    assert (tour.report_topic, layouts.report(tour.report, scene.EPOCH + 30)) == (old["topic"], fields)
    assert layouts.report(tour.datagram[:-16], scene.EPOCH + 30) == fields
    for datagram in (bytes.fromhex(old["datagram"]), tour.datagram):
        assert datagram == layouts.tagged(datagram[:-16], KEY)


@pytest.mark.parametrize(("way", "number"), [("udp", 1), ("mqtt", 2)])
def test_a_releases_report_is_taken(release, tour, way, number):
    old = read(release / "wire.json")["backhaul"]
    data = bytes.fromhex(old["message"])
    # Another unit sees another cyclist, some 110 m to the north, since this one would know its own.
    lat = int.from_bytes(data[18:22]) + number * 10_000
    data = data[:2] + (UNIT_ID + 1 + number).to_bytes(4) + data[6:14] + number.to_bytes(4) + data[18:]
    tour.send_report(data[:18] + lat.to_bytes(4) + data[22:], way, old["topic"])
    (track,) = eventually(
        lambda: [each for each in tour.unit.get("/v1/tracks") if each["station_id"] == number]
    )
    assert (track["station_type"], track["own"]) == ("bicycle", False)
    assert (track["lat"], track["lon"]) == pytest.approx((lat / 1e7, scene.CYCLIST["lon"]), abs=1e-4)
    assert (track["speed"], track["heading"]) == pytest.approx((4, 90), abs=0.5)


def example(release, name, *arguments):
    command = [sys.executable, release / "programs" / name, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert result.returncode == 0, f"{name} failed: {result.stderr}"
    return result.stdout


def test_the_examples_run(release, tour):
    assert "\n11: car at 35.70560,139.707" in example(release, "nearby_cars.py", tour.car.address)
    assert "\nCancelled 31-" in example(release, "raise_warning.py", tour.unit.address, "0")
    assert re.search("took [1-9]", example(release, "feed_detections.py", tour.unit.address, "0.2"))
