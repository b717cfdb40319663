"""What the store of link records keeps, and which it sends next."""

import tracemalloc
from collections import Counter
from random import Random

import pytest

from noroshi import LinksConfig
from noroshi.ldm.link_store import LinkStore
from noroshi.wire.link_bundle import Origin, encode_bundle, parse_bundle, slot_of
from support.frames import TOKYO, east
from support.t109 import record
from support.world import NEW_YEAR_2024

METHODS = {"least_heard": 4, "both": 3, "bundling": 3, "suppression": 1, "naive": 1}


class Store(LinkStore):
    def __init__(self, method="least_heard", **config):
        super().__init__(LinksConfig(method=method, **config), Random(1))

    def heard(self, records, now=0.0):
        self.hear(records, now, slot_of(NEW_YEAR_2024 + now), TOKYO)

    def next(self, now, at=TOKYO):
        return self.choose(now, Origin.at(at, NEW_YEAR_2024 + now))


def apart(count, age=0):
    """No two share an end."""
    return [record(end=(10 * number, 0), utc=NEW_YEAR_2024 - age) for number in range(count)]


def together(count):
    return [record(speed=number) for number in range(count)]


@pytest.mark.parametrize("method", METHODS)
def test_a_new_record_of_its_own_goes_first(method):
    store, own = Store(method), record(end=(0, 500))
    store.heard(apart(50))
    store.add_own(own, own.slot)
    assert store.next(11) == [own]


@pytest.mark.parametrize(("method", "size"), METHODS.items())
def test_records_with_the_same_end_ride_along(method, size):
    store = Store(method)
    store.heard(together(6))
    assert {len(set(store.next(now))) for now in range(30)} == {size}


@pytest.mark.parametrize("method", ["least_heard", "both", "suppression"])
def test_a_record_sent_or_heard_in_the_last_10_s_waits_unless_all_do(method):
    store, records = Store(method), apart(20)
    store.heard(records)
    store.heard(records[:10], now=8)
    assert {store.next(12 + step / 10)[0] for step in range(10)} == set(records[10:])
    assert store.next(13) != []


@pytest.mark.parametrize("method", ["naive", "bundling"])
def test_without_suppression_every_record_is_as_likely(method):
    store, records = Store(method), apart(10)
    for number, each in enumerate(records):
        store.heard([each] * (number + 1))
        store.next(0)
    picks = Counter(store.next(step / 100)[0] for step in range(5000))
    assert list(picks.values()) == pytest.approx([500] * 10, rel=0.15)


def test_the_least_heard_goes_first_and_the_youngest_on_a_tie():
    store = Store()
    often, old, young = (record(end=(age, 0), utc=NEW_YEAR_2024 - age) for age in (0, 300, 100))
    store.heard([often, old, young, often, often])
    assert [store.next(now)[0] for now in (11, 12, 13)] == [young, old, often]
    assert dict(store.counts()) == {often: 4, old: 2, young: 2}


def test_the_bundle_is_filled_the_same_way():
    store, records = Store(), together(6)
    for number, each in enumerate(records):
        store.heard([each] * (6 - number))
    assert store.next(11) == records[:1:-1]


@pytest.mark.parametrize("size", [40, 600])
def test_its_choice_is_always_that_of_a_search_through_every_record(size):
    store, random = Store(), Random(2)
    records = [record(end=(10 * (n % 30), 0), utc=NEW_YEAR_2024 - 15 * (n // 30)) for n in range(size)]
    counts, last = Counter(), {}
    for step in range(1500):
        now = step / 4
        heard = random.sample(records, random.randrange(4))
        store.heard(heard, now)
        counts.update(heard)
        last |= dict.fromkeys(heard, now)
        ranks = {each: (counts[each], -each.slot) for each in counts}
        rested = [rank for each, rank in ranks.items() if now - last[each] >= 10]
        chosen = store.next(now)
        assert not ranks or ranks[chosen[0]] == min(rested or ranks.values())
        counts.update(chosen)
        last |= dict.fromkeys(chosen, now)
    assert dict(store.counts()) == counts


def test_a_record_lasts_15_minutes_and_one_from_the_future_is_not_kept():
    store = Store()
    store.heard([record(utc=NEW_YEAR_2024 + each) for each in (-900, 0, 30)])
    assert store.next(899) == list(store) == [record()]
    assert (store.next(900), len(store)) == ([], 0)


def test_a_record_from_a_clock_just_ahead_waits_for_its_time():
    store, early = Store(), record(utc=NEW_YEAR_2024 + 15)
    store.heard([early], now=14)
    assert (store.next(14.5), store.next(15)) == ([], [early])


def test_records_outside_the_area_are_not_taken_and_those_left_behind_are_dropped():
    store = Store(radius=1000)
    store.heard([*apart(90), record((1000, 0), (1100, 0))])
    assert len(store) == 90
    assert [store.next(now, east(5000)) for now in range(3)] == [[]] * 3
    assert len(store) == 0


def test_a_full_store_gives_up_its_oldest_and_always_takes_its_own():
    store, older, newer = Store(max_records=5), apart(5, age=300), apart(5, age=100)
    store.heard(older + newer + apart(3, age=600))
    assert (set(store), store.refused) == (set(newer), 3)
    store.add_own(older[0], slot_of(NEW_YEAR_2024))
    assert (len(store), store.next(0)[0]) == (5, older[0])


@pytest.mark.parametrize("method", METHODS)
def test_whatever_is_chosen_fits_one_bundle(method):
    store, random = Store(method, radius=12_000, max_records=300), Random(3)
    for now in range(0, 2000, 2):
        end, utc = (random.randrange(-11, 12) * 1000, 0), NEW_YEAR_2024 + now
        store.heard([record((end[0], 200), end, utc=utc + random.uniform(-1000, 30))], now)
        here = east(random.uniform(-3000, 3000))
        if chosen := store.next(now, here):
            origin = Origin.at(here, utc)
            assert list(parse_bundle(encode_bundle(chosen, origin), origin)) == chosen


def test_a_flood_does_not_grow_a_store_that_never_sends():
    store, sizes = Store(max_records=100), []
    tracemalloc.start()
    try:
        for now in range(0, 600, 15):
            store.heard([record(end=(now, 5 * n), utc=NEW_YEAR_2024 + now) for n in range(100)], now)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert len(store) == 100
    assert max(sizes[20:]) < 1.2 * max(sizes[:10])
