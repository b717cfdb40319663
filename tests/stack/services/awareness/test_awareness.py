import itertools
from typing import get_args

import pytest

from noroshi import CamConfig, ErrorEllipse, Fix, Position, Station, StationConfig, VehicleConfig
from noroshi.config import ZoneConfig
from noroshi.geo import distance, distance_to_segment, travelled
from noroshi.messages.cam import DangerousGoods, VehicleRole
from noroshi_platform.inputs.position.nmea_log import read_nmea
from support import tshark
from support.cam_rules import assert_rules
from support.frames import TOKYO, east, write_pcap
from support.needs import data, data_names
from support.world import NEW_YEAR_2024, World


def play(fixes, **config):
    world = World()
    node = world.station(at=None, **{"cam": CamConfig()} | config)
    for when, fix in fixes:
        world.run_until(when)
        node.set_fix(fix)
    world.run(0.09)
    return world


def drive(fix_at, seconds, rate=10, **config):
    return play([(step / rate, fix_at(step / rate)) for step in range(round(seconds * rate))], **config)


def gaps(world):
    return [round(later - earlier, 3) for (earlier, _), (later, _) in itertools.pairwise(world.cams())]


def cruising(speed):
    return lambda time: Fix(east(speed * time), speed=speed, heading=90.0)


@pytest.mark.parametrize(("speed", "gap"), [(0, 1.0), (3, 1.0), (9, 0.5), (15, 0.3), (45, 0.1)])
def test_a_steady_drive_gives_evenly_spaced_cams(speed, gap):
    assert set(gaps(drive(cruising(speed), 20))) == {gap}


@pytest.mark.parametrize(
    ("before", "small", "large"),
    [
        (Fix(TOKYO, heading=358.0), Fix(TOKYO, heading=1.9), Fix(TOKYO, heading=2.1)),
        (Fix(TOKYO, speed=1.0), Fix(TOKYO, speed=0.51), Fix(TOKYO, speed=0.49)),
        (Fix(TOKYO), Fix(east(3.9)), Fix(east(4.1))),
    ],
)
def test_a_change_triggers_a_cam_and_its_interval_is_kept_for_three_more(before, small, large):
    def changing_to(after):
        return lambda time: (before if time < 1.25 else after).__replace__()

    assert gaps(drive(changing_to(small), 4.5)) == [1.0] * 4
    assert gaps(drive(changing_to(large), 4.5)) == [1.0, 0.3, 0.3, 0.3, 0.3, 1.0, 1.0]


def test_a_slow_receiver_causes_no_burst_of_one_fix():
    def fix_at(time):
        return None if time < 0.25 else Fix(east(20 * time), speed=20.0, heading=90.0)

    world = play([(0, Fix(TOKYO))] + [(step + 0.3, fix_at(step + 0.3)) for step in range(10)])
    assert gaps(world) == [0.3] + [1.0] * 9


@pytest.mark.parametrize("floor", [0.2, 0.25, 1.0])
def test_no_two_cams_come_closer_than_the_gap_that_is_set(floor):
    spacing = set(gaps(drive(cruising(45), 10, cam=CamConfig(min_interval=floor))))
    assert len(spacing) == 1
    assert floor <= spacing.pop() < floor + 0.1


def test_a_stalled_driver_causes_no_burst():
    station = Station(StationConfig(), now=0, utc=NEW_YEAR_2024, seed=1)
    sent = []
    for now in [step / 100 for step in (*range(100), *range(250, 400))]:
        station.set_fix(now, cruising(60)(now))
        sent += [now for _ in station.take_transmissions()]
    assert min(later - earlier for earlier, later in itertools.pairwise(sent)) > 0.095


def test_what_the_receiver_does_not_know_is_unavailable():
    world = drive(lambda time: Fix(TOKYO, speed=5.0), 0.1)
    vehicle = world.sent[0].parts.message.tree["cam"]["camParameters"]["highFrequencyContainer"][1]
    assert vehicle["heading"] == {"headingValue": 3601, "headingConfidence": 127}
    cam = world.cams()[0][1]
    assert (cam.heading, cam.accuracy, cam.altitude, cam.speed) == (None, None, None, 5.0)
    vector = world.sent[0].parts.packet.source
    assert (vector.accurate, vector.heading) == (False, None)


@pytest.mark.parametrize(("reports", "last"), [([(1.0, None)], 0.1), ([], 2.0)])
def test_without_a_fix_the_station_falls_silent_and_then_recovers(reports, last):
    world = play([(0.0, Fix(TOKYO)), *reports, (30.0, Fix(east(100)))])
    *before, resumed = world.sent
    assert before[-1].time < last
    assert resumed.time > 30
    assert distance(resumed.parts.message.body.position, east(100)) < 0.02


def test_a_receiver_stuck_on_one_fix_has_none():
    world = drive(lambda time: Fix(TOKYO, time=NEW_YEAR_2024), 10)
    assert len(world.sent) == 2


def test_one_epoch_in_two_reports_is_one_fix():
    first, second = Fix(TOKYO, NEW_YEAR_2024, altitude=40.0), Fix(TOKYO, NEW_YEAR_2024, speed=3.0)
    cam = play([(0, first), (0.01, second)]).cams()[0][1]
    assert (cam.altitude, cam.speed) == (40.0, 3.0)


@pytest.mark.parametrize("centre", [TOKYO, Position(-16.8, 180)])
def test_the_path_history_follows_a_bend_for_200_metres(centre):
    def fix_at(time):
        return Fix(travelled(centre, time * 7, 80), speed=9.8, heading=(time * 7 + 90) % 360)

    when, cam = [pair for pair in drive(fix_at, 40).cams() if pair[1].low_frequency][-1]
    path = cam.low_frequency.path
    line = [cam.position, *(point.position for point in path)]
    assert 200 <= sum(itertools.starmap(distance, itertools.pairwise(line))) < 223
    taken = int(when * 10) / 10
    for point in path:
        assert distance(point.position, fix_at(taken - point.age).position) < 0.03
    for step in range(200):
        true = fix_at(taken - step / 10).position
        assert min(distance_to_segment(true, *segment) for segment in itertools.pairwise(line)) < 0.5


def test_a_standing_car_keeps_its_path_and_a_jump_clears_it():
    def fix_at(time):
        if time < 10:
            return cruising(10)(time)
        return Fix(east(100 + time % 2 if time < 800 else 9000), speed=0.0)

    cams = [cam for _, cam in drive(fix_at, 803, rate=1).cams()]
    assert len(cams[-6].low_frequency.path) == len(cams[12].low_frequency.path) > 3
    assert cams[-1].low_frequency.path == ()


@pytest.mark.parametrize("name", data_names("gnss/*.nmea"))
def test_a_real_drive_follows_the_generation_rules(name, tmp_path):
    fixes = list(read_nmea(data(name)))
    world = play(fixes)
    assert_rules(world.cams(), fixes, slack=1e-4)
    tshark.assert_clean(write_pcap(tmp_path / "drive.pcap", [sent.frame for sent in world.packets("shb")]))


def test_wireshark_reads_our_values(tmp_path):
    fix = Fix(Position(-33.9, -58.4), None, 12.34, 359.97, 41.5, ErrorEllipse(3.2, 99, 90), 4.0, 0.3, 2.5)
    world = play([(0, fix)], vehicle=VehicleConfig(type="bus", length=11.5, width=2.5))
    expected = {
        "its.latitude": "-339000000",
        "its.longitude": "-584000000",
        "its.speedValue": "1234",
        "its.speedConfidence": "30",
        "its.headingValue": "0",
        "its.headingConfidence": "25",
        "its.altitudeValue": "4150",
        "its.altitudeConfidence": "8",
        "its.semiMajorConfidence": "320",
        "its.semiMinorConfidence": "4094",
        "its.vehicleLengthValue": "115",
        "cam.vehicleWidth": "25",
        "cam.stationType": "6",
        "geonw.ch.tc.id": "2",
        "geonw.ch.flags.mob": "1",
        "geonw.src_pos.speed": "1234",
    }
    (row,) = tshark.fields(write_pcap(tmp_path / "cam.pcap", [world.packets("shb")[0].frame]), *expected)
    assert row == {name: [value] for name, value in expected.items()}


def test_special_vehicles_send_their_container(tmp_path):
    vehicles = [VehicleConfig(role=role) for role in get_args(VehicleRole) if role != "dangerous_goods"]
    vehicles += [
        VehicleConfig(role="dangerous_goods", dangerous_goods=goods) for goods in get_args(DangerousGoods)
    ]
    vehicles += [VehicleConfig(role="special_transport", loads=("wide", "high"), light_bar=True)]
    vehicles += [VehicleConfig(role="emergency", siren=True)]
    worlds = [drive(cruising(45), 1.1, vehicle=vehicle) for vehicle in vehicles]
    for vehicle, world in zip(vehicles, worlds, strict=True):
        cams = [cam for _, cam in world.cams()]
        assert cams[0].low_frequency.role == vehicle.role
        if get_args(VehicleRole).index(vehicle.role) in range(1, 8):
            assert [index for index, cam in enumerate(cams) if cam.special] == [0, 5, 10]
            for name in ("role", "siren", "light_bar", "loads", "dangerous_goods"):
                assert getattr(cams[0].special, name) == getattr(vehicle, name)
        else:
            for cam in cams:
                assert not cam.special
    path = write_pcap(tmp_path / "special.pcap", [world.packets("shb")[0].frame for world in worlds])
    assert tshark.assert_clean(path, "cam.lightBarSirenInUse")[-1] == {"cam.lightBarSirenInUse": ["40"]}


def test_a_roadside_unit_sends_its_own_kind_of_cam(tmp_path):
    world = World()
    world.station(role="rsu", cam=CamConfig(protected_zones=(ZoneConfig(lat=35.7, lon=139.7, radius=60),)))
    world.run(5)
    assert gaps(world) == [1.0] * 4
    cam = world.cams()[0][1]
    assert (cam.low_frequency, cam.speed, cam.protected_zones[0].radius) == (None, None, 60)
    path = write_pcap(tmp_path / "rsu.pcap", [world.packets("shb")[0].frame])
    names = ("cam.stationType", "cam.highFrequencyContainer", "geonw.ch.flags.mob", "geonw.src_pos.addr.type")
    assert list(tshark.assert_clean(path, *names)[0].values()) == [["15"], ["1"], ["0"], ["15"]]


def test_a_speed_that_comes_late_in_each_epoch_is_waited_for():
    fixes = []
    for second in range(6):
        place, time = east(15 * second), NEW_YEAR_2024 + second
        fixes += [(second, Fix(place, time)), (second + 0.15, Fix(place, time, speed=15.0, heading=90.0))]
    cams = [cam for _, cam in play([*fixes, (5.5, None)]).cams()]
    assert [cam.speed for cam in cams] == [None] + [15.0] * (len(cams) - 1)
    assert cams[-1].position.to_wire() == east(75).to_wire()
