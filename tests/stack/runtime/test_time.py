import os
import subprocess
import sys

import pytest

from noroshi import Fix, GnssConfig
from noroshi.runtime.its_time import is_later, its_milliseconds, unix_time
from support.frames import TOKYO, beacon, cam, east, gbc
from support.world import NEW_YEAR_2024, World, deliveries, request

DAY, ROLLOVER = 86_400, 1024 * 7 * 86_400


def test_its_time_counts_tai_from_2004():
    assert its_milliseconds(NEW_YEAR_2024) == 631_152_005_000
    assert its_milliseconds(1_167_609_600) == 94_694_401_000  # 2007, the data dictionary's own example
    for unix in (1_072_915_200, 1_483_228_799, 1_483_228_800, NEW_YEAR_2024):
        assert unix_time(its_milliseconds(unix)) == unix


@pytest.mark.parametrize("zone", ["UTC", "JST-9", "PST8"])
def test_a_gnss_time_means_the_same_in_any_time_zone(zone):
    script = (
        "from noroshi_platform.inputs.position.gpsd import read_fix\n"
        "from noroshi.runtime.its_time import its_milliseconds\n"
        "for time in ('2024-01-01T00:00:00.000Z', '2024-01-01T00:00:00'):\n"
        "    print(its_milliseconds(read_fix({'lat': 1, 'lon': 1, 'time': time}).time))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"TZ": zone}, text=True)
    assert output.split() == ["631152005000"] * 2


def stamps(times, utc=NEW_YEAR_2024, **config):
    """How far from true time, in seconds, a station stamps its packets, given one GNSS time a second."""
    world = World(utc=utc)
    node = world.station(at=None, **config)
    errors = []
    for second, error in enumerate(times):
        node.set_fix(Fix(east(second), time=None if error is None else NEW_YEAR_2024 + second + error))
        node.send(request())
        wrong = world.sent[-1].parts.packet.source.timestamp - its_milliseconds(NEW_YEAR_2024 + second)
        errors.append(((wrong + 2**31) % 2**32 - 2**31) / 1000)
        world.run(1)
    return errors


def test_a_cam_carries_the_time_of_its_fix():
    world = World(utc=0)
    world.station(at=None, cams=True).set_fix(Fix(TOKYO, time=NEW_YEAR_2024))
    world.run(0.1)
    assert world.sent[0].parts.message.tree["cam"]["generationDeltaTime"] == 20_360
    assert world.sent[0].parts.packet.source.timestamp == 631_152_005_000 % 2**32


def test_a_step_back_of_a_day_is_believed_only_if_it_lasts():
    assert stamps([0, 0, -DAY, 0, -DAY, -DAY, 0]) == [0] * 7
    assert stamps([0, -DAY, -DAY, -DAY, -DAY]) == [0, 0, 0, -DAY, -DAY]


@pytest.mark.parametrize(
    ("error", "system"), [(-ROLLOVER, NEW_YEAR_2024), (ROLLOVER, NEW_YEAR_2024), (-ROLLOVER, 0)]
)
def test_a_date_1024_weeks_off_is_put_right(error, system):
    assert stamps([error] * 3, utc=system) == [0] * 3


def test_a_repeated_or_missing_time_does_not_stop_the_clock():
    assert stamps([0, -1, -2, None, 0]) == [0] * 5


def test_the_system_clock_can_be_chosen():
    assert stamps([-DAY] * 4, gnss=GnssConfig(time_source="system")) == [0] * 4


def test_a_clock_stepped_from_1970_moves_no_timer():
    world = World(utc=0)
    node = world.station(cams=True)
    node.receive(cam(1))
    world.run(3)
    assert node.station.ego.clock.source(3) == "unset"
    node.station.set_system_time(3, NEW_YEAR_2024)
    world.run(3)
    times = [when for when, _ in world.cams()]
    assert times == pytest.approx([times[0] + second for second in range(6)])
    assert len(node.station.ldm.objects) == 1
    assert world.sent[-1].parts.packet.source.timestamp == its_milliseconds(NEW_YEAR_2024 + 2) % 2**32


@pytest.mark.parametrize("behind", [5, 3 * DAY, -3 * DAY])
def test_a_neighbour_ages_by_when_it_was_heard_whatever_its_clock_says(behind):
    world = World()
    node = world.station()
    node.receive(beacon(1, timestamp=its_milliseconds(NEW_YEAR_2024 - behind) % 2**32))
    world.run(19.9)
    assert len(node.station.ldm.objects) == 1
    world.run(0.2)
    assert len(node.station.ldm.objects) == 0


def test_the_32_bit_timestamp_wraps():
    assert is_later(5, 2**32 - 5)
    node = World().station()
    for sequence, (timestamp, metres) in enumerate([(2**32 - 100, 10), (100, 20), (2**32 - 50, 30)]):
        node.receive(gbc(1, east(metres), sequence=sequence, timestamp=timestamp))
    (entry,) = node.station.ldm.objects
    assert entry.position.lon == pytest.approx(east(20).lon, abs=1e-7)


def test_the_16_bit_time_and_the_32_bit_time_wrap_in_what_is_sent():
    wrap = unix_time(147 * 2**32)
    world = World(utc=wrap - 2)
    world.station(cams=True)
    world.run(4)
    assert [round(message.generation_time) for _, message in world.cams()] == [64, 65, 0, 1]
    assert [sent.parts.packet.source.timestamp < 2**31 for sent in world.sent][::3] == [False, True]


def test_sequence_numbers_wrap():
    world = World()
    one, other = world.chain(2)
    one.station.router._builder._sequence = 65_533
    for _ in range(4):
        one.send(request("tsb", hop_limit=1))
    world.run(1)
    assert [event.packet.sequence for event in deliveries(other)] == [65_534, 65_535, 0, 1]
