import pytest

from noroshi import Fix, VehicleConfig
from support import tshark
from support.frames import TOKYO, write_pcap
from support.world import World


@pytest.fixture
def car():
    world = World()
    node = world.station(at=None, cams=True, vehicle=VehicleConfig(role="emergency", light_bar=True))
    node.set_fix(Fix(TOKYO, speed=9.0, heading=10.0, speed_accuracy=0.5, surveyed=True))
    return world, node.station


def test_signals_feed_the_cam_until_they_are_stale(car, tmp_path):
    world, station = car
    measures = {"speed": 10, "acceleration": -4.2, "lateral_acceleration": 1.5, "yaw_rate": 5.73}
    switches = {
        "left_turn": True,
        "low_beam": True,
        "fog": False,
        "siren": True,
        "light_bar": False,
        "airbag": True,
    }
    station.set_signals(0, measures | switches | {"reversing": False})
    assert station.vehicle_data.switch("airbag") is True
    world.run(4)
    fresh, stale = world.cams()[0][1], world.cams()[-1][1]
    assert {name: getattr(fresh, name) for name in measures} == measures
    assert (fresh.curvature, fresh.reversing, fresh.speed_accuracy) == (0.01, False, None)
    assert (fresh.low_frequency.lights, fresh.special.siren, fresh.special.light_bar) == (
        ("low_beam", "left_turn"),
        True,
        False,
    )
    assert (stale.speed, stale.acceleration, stale.yaw_rate, stale.curvature, stale.reversing) == (
        9,
        *[None] * 4,
    )
    assert (stale.low_frequency.lights, stale.special.siren, stale.special.light_bar) == ((), False, True)
    assert station.vehicle_data.switch("airbag") is None

    path = write_pcap(tmp_path / "cam.pcap", [world.packets("shb")[0].frame])
    names = (
        "its.longitudinalAccelerationValue",
        "its.yawRateValue",
        "its.curvatureValue",
        "cam.exteriorLights",
    )
    assert list(tshark.assert_clean(path, *names)[0].values()) == [["-42"], ["573"], ["100"], ["a0"]]


def test_braking_triggers_a_cam_before_gnss_notices(car):
    world, station = car
    world.run(0.3)
    station.set_signals(0.3, {"speed": 8.0})
    world.run(0.1)
    assert [cam.speed for _, cam in world.cams()] == [9, 8]


def test_a_negative_speed_is_reversing(car):
    world, station = car
    station.set_signals(0, {"speed": -2.0})
    world.run(0.1)
    assert [(cam.speed, cam.reversing) for _, cam in world.cams()] == [(2, True)]


def test_a_signal_can_be_given_a_time_or_withdrawn(car):
    _, station = car
    station.set_signals(0, {"siren": True, "speed": 1}, valid_for=60)
    station.set_signals(1, {"speed": None})
    assert [station.vehicle_data.current(now) for now in (59, 61)] == [{"siren": True}, {}]


@pytest.mark.parametrize(
    "bad", [{"speed": 200}, {"speed": True}, {"yaw_rate": float("nan")}, {"siren": 1}, {"horn": True}]
)
def test_one_bad_signal_changes_nothing(car, bad):
    _, station = car
    with pytest.raises(ValueError, match=next(iter(bad))):
        station.set_signals(0, {"fog": True} | bad)
    assert station.vehicle_data.current(0) == {}
