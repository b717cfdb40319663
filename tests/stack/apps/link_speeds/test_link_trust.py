"""A station signs nothing on the word of a less trusted link record."""

from random import Random

import pytest

from noroshi import Fix, LinksConfig, Station, StationConfig
from noroshi.drops import Reason
from noroshi.geo import distance
from noroshi.ldm.link_store import LinkStore
from noroshi.wire.dissect import dissect
from noroshi.wire.link_bundle import Origin, slot_of
from support import heavy
from support.frames import TOKYO, denm_payload
from support.t109 import SERVICE, record
from support.trust import Listener
from support.world import BOTH_BANDS

SLOW, QUICK = 0.5, 10


def tell(car, signer=None, age=0, number=7, **options):
    made = record(utc=car.utc - age, **options)
    car.hear(heavy.links(number, [made], car.utc), signer)
    return made


def own_jams(car):
    return [each for each in car.ldm.hazards if each.own and each.kind == "congestion"]


def jam(car, signers=("one", "two")):
    for age, signer in zip((60, 0), signers, strict=True):
        tell(car, signer, age, speed=SLOW)
    car.run(3)


@pytest.mark.parametrize(
    ("signers", "is_warned"),
    [
        (("one", "two"), True),
        ((None, None), False),
        (("one", None), False),
        ((None, "one"), False),
        (("one", "one"), False),
    ],
)
def test_a_signing_car_warns_only_on_two_trusted_witnesses(signers, is_warned):
    car = Listener(signs=True)
    jam(car, signers)
    assert len(own_jams(car)) == is_warned


def test_unsigned_records_neither_renew_nor_end_its_warning():
    car = Listener(signs=True)
    jam(car)
    (warning,) = own_jams(car)
    expires = warning.expires
    for speed in (SLOW, QUICK):
        car.run(15)
        tell(car, speed=speed)
        assert [each.expires for each in own_jams(car)] == [expires]
    tell(car, "three", speed=QUICK + 1)
    assert own_jams(car) == []


@pytest.mark.parametrize(("signer", "is_warned"), [(None, True), ("other", False)])
def test_only_a_trusted_warning_of_the_jam_speaks_for_it(signer, is_warned):
    car = Listener(signs=True)
    car.hear(heavy.frame(9, 2002, denm_payload(cause=1), sequence=1), signer)
    jam(car)
    assert len(own_jams(car)) == is_warned


def test_a_jam_that_never_ends_lets_the_pseudonym_change():
    car = Listener(signs=True, tickets=4)
    warned = 0
    for step in range(44):
        for link in range(3):
            tell(car, step % 2, speed=SLOW, start=(-200, 150 * link), end=(0, 150 * link))
            car.run(5)
        warned += bool(own_jams(car))
    assert car.station.pseudonyms.changes >= 1
    assert warned > 35


def test_a_link_has_the_speed_and_the_ends_of_its_most_trusted_records():
    car = Listener()
    tell(car, speed=2, start=(-206, 0), end=(6, 0))
    tell(car, "one", age=30, speed=QUICK)
    tell(car, speed=3)
    (link,) = car.ldm.links
    assert (link.trust, link.speed, len(link.records)) == ("trusted", pytest.approx(QUICK), 1)
    assert distance(link.end, TOKYO) < 3


def test_a_signing_car_passes_unsigned_records_on_only_in_basic_messages():
    car = Listener(signs=True, kinds=BOTH_BANDS)
    unsigned = tell(car, speed=2)
    trusted = tell(car, "one", speed=QUICK)
    later = tell(car, end=(0, 300))
    car.run(3)
    tell(car, "two", age=3, end=(0, 300))
    car.run(3)
    messages = [dissect(each.frame).message for each in car.sent]
    in_packets = {one for each in messages if each and each.type == "links" for one in each.body.records}
    basics = [each.body for each in messages if each and each.type == "basic"]
    assert in_packets == {trusted, later}
    assert {one for each in basics for one in each.link_records(SERVICE, car.utc)} == {
        unsigned,
        trusted,
        later,
    }


@pytest.mark.parametrize("signer", ["one", None])
def test_one_senders_flood_does_not_push_out_anothers_record(signer):
    car = Listener(links=LinksConfig(max_records=50))
    for number in range(200):
        tell(car, number=8, end=(0, 100 + 25 * number), start=(-200, 100 + 25 * number))
        if number == 99:
            made = tell(car, signer, age=600)
    store = car.ldm.link_records
    assert made in list(store) and [made] in [link.records for link in car.ldm.links]
    assert (len(store), store.evicted, store.refused) == (50, 1, 150)
    reason = Reason.LESS_TRUSTED if signer else Reason.OVER_SHARE
    assert car.station.counts.crowding["link_records", reason] == 1


def test_a_restored_record_is_no_witness_since_its_sender_is_not_known():
    car = Listener(signs=True)
    car.station.restore_links(0, [(record(utc=car.utc - 60, speed=SLOW), 1, "trusted")])
    tell(car, "one", speed=SLOW)
    car.run(3)
    assert (own_jams(car), [len(link.records) for link in car.ldm.links]) == ([], [2])


def spread(count):
    return [record(end=(30 * (n % 80), 30 * (n // 80 % 80)), speed=n // 6400) for n in range(count)]


def test_many_records_are_restored_in_parts_after_the_first_fix_and_none_is_lost_meanwhile():
    stored = [(each, 1) for each in spread(500)]
    station = Station(StationConfig(), now=0.0, utc=0.0, seed=1)
    station.restore_links(0.0, stored)
    station.set_fix(0.0, Fix(TOKYO, time=heavy.UTC + 30, surveyed=True))
    assert 0 < len(station.ldm.link_records) < 100
    assert set(station.stored_links()) == set(stored)
    while station.next_wake() < 0.2:
        station.advance(station.next_wake())
    assert list(station.ldm.link_records) == [each for each, _ in stored]


@pytest.mark.parametrize("method", ["least_heard", "both"])
def test_a_large_store_goes_on_sending_while_it_expires_in_parts(method):
    store = LinkStore(LinksConfig(method=method), Random(1))
    store.hear(spread(12_800), 0, slot_of(heavy.UTC), TOKYO)
    assert any([store.choose(step / 2, Origin.at(TOKYO, heavy.UTC)) for step in range(30)][10:20])
    fresh = record(utc=heavy.UTC + 900)
    store.hear([fresh], 900, fresh.slot, TOKYO)
    assert (len(store), list(store)) == (1, [fresh])
    chosen = [store.choose(900 + step / 10, Origin.at(TOKYO, heavy.UTC + 900)) for step in range(60)]
    assert {one for each in chosen for one in each} == {fresh}
    assert not store.expire(fresh.slot)
