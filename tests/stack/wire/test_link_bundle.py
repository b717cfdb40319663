"""The 160-bit bundle, and the lattice that makes relaying lossless."""

import math
from random import Random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from msgspec.structs import replace

from noroshi import DropError, LinksConfig, Position
from noroshi.geo import distance, travelled
from noroshi.ldm.link_store import LinkStore
from noroshi.messages.links import encode_links, parse_links
from noroshi.t109.basic_codec import decode_basic, encode_basic
from noroshi.t109.basic_layout import FreeEntry
from noroshi.t109.basic_message import BasicMessage
from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle, parse_bundle, slot_of
from support.frames import TOKYO, east
from support.t109 import bits, record
from support.world import NEW_YEAR_2024

HERE = Origin.at(TOKYO, NEW_YEAR_2024)
JAPANESE_MIDNIGHT = NEW_YEAR_2024 + 15 * 3600
# The lattice's step changes at each half degree, and its indices wrap at 180°.
places = st.builds(
    Position,
    st.floats(-80, 80) | st.integers(-80, 79).map(lambda degree: degree + 0.5),
    st.floats(-180, 180) | st.sampled_from([-180, -179.9999, 0, 179.9999, 180]),
)
links = st.lists(st.tuples(st.floats(0, 360), st.floats(5, 2900), st.floats(0, 40)), min_size=1, max_size=4)


def made(end, starts, utc):
    return [LinkRecord.measured(travelled(end, way, far), end, utc, speed) for way, far, speed in starts]


def by_basic_message(records, at, utc):
    message = BasicMessage(station_id=1, position=at, time_of_day=round(utc % 86_400, 3))
    bundle = encode_bundle(records, message.origin(utc))
    data = encode_basic(replace(message, free_area=(FreeEntry(1, bundle),)))
    # The receiver's clock is off, which at midnight puts it in another day.
    return decode_basic(data)[0].link_records(1, utc + 5)


def by_packet(records, at, utc):
    origin = Origin.at(at, utc)
    return parse_links(encode_links(1, origin, encode_bundle(records, origin))).records


def test_the_bits_are_those_of_the_published_table():
    origin = Origin(270 * 1000, 270 * 2000, 500)
    records = LinkRecord(1010, 1980, -60, 3, 498, 17), LinkRecord(1010, 1980, 1023, -1024, 437, 31)
    first, second = [(11, -60), (11, 3), (6, 2), (5, 17)], [(11, 1023), (11, -1024), (6, 63), (5, 31)]
    data = bits((2, 1), (13, 10), (13, -20), *first, *second, (66, 0))
    assert (encode_bundle(records, origin), parse_bundle(data, origin)) == (data, records)


@given(places, links)
def test_up_to_four_records_are_exactly_20_bytes_and_the_unused_bits_are_zero(end, starts):
    records, origin = made(end, starts, NEW_YEAR_2024), Origin.at(end, NEW_YEAR_2024)
    data = encode_bundle(records, origin)
    assert (len(data), list(parse_bundle(data, origin))) == (20, records)
    assert int.from_bytes(data) % 2 ** (33 * (4 - len(records))) == 0


@given(places, links)
def test_a_record_is_rounded_to_the_shared_lattice_by_at_most_half_a_step(end, starts):
    for (way, far, speed), each in zip(starts, made(end, starts, NEW_YEAR_2024 + 14), strict=True):
        lat, lon = each.end.to_wire()
        step = round(270 / math.cos(math.radians(math.floor(abs(lat) / 1e7 + 0.5))))
        assert (lat % 270, lon % step, each.time) == (0, 0, NEW_YEAR_2024)
        assert each.speed * 3.6 == pytest.approx(min(62, speed * 3.6), abs=1.001)
        for ours, true in ((each.end, end), (each.start, travelled(end, way, far))):
            # The one step across 180° is up to twice as long.
            assert distance(ours, true) < (2.3 if abs(true.lon) < 179.999 else 3.6)


@pytest.mark.parametrize("hop", [by_basic_message, by_packet])
@given(places, links, st.sampled_from([NEW_YEAR_2024, JAPANESE_MIDNIGHT]), st.floats(1, 800), st.integers())
@example(Position(79.5, 180), [(90, 2900, 3)], NEW_YEAR_2024, 400, 1)
def test_after_50_hops_across_midnight_a_record_is_unchanged_and_stored_once(
    hop, end, starts, midnight, before, seed
):
    random, utc = Random(seed), midnight - before
    original = records = tuple(made(end, starts, utc))
    store = LinkStore(LinksConfig(), random)
    for number in range(50):
        utc += 17
        records = hop(records, travelled(end, random.uniform(0, 360), random.uniform(0, 9000)), utc)
        assert records == original
        store.hear(records, number, slot_of(utc), end)
    assert utc > midnight
    assert sorted(store, key=repr) == sorted(set(original), key=repr)


@given(places, st.floats(0, 360), st.floats(0, 30_000), st.integers(-100, 2000))
def test_a_record_arrives_whole_or_is_left_out(end, way, far, age):
    (each,) = made(end, [(0, 100, 5)], NEW_YEAR_2024)
    origin = Origin.at(travelled(end, way, far), NEW_YEAR_2024 + age)
    data = encode_bundle([each], origin)
    assert data is None or parse_bundle(data, origin) == (each,)
    if far > 19_000 or not 0 <= age < 960:
        assert data is None
    elif far < 11_000:
        assert data is not None


def test_what_does_not_fit_is_left_out_and_the_rest_still_goes():
    good = [record(speed=speed) for speed in range(1, 6)]
    too_far, other_end = record((12_400, 0), (12_500, 0)), record(end=(0, 50))
    too_old, too_new = (record(utc=NEW_YEAR_2024 + each) for each in (-961, 15))
    data = encode_bundle([too_far, too_old, good[0], other_end, too_new, too_old, *good[1:]], HERE)
    assert list(parse_bundle(data, HERE)) == good[:4]
    assert encode_bundle([], HERE) is None


def test_a_link_too_long_for_a_bundle_makes_no_record():
    assert record(start=(3000, -3000)) is not None
    assert record(start=(3200, 0)) is record(start=(0, -3200)) is None


def test_the_top_speed_means_that_or_faster():
    assert record(speed=62 / 3.6) == record(speed=40) != record(speed=60 / 3.6)


@given(st.binary(min_size=19, max_size=21), st.floats(-90, 90), st.floats(-180, 180))
@example(bits((2, 0), (13, 4095), (145, 0)), 90, 0)
def test_any_octets_are_refused_or_else_relayed_as_they_came(data, lat, lon):
    origin = Origin.at(Position(lat, lon), NEW_YEAR_2024)
    try:
        records = parse_bundle(data, origin)
    except DropError as error:
        assert error.reason == "bad_message"
    else:
        for each in records:
            assert each.valid
        assert encode_bundle(records, origin) == data


def test_a_packet_may_grow_but_not_shrink_or_change_its_version():
    payload = encode_links(7, HERE, encode_bundle([record()], HERE))
    assert (len(payload), parse_links(payload + b"later").records) == (37, (record(),))
    off_the_earth = encode_links(7, replace(HERE, lat=910_000_000), payload[17:])
    for bad, reason in ((payload[:-1], "bad"), (b"\2" + payload[1:], "unsupported"), (off_the_earth, "bad")):
        with pytest.raises(DropError, match=f"{reason}_message"):
            parse_links(bad)
    assert distance(parse_links(payload).position, east(0)) < 0.02
