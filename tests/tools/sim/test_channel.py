"""The modelled 802.11p cards and the air between them."""

from random import Random

import numpy as np
import pytest

from noroshi.runtime.timers import Timers
from noroshi.wire.dissect import Dissection
from noroshi_tools.sim.buildings import Buildings, Strip
from noroshi_tools.sim.channel import Frame, SharedChannel
from noroshi_tools.sim.mac import RETRY_LIMIT, SIFS, SLOT, Card, time_on_air
from noroshi_tools.sim.pathloss import PathLoss
from noroshi_tools.sim.propagation import NOISE, DiscModel, Pairs, StreetModel
from noroshi_tools.sim.scenario import Channel

VOICE, VIDEO, BEST_EFFORT, BACKGROUND = 7, 5, 3, 1
DURATION = time_on_air(200, 6)


class Air:
    """Cards with the given dBm between pairs of them."""

    def __init__(self, count, levels_between):
        self.timers, self.heard, self.sent = Timers(0.0), [], []
        first, second = np.array(list(levels_between), dtype=int).reshape(-1, 2).T
        pairs = Pairs(first, second, np.array(list(levels_between.values()), dtype=float))
        self.channel = SharedChannel(self.timers, -89, lambda: (self.cards, pairs))
        self.counts = self.channel.counts
        self.cards = [self._card(number) for number in range(count)]
        self.channel.taps.append(lambda frame: self.sent.append((self.timers.now, frame.data[6])))

    def _card(self, number):
        def deliver(frame, dbm):
            self.heard.append((frame.data[6], number))

        return Card(self.channel, Random(number), lambda: bytes([number]) * 6, deliver)

    def offer(self, sender, at=0.001, to=None, priority=BEST_EFFORT):
        destination = None if to is None else bytes([to]) * 6
        frame = Frame(
            self.cards[sender], destination, DURATION, 6, bytes(6) + bytes([sender]) * 6, Dissection()
        )
        self.timers.at(at, lambda: self.cards[sender].offer(frame, priority))

    def run(self, until=1.0):
        while (due := self.timers.next_due()) <= until:
            self.timers.advance(due)


def everyone(count):
    return Air(count, {(one, other): -60 for other in range(count) for one in range(other)})


@pytest.mark.parametrize(
    ("stations", "priority", "window"),
    [
        (2, BEST_EFFORT, 15),
        (5, BEST_EFFORT, 15),
        (10, BEST_EFFORT, 15),
        (20, BEST_EFFORT, 15),
        (5, VIDEO, 7),
        (3, VOICE, 3),
    ],
)
@pytest.mark.slow
def test_saturated_broadcast_collides_as_often_as_theory_says(stations, priority, window):
    air = everyone(stations + 1)  # the last only listens
    for sender in range(stations):
        for _ in range(24_000 // stations):
            air.offer(sender, 0, priority=priority)
    while air.counts.transmissions < 20_000:
        air.run(air.timers.now + 0.01)
    collided = 1 - sum(listener == stations for _, listener in air.heard) / air.counts.transmissions
    sends_in_a_slot = 2 / (window + 2)
    assert collided == pytest.approx(1 - (1 - sends_in_a_slot) ** (stations - 1), abs=0.01)


def test_airtime_is_the_preamble_and_whole_symbols():
    assert [round(time_on_air(octets, rate) * 1e6) for octets, rate in ((128, 3), (200, 6), (14, 6))] == [
        392,
        312,
        64,
    ]


def test_on_an_idle_channel_a_frame_leaves_within_a_slot_and_a_second_sender_defers():
    air = everyone(3)
    air.offer(0), air.offer(1, at=0.0011)
    air.run()
    (first, _), (second, _) = air.sent
    slots = (second - first - DURATION - SIFS - 6 * SLOT) / SLOT
    assert 0 <= first - 0.001 <= SLOT
    assert slots == pytest.approx(round(slots))
    assert 0 <= round(slots) <= 15
    assert sorted(air.heard) == [(0, 1), (0, 2), (1, 0), (1, 2)]
    assert air.cards[2].take_busy_time() == pytest.approx(2 * DURATION)


def test_voice_goes_before_background_from_any_station():
    air = everyone(3)
    air.offer(0), air.offer(1, 0.0011, priority=BACKGROUND), air.offer(2, 0.0012, priority=VOICE)
    air.run()
    assert [sender for _, sender in air.sent] == [0, 2, 1]


@pytest.mark.parametrize(
    ("first", "second", "heard"),
    [(-70, -70, []), (-70, -76, []), (-70, -78, [0]), (-78, -70, [1]), (-88, -93, [])],
)
def test_hidden_stations_spoil_each_other_unless_one_is_strong_enough_to_capture(first, second, heard):
    air = Air(3, {(0, 2): first, (1, 2): second})
    air.offer(0), air.offer(1, at=0.0011)
    air.run()
    assert [sender for sender, _ in air.heard] == heard


def test_weak_signals_add_up_to_spoil_a_frame():
    for hidden, heard in ((1, [(0, 1)]), (4, [])):
        air = Air(6, {(0, 1): -82} | {(1, number): -93 for number in range(2, 6)})
        for sender in (0, *range(2, 2 + hidden)):
            air.offer(sender)
        air.run()
        assert air.heard == heard


def test_a_unicast_is_acknowledged_and_those_who_overhear_it_keep_it_from_their_station():
    air = everyone(3)
    air.offer(0, to=1)
    air.run()
    assert (air.heard, air.counts.receptions, air.counts.acknowledgements, air.counts.retries) == (
        [(0, 1)],
        2,
        1,
        0,
    )


def test_a_unicast_to_one_who_has_left_is_retried_ever_more_slowly_and_holds_up_its_queue():
    air = everyone(2)
    for _ in range(50):
        air.offer(0, to=9)
    air.offer(0)
    air.run(5)
    gaps = np.diff([time for time, _ in air.sent]).reshape(50, RETRY_LIMIT).mean(axis=0)
    assert (air.counts.unacknowledged, air.counts.retries, air.heard) == (
        50,
        50 * (RETRY_LIMIT - 1),
        [(0, 1)],
    )
    assert gaps[5] == pytest.approx(DURATION + 206e-6 + 1023 / 2 * SLOT, rel=0.2)
    assert list(gaps[:6]) == sorted(gaps[:6])


def test_a_retry_after_a_lost_acknowledgement_is_delivered_once():
    # 2 is too weak for 0 to sense, yet spoils the faint acknowledgement.
    air = Air(3, {(0, 1): -88, (0, 2): -90})
    air.offer(0, to=1), air.offer(2, at=0.001 + DURATION)
    air.run()
    assert (air.heard, air.counts.retries, air.counts.acknowledgements) == ([(0, 1)], 1, 2)


def test_one_who_hears_only_a_unicasts_sender_leaves_room_for_the_acknowledgement():
    air = Air(3, {(0, 1): -70, (0, 2): -70})
    air.offer(0, to=1), air.offer(2, at=0.0011, priority=VOICE)
    air.run()
    assert (sorted(air.heard), air.counts.retries) == ([(0, 1), (2, 0)], 0)


@pytest.mark.parametrize(
    ("band", "metres", "loss"), [(5900, 100, 87.8), (5900, 400, 107.0), (760, 10, 50.1), (760, 100, 82.9)]
)
def test_loss_in_sight_has_two_slopes(band, metres, loss):
    model = PathLoss(band, 1.5, 20)
    assert model.in_sight(np.array([metres]))[0] == pytest.approx(loss, abs=0.1)
    assert model.reach(loss) == pytest.approx(metres, rel=0.02)


def levels(points, **channel):
    streets = [Strip([(-500, 0), (500, 0)], 20), Strip([(0, -500), (0, 500)], 20)]
    model = StreetModel(Channel(**channel), 20, Buildings(streets), np.zeros((1, 2)), seed=1)
    return {
        (one, other): dbm for one, other, dbm in zip(*model.pairs(np.array(points, dtype=float)), strict=True)
    }


def test_760_mhz_bends_round_a_corner_and_5900_hardly_does():
    points = [(0, -100), (100, 0), (0, 100), (41, 0)]
    low, high = levels(points, band=760), levels(points, band=5900)
    assert (low[0, 1], high[0, 3]) == (pytest.approx(-75.7, abs=0.2), pytest.approx(-88.0, abs=0.3))
    assert high[0, 1] < -95
    assert low[0, 2] == pytest.approx(high[0, 2], abs=0.1) == pytest.approx(-74.9, abs=0.1)


def test_a_building_costs_its_walls_and_its_depth():
    points = [(0, -25), (25, 0)]  # the straight path has some 6 m inside
    through = (
        levels(points, corners=False)[0, 1] - levels(points, corners=False, wall_loss=0, depth_loss=0)[0, 1]
    )
    assert through == pytest.approx(-2 * 9 - 0.4 * 6, abs=0.9)


def test_the_quick_glance_drops_no_pair_that_the_full_path_would_keep():
    random = np.random.default_rng(1)
    outlines = [
        corner + np.array([(0, 0), (30, 0), (30, 30), (0, 30)]) for corner in random.uniform(0, 900, (60, 2))
    ]
    buildings = Buildings([Strip([(0, 0), (900, 0), (900, 900)], 5)], outlines)
    points = random.uniform(0, 900, (80, 2))
    points = points[buildings.loss(points, points, np.ones(80), 0, 1) == 0]
    first, second = np.triu_indices(len(points), 1)
    loss = PathLoss(5900, 1.5, 20).in_sight(np.hypot(*(points[first] - points[second]).T))
    loss += buildings.loss(points[first], points[second], np.full(len(loss), np.inf), 9, 0.4)
    expected = set(zip(first[20 - loss >= NOISE], second[20 - loss >= NOISE], strict=True))
    found = StreetModel(Channel(corners=False), 20, buildings, np.zeros((0, 2)), 1).pairs(points)
    found = set(zip(found.first, found.second, strict=True))
    # A glance may land on a corner that the steps of 2 m pass over.
    assert found <= expected
    assert len(found) / len(expected) == pytest.approx(1, abs=0.01)


def test_a_disc_has_a_sharp_edge():
    first, second, _ = DiscModel(300).pairs(np.array([(0, 0), (299.9, 0), (0, 300.1)]))
    assert list(zip(first, second, strict=True)) == [(0, 1)]


@pytest.mark.parametrize("count", [0, 1])
def test_no_pairs_is_no_error(count):
    assert levels(np.zeros((count, 2))) == {}
