"""The 760 MHz basic message: its octets, and the stations that send and hear it."""

import itertools
from random import Random

import pytest
from msgspec.structs import replace

from noroshi import CollisionRisk, ErrorEllipse, Fix, Position, T109Config, VehicleConfig
from noroshi.geo import distance, travelled
from noroshi.ldm.map_features import Junction, Road
from noroshi.ldm.roads import RoadMap
from noroshi.t109.basic_codec import decode_basic, encode_basic
from noroshi.t109.basic_layout import FreeEntry
from noroshi.t109.basic_message import Acquisition, BasicMessage, NextJunction, PositionOption, VehicleStatus
from noroshi.wire.dissect import dissect
from support.effort import examples
from support.frames import TOKYO, east
from support.t109 import SERVICE, basic, basic_frame, bits, ethernet, record, telling
from support.world import BOTH_BANDS, NEW_YEAR_2024, T109, World

PAYLOAD = bytes(range(20))
FULL = BasicMessage(
    station_id=0xDEADBEEF,
    counter=200,
    time_of_day=15 * 3600 + 61.5,
    position=Position(-33.5, -70.25),
    altitude=-12.5,
    speed=13.89,
    heading=359.5,
    acceleration=-2.5,
    gear="forward",
    steering_angle=30.0,
    size="large",
    role="passenger_transport",
    width=2.5,
    length=11.5,
    position_option=PositionOption(0.2, 0.1),
    accuracy=ErrorEllipse(4.5, 2.0, 90.0),
    acquisition=Acquisition(1.4, 9, True, False),
    status=VehicleStatus(5.0, True, 0.25, ("low_beam",), ("right_turn",)),
    junction=NextJunction(120.0, Position(-33.501, -70.25)),
    free_area=(FreeEntry(SERVICE, PAYLOAD),),
)
FULL_OCTETS = (
    bytes.fromhex("29 deadbeef c8 35 9f 00 01 05dc")
    + bits((32, -335_000_000), (32, -702_500_000), (16, -125), (8, 0))
    + bits((16, 1389), (16, 28_760), (16, -250), (9, 0), (3, 2), (12, -20))
    + bits((4, 0), (4, 3), (10, 250), (14, 1150))
    + bits((5, 2), (5, 1), (6, 0))
    + bits((8, 9), (8, 4), (16, 7200))
    + bits((2, 0), (6, 7), (4, 9), (2, 0), (1, 1), (1, 0))
    + bits((16, -500), (6, 0b011111), (2, 0), (8, 50), (8, 0b01111001), (16, 0))
    + bits((3, 1), (10, 120), (3, 1), (32, -335_010_000), (32, -702_500_000))
    + bytes([0x21, SERVICE, 0, 20])
    + PAYLOAD
)


def test_a_message_with_160_bits_is_the_60_octets_of_the_public_description():
    data = encode_basic(BasicMessage(station_id=1, free_area=(FreeEntry(9, PAYLOAD),)))
    assert (len(data), data[0], data[6:8].hex(), data[36:40].hex()) == (60, 0x29, "1c80", "21090014")
    assert data[40:] == PAYLOAD


def test_every_field_has_its_place_unit_and_sign():
    assert encode_basic(FULL) == FULL_OCTETS
    assert decode_basic(FULL_OCTETS)[0] == FULL


def test_what_is_unavailable_is_none_and_not_zero():
    data = encode_basic(BasicMessage(station_id=1))
    assert data[8:].hex() == "7fffffff8000000080000000f00000ffffffff8000007800ffffffff"
    assert decode_basic(data)[0] == BasicMessage(station_id=1)


def test_all_six_frames_make_86_octets_and_a_later_versions_option_is_skipped():
    data = basic(7, flags=0x3F, options=bytes(25) + b"\x5a", free=PAYLOAD)
    message, content = decode_basic(data)
    assert (len(data), content["extended"]) == (86, {"upper": 5, "lower": 10})
    later = decode_basic(basic(7, flags=0x40, options=b"new", free=PAYLOAD))[0]
    assert later.free_area == message.free_area == ((SERVICE, PAYLOAD),)


def test_the_free_area_takes_several_entries_within_100_octets():
    entries = FreeEntry(1, b"one"), FreeEntry(2, b""), FreeEntry(3, PAYLOAD)
    assert decode_basic(encode_basic(replace(FULL, free_area=entries)))[0].free_area == entries
    assert len(encode_basic(replace(FULL, free_area=(FreeEntry(1, bytes(60)),)))) == 100
    for too_much in ((FreeEntry(1, bytes(61)),), (FreeEntry(1, b""),) * 8):
        with pytest.raises(ValueError, match=r"too long|at most 7"):
            encode_basic(replace(FULL, free_area=too_much))


def test_optional_frames_give_way_to_the_free_area():
    message = decode_basic(encode_basic(FULL, limit=80))[0]
    assert message == replace(FULL, junction=None)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (basic(7)[:35], "truncated"),
        (basic(7, free=PAYLOAD)[:-1], "truncated"),
        (basic(7, free=PAYLOAD)[:38], "truncated"),
        (basic(7, flags=0x10), "bad_message"),
        (b"\x31" + basic(7)[1:], "unsupported_message"),
    ],
)
def test_a_damaged_message_has_its_reason(data, reason):
    assert dissect(ethernet(7, data)).fault.reason == reason


def test_no_cut_or_corrupted_message_raises_and_each_is_counted_once():
    world, random = World(), Random(1)
    node = world.station(radios=T109)
    samples = FULL_OCTETS, telling([record(speed=each) for each in (1, 5, 9)])
    damaged = [data[:size] for data in samples for size in range(len(data))]
    for _ in range(examples(3000)):
        data = bytearray(random.choice(samples))
        for _ in range(random.randint(1, 4)):
            data[random.randrange(len(data))] = random.choice((0, 0x7F, 0x80, 0xFF, random.getrandbits(8)))
        damaged.append(bytes(data))
    for number, data in enumerate(damaged):
        node.receive(ethernet(number % 50, data), radio="t109")
        world.run(0.002)
    counts = node.station.counts
    assert counts.frames_received == len(damaged) == counts.frames_delivered + counts.drops.total()
    assert counts.bad_bundles > 0
    for each in node.station.ldm.link_records:
        assert each.valid


def test_a_vehicle_sends_every_100_ms_from_where_it_is_now_and_only_with_a_fix():
    world = World()
    node = world.station(None, radios=T109, vehicle=VehicleConfig(type="bus", role="public_transport"))
    world.run(1)
    assert world.sent == []
    world.drive(node, TOKYO, 90, 20, 30)
    world.run(40)
    sent = world.basics()
    messages = [each.parts.message.body for each in sent]
    assert [b.time - a.time for a, b in itertools.pairwise(sent)] == pytest.approx([0.1] * (len(sent) - 1))
    assert sent[-1].time == pytest.approx(33, abs=0.11)
    assert {(b.counter - a.counter) % 256 for a, b in itertools.pairwise(messages)} == {1}
    for each, message in zip(sent[:300], messages, strict=False):
        assert distance(message.position, east(20 * (each.time - 1))) < 0.1
        assert message.time_of_day == pytest.approx(each.time, abs=0.001)
    assert (messages[0].size, messages[0].role) == ("large", "passenger_transport")


def test_the_vehicles_signals_reach_the_other_station():
    world = World()
    sender, listener = world.chain(2, 100, radios=T109)
    signals = {"acceleration": -1.5, "yaw_rate": 4.0, "left_turn": True, "low_beam": False}
    sender.station.set_signals(sender.now(), signals)
    world.run(0.2)
    (entry,) = listener.station.ldm.objects
    assert entry.basic.acceleration == -1.5
    assert entry.basic.status == VehicleStatus(yaw_rate=4.0, headlights=(), indicators=("left_turn",))


@pytest.mark.parametrize("options", [{"role": "rsu"}, {"t109": T109Config(basic=False)}])
def test_a_station_that_sends_no_basic_message_sends_cams_and_still_hears_them(options):
    world = World()
    node, vehicle = world.station(radios=T109, cams=True, **options), world.station(east(50), radios=T109)
    world.run(2)
    assert world.basics(node) == []
    assert [entry.source for entry in vehicle.station.ldm.objects] == ["cam"]
    assert [entry.source for entry in node.station.ldm.objects] == ["basic"]


def test_one_station_runs_both_bands_and_has_one_ldm():
    world = World()
    both = world.station(radios=BOTH_BANDS, cams=True)
    high, low = world.station(east(50), cams=True), world.station(east(-50), radios=T109, cams=True)
    world.run(5)

    def seen(node):
        return {entry.station_id: (entry.source, entry.radio) for entry in node.station.ldm.objects}

    assert seen(both) == {102: ("cam", "radio"), 103: ("basic", "t109")}
    assert (seen(high), seen(low)) == ({101: ("cam", "radio")}, {101: ("basic", "t109")})
    assert "cam" not in low.station.counts.messages
    assert "basic" not in high.station.counts.messages


def test_a_vehicle_heard_on_both_bands_is_one_object():
    world = World()
    one, _ = world.chain(2, 100, radios=BOTH_BANDS, cams=True)
    world.run(2)
    (entry,) = one.station.ldm.objects
    assert (entry.cam.station_id, entry.basic.station_id) == (102, 102)


def test_a_vehicle_that_falls_silent_is_forgotten():
    world = World()
    node = world.station(radios=T109)
    node.receive(basic_frame(7, east(30), speed=12.5, heading=270), radio="t109")
    (entry,) = node.station.ldm.objects
    assert (entry.station_id, entry.speed, entry.heading, entry.trust) == (7, 12.5, 270, "unsigned")
    world.run(21)
    assert len(node.station.ldm.objects) == 0


def crossroads():
    roads = [Road(arm, "residential", (TOKYO, travelled(TOKYO, arm, 400))) for arm in (0, 90, 180, 270)]
    return RoadMap(roads, [Junction(1, TOKYO, 4)])


def risks(node):
    return [event for event in node.events if isinstance(event, CollisionRisk)]


@pytest.mark.parametrize(("metres", "warned"), [(100, True), (190, False)])
def test_the_crossing_assistant_sees_another_make_by_its_basic_message(metres, warned):
    world = World()
    node = world.station(None, roads=crossroads(), radios=T109)
    for step in range(40):
        now = world.timers.now
        node.set_fix(Fix(east(0, 15 * now - 100), speed=15.0, heading=0.0))
        frame = basic_frame(7, east(15 * now - metres), NEW_YEAR_2024 + step / 10, 15, 90)
        node.receive(frame, radio="t109")
        world.run(0.1)
    assert {risk.station_id for risk in risks(node)} == ({7} if warned else set())


def test_a_vehicle_with_no_map_is_warned_of_the_junction_that_a_basic_message_names():
    world, alone = World(), T109Config(geonet=False)
    with_map = world.station(None, roads=crossroads(), radios=T109, t109=alone)
    without = world.station(None, radios=T109, t109=alone)
    world.drive(with_map, east(-100), 90, 15, 4)
    world.drive(without, east(0, -100), 0, 15, 4)
    world.run(4)
    assert world.sent == world.basics()
    assert (risks(with_map)[0].station_id, risks(without)[0].station_id) == (102, 101)


def test_crossing_states_fit_beside_the_basic_message_and_get_round_a_corner():
    world = World(reach=110)
    world.station(radios=T109, role="rsu")
    cars = [world.station(None, roads=crossroads(), radios=T109) for _ in range(2)]
    world.drive(cars[0], east(-105), 90, 15, 1.5)
    world.drive(cars[1], east(0, -105), 0, 15, 1.5)
    world.run(1.5)
    assert {len(sent.frame) - 14 for sent in world.packets("gbc")} == {123}
    assert [entry.basic for entry in cars[0].station.ldm.objects] == [None, None]
    assert [risks(car)[0].station_id for car in cars] == [103, 102]
