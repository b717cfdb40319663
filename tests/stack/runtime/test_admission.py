"""The one rule for full tables, and the table, grid and expiry that are built on it."""

from collections import Counter
from random import Random

import pytest

from noroshi.drops import Reason
from noroshi.geo import Area, distance
from noroshi.ldm.grid import Grid
from noroshi.ldm.table import Entry, SharedTableState, Table
from noroshi.runtime.admission import OWN, Admission, Standing
from support.effort import examples
from support.frames import TOKYO, east


class Places:
    """The least table that an Admission can keep account of."""

    def __init__(self, limit):
        self.entries = {}  # each one's standing, size and relevance
        self.crowding = Counter()
        self.admission = Admission(
            "test", limit, self.crowding, lambda key: self.entries[key][2], self.entries.pop
        )

    def offer(self, key, standing, size=1, relevance=0.0):
        is_admitted = self.admission.admit(key, standing, lambda: relevance, size)
        if is_admitted:
            self.entries[key] = standing, size, relevance
        return is_admitted

    def held_by(self, standing):
        return sum(size for each, size, _ in self.entries.values() if each == standing)


@pytest.mark.parametrize("largest", [1, 6])
@pytest.mark.parametrize("seed", range(examples(5)))
def test_the_rule_holds_whatever_is_offered(seed, largest):
    random = Random(seed)
    table = Places(30)
    for _ in range(3000):
        key = random.randrange(120)
        if random.random() < 0.15:
            table.admission.release(key)
            table.entries.pop(key, None)
            continue
        standing = Standing(
            random.choice((1, 1, 1, 1, 1, 1, 2, 2, 4)), random.randrange(random.choice((3, 40)))
        )
        size = random.randint(1, largest)
        before = dict(table.entries)
        is_admitted = table.offer(key, standing, size, random.random())
        others = {each: value for each, value in before.items() if each != key}
        evicted = [value[0].rank for each, value in others.items() if each not in table.entries]
        kept = [value[0].rank for each, value in others.items() if each in table.entries]
        assert table.admission.used == sum(value[1] for value in table.entries.values()) <= 30
        assert max(evicted, default=0) <= min([standing.rank, *kept])
        if size + sum(value[1] for value in others.values()) <= 30:
            assert not evicted
        if size + sum(value[1] for value in others.values() if value[0].rank >= standing.rank) <= 30:
            assert is_admitted
        if not is_admitted:
            assert table.entries.get(key) == before.get(key)
    assert table.admission.refused + table.admission.evicted == table.crowding.total() > 500


def test_senders_of_one_rank_end_with_equal_shares():
    table = Places(60)
    senders = [Standing(1, name) for name in "abc"]
    for rank, sender in enumerate(senders):
        for number in range(200):
            table.offer((sender, number), sender, relevance=-rank)
    assert [table.held_by(sender) for sender in senders] == [20, 20, 20]


def test_one_large_entry_does_not_hide_a_sender_that_holds_many():
    table = Places(20)
    table.offer("large", Standing(1, "a"), size=12)
    for number in range(8):
        table.offer(number, Standing(1, "b"))
    assert table.offer("new", Standing(1, "c"), relevance=-1)
    assert (table.held_by(Standing(1, "b")), table.crowding) == (7, {("test", Reason.OVER_SHARE): 1})


def test_the_stations_own_entry_always_has_a_place_and_keeps_it():
    table = Places(5)
    for number in range(20):
        table.offer(number, Standing(4, number), relevance=number)
        if number == 9:
            assert table.offer("own", OWN, relevance=-1)
    assert "own" in table.entries


def test_very_many_entries_go_in_parts_and_are_not_seen_meanwhile():
    table = Table("test", 1000, SharedTableState())
    for key in range(1000):
        table.put(Entry(key=key, position=TOKYO, expires=10 if key else 99))
    table.expire(10)
    assert table.next_expiry() <= 10
    assert (len(table), table.get(999)) == (1, None)
    assert (
        [entry.key for entry in table]
        == [entry.key for entry in table.within(Area.circle(TOKYO, 5), 10)]
        == [0]
    )
    table.put(Entry(key=999, expires=50))
    while table.next_expiry() <= 10:
        table.expire(10)
    assert ([entry.key for entry in table], table.admission.used) == ([0, 999], 2)


def test_each_entry_expires_on_time_while_others_come_and_go():
    random = Random(1)
    table = Table("test", 40, SharedTableState())
    ends = {}
    for now in range(3000):
        key = random.randrange(40)
        if key in ends and random.random() < 0.3:
            table.remove(table[key])
            del ends[key]
        else:
            ends[key] = now + random.choice((random.uniform(1, 30), 5000))
            table.put(Entry(key=key, expires=ends[key]))
        table.expire(now)
        ends = {key: end for key, end in ends.items() if end > now}
        assert {entry.key for entry in table} == ends.keys()


@pytest.mark.parametrize("reach", [0, 0.05, 20, 5000])
def test_the_grid_orders_a_crowd_as_it_gathers_and_leaves(reach):
    random = Random(2)
    grid = Grid()
    points = {}
    for step in range(4000):
        key = random.randrange(300)
        if random.random() < step % 2000 / 1700:
            points.pop(key, None)
        else:
            far = 3000 * (key == 0)
            points[key] = east(far + random.uniform(-reach, reach), random.uniform(-reach, reach))
        grid.put(key, points.get(key))
        if step % 50 == 0:
            found = list(grid.nearest(TOKYO))
            assert sorted(found) == sorted(points)
            gaps = [distance(TOKYO, points[key]) for key in found]
            assert gaps == pytest.approx(sorted(gaps), rel=1e-3, abs=0.02)
