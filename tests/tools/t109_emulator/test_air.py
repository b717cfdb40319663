"""The emulator's channel, in virtual time."""

from random import Random

import pytest

from noroshi import DropError
from noroshi.runtime.timers import Timers
from noroshi_tools.t109_emulator.channel import EmulatedChannel, Transceiver

SENDER = bytes(6)


class Channel:
    def __init__(self, count, bases=(), chain=False):
        self.timers = Timers(0.0)
        self.air = EmulatedChannel(
            self.timers.at, lambda a, b: not chain or abs(a.number - b.number) == 1, Random(1)
        )
        self.heard = [[] for _ in range(count)]
        self.units = self.air.radios
        self.units += (Transceiver(n, heard.append, n in bases) for n, heard in enumerate(self.heard, 1))

    def send(self, index, size=60):
        return self.air.send(self.timers.now, self.units[index], SENDER, bytes(size))

    def run(self, seconds):
        self.timers.advance(self.timers.now + seconds)


def microseconds_into_cycle(burst):
    start = burst.start % 0.1 * 1e6
    return start, start + (burst.end - burst.start) * 1e6


def test_a_base_station_sends_inside_its_periods_and_vehicles_keep_out_of_them():
    channel, random = Channel(21, bases=[1]), Random(2)
    starts, roadside, vehicles = (0, 4 * 6240, 8 * 6240, 12 * 6240, 100_000), [], []
    for _ in range(100):
        roadside.append(channel.send(0, 1000))
        for index in range(1, 21):
            vehicles.append(channel.send(index))
            channel.run(random.uniform(0, 0.01))
    channel.run(1)
    for begin, end in map(microseconds_into_cycle, roadside):
        assert any(start - 0.01 <= begin and end <= start + 3024.01 for start in starts), (begin, end, starts)
    for begin, end in map(microseconds_into_cycle, vehicles):
        for start in starts:
            assert end <= start - 63.99 or begin >= start + 3024 + 63.99
    assert (channel.air.collisions, len(channel.heard[1])) == (0, 2000)


def test_vehicles_pass_the_schedule_on_three_times():
    channel = Channel(6, bases=[1], chain=True)
    periods = [0, 4, 8, 12]
    expected = [(hops, periods) for hops in range(5)] + [(None, [])]
    assert [channel.air.schedule_of(unit) for unit in channel.units] == expected


@pytest.mark.parametrize("hidden", [False, True])
def test_only_senders_that_cannot_hear_each_other_collide(hidden):
    channel = Channel(3, chain=hidden)
    for _ in range(100):
        channel.send(0)
        channel.send(2)
        channel.run(0.1)
    assert bool(channel.air.collisions) == hidden
    assert len(channel.heard[1]) + channel.air.collisions == 200
    assert len(channel.heard[0]) == (0 if hidden else 100)


def test_the_adapter_keeps_the_limits_whatever_its_host_sends():
    channel = Channel(2)
    with pytest.raises(DropError, match="too_long"):
        channel.send(0, 129)
    starts = [channel.send(0, 128).start for _ in range(4)]
    assert [later - earlier >= 0.1 for earlier, later in zip(starts, starts[2:], strict=False)] == [True] * 2
    with pytest.raises(DropError, match="buffer_full"):
        channel.send(0, 128)
