"""A wrong clock, a suspend, a pause or a slow receiver harms nothing else."""

import pytest

from noroshi import Fix, GnssConfig, HazardRequest, Station, StationConfig
from noroshi.events import FixChanged
from noroshi.geo import distance
from noroshi.wire.dissect import dissect
from support.frames import TOKYO, east
from support.pki import DAY, NOW
from support.town import PKI, act, car, copies, shown, utc, warn
from support.world import World

WEEK = 7 * DAY


def stored_accident(world, away):
    """Its key and what was stored of it, so many seconds after its station was switched off."""
    origin = car(world)
    key = warn(origin)
    world.run(1)
    world.switch_off(origin)
    world.timers.advance(world.timers.now + away)
    return key, origin.station.stored_hazards()


def reboot(world, stored, system_error=0.0):
    node = world.station(None)
    act(node, "set_system_time", utc(world) + system_error)
    act(node, "restore_hazards", stored)
    return node


def report(world, node, errors):
    """A fix a second, each with that error in its time."""
    for error in errors:
        node.set_fix(Fix(TOKYO, time=utc(world) + error))
        world.run(1)


@pytest.mark.parametrize("system_error", [0, -NOW, DAY], ids=["right", "1970", "a day ahead"])
@pytest.mark.parametrize("errors", [[DAY], [DAY] * 6, [-DAY], [0, 0, 0, DAY, DAY, DAY, DAY]])
def test_a_wrong_date_loses_no_stored_warning(system_error, errors):
    world = World()
    key, stored = stored_accident(world, 60)
    node, hearer = reboot(world, stored, system_error), car(world)
    for error in errors:
        report(world, node, [error])
        assert node.station.stored_hazards() == stored
    report(world, node, [0] * 5)
    left = 600 - world.timers.now
    assert [shown(each, key)["expires_in"] for each in (node, hearer)] == pytest.approx([left] * 2, abs=0.01)


def test_a_warning_that_is_over_leaves_the_disk_once_its_validity_has_surely_passed():
    world = World()
    key, stored = stored_accident(world, WEEK)
    node = reboot(world, stored)
    report(world, node, [0] * 3)
    assert not shown(node, key) and not copies(world, node, key)
    world.run(600)
    assert node.station.stored_hazards() == []


@pytest.mark.parametrize(("away", "is_sent"), [(60, True), (WEEK, False)])
@pytest.mark.parametrize("system_error", [-NOW, -2 * WEEK], ids=["1970", "before it was raised"])
def test_a_stored_warning_waits_until_a_clock_can_tell_its_age(away, is_sent, system_error):
    world = World()
    key, stored = stored_accident(world, away)
    node = reboot(world, stored, system_error)
    node.set_fix(Fix(TOKYO, surveyed=True))
    world.run(5)
    assert shown(node, key)["waiting_for"] == "the clock to be set" and not copies(world, node, key)
    act(node, "set_system_time", utc(world))
    world.run(1.1)
    assert bool(copies(world, node, key)) == bool(shown(node, key)) == is_sent


@pytest.mark.parametrize("signs", [False, True])
@pytest.mark.parametrize(("system_steps", "has_gnss"), [(True, True), (False, True), (True, False)])
def test_a_suspend_that_the_timers_miss_gives_nobody_a_week_old_accident(system_steps, has_gnss, signs):
    world = World()
    node = car(world, credentials=PKI.credentials(seconds=30 * DAY) if signs else None)
    report(world, node, [0] * 3 * has_gnss)
    key = warn(node)
    report(world, node, [0] * 2) if has_gnss else world.run(2.5)
    hearer, woke = car(world), world.timers.now
    for each in (hearer, node)[: 1 + system_steps]:
        act(each, "set_system_time", utc(world) + WEEK)
    report(world, node, [WEEK] * 6) if has_gnss else world.run(6)
    assert not shown(hearer, key)
    assert not (has_gnss and copies(world, node, key, woke + 0.1))


@pytest.mark.parametrize("error", [-NOW, DAY], ids=["a clock that is not set", "a wrong first fix"])
def test_a_warning_that_a_doubtful_clock_dated_is_dated_anew_by_a_better_one(error):
    world = World()
    node, early = world.station(None), car(world)
    if error > 0:
        report(world, node, [error])
    else:
        act(node, "set_system_time", 0)
        node.set_fix(Fix(TOKYO))
    raised, key = world.timers.now, warn(node)
    assert bool(node.station.stored_hazards()) == (error > 0)
    world.run(0.5)
    report(world, node, [0] * 5)
    late = car(world)
    report(world, node, [0] * 2)
    left = 600 - (world.timers.now - raised)
    assert [shown(each, key)["expires_in"] for each in (node, early, late)] == pytest.approx(
        [left] * 3, abs=0.01
    )
    assert len(node.station.stored_hazards()) == 1
    act(node, "end_hazard", key)
    world.run(0.1)
    assert not shown(early, key) and not shown(late, key)


def test_an_ambulance_does_not_keep_the_date_of_a_wrong_first_fix():
    world = World()
    node, hearer = world.station(None), car(world)
    report(world, node, [DAY])
    key = warn(node, "emergency_vehicle")
    report(world, node, [0] * 3)
    assert hearer.station.ldm.hazards[key].denm.reference_time == pytest.approx(utc(world), abs=1.1)


def test_a_warning_can_be_ended_after_its_originators_clock_has_stepped_back_a_day():
    world = World()
    origin, hearer = car(world), car(world)
    act(origin, "set_system_time", NOW + DAY)
    key = warn(origin)
    world.run(2)
    act(origin, "set_system_time", utc(world))
    for code in (1, 2):
        act(origin, "update_hazard", key, HazardRequest(sub_cause_code=code))
        world.run(2)
        assert shown(hearer, key)["sub_cause_code"] == code
    act(origin, "end_hazard", key)
    world.run(0.1)
    assert not shown(hearer, key)


@pytest.mark.parametrize("error", [-5, 5, -3 * DAY, 3 * DAY])
@pytest.mark.parametrize("wrong", ["sender", "receiver"])
def test_a_warning_and_its_end_get_through_whichever_clock_is_wrong(error, wrong):
    world = World()
    origin, hearer = car(world), car(world, -50)
    act(origin if wrong == "sender" else hearer, "set_system_time", NOW + error)
    key, braking = warn(origin), warn(origin, "hard_braking")
    world.run(0.2)
    assert shown(hearer, braking)
    world.run(100)
    act(origin, "update_hazard", key, HazardRequest(sub_cause_code=2))
    world.run(100)
    assert shown(hearer, key)["sub_cause_code"] == 2
    act(origin, "end_hazard", key)
    world.run(0.1)
    assert not shown(hearer, key)


def test_after_a_pause_no_cam_has_the_position_from_before_it():
    station = Station(StationConfig(), now=0, utc=NOW, seed=1)

    def fix_at(second):
        return Fix(east(20 * second), NOW + second, 20.0, 90.0)

    for second in range(5):
        station.set_fix(second, fix_at(second))
    station.take_transmissions()
    # The reports of the pause were buffered, and come all at once.
    for second in range(5, 66):
        station.set_fix(65 + second / 500, fix_at(second))
    for step in range(1, 20):
        station.advance(65.13 + step / 20)
    sent = [dissect(each.frame).packet.source.position for each in station.take_transmissions()]
    assert sent and max(distance(each, east(20 * 65)) for each in sent) <= 41
    assert station.ego.utc() == pytest.approx(NOW + station.now, abs=0.2)


def losses(times, until, **config):
    world = World()
    node = world.station(None, cams=True, **config)
    lost = []
    node.listeners.append(lambda event: event == FixChanged(None) and lost.append(round(world.timers.now, 2)))
    for time in times:
        world.run_until(time)
        node.set_fix(Fix(east(10 * time), NOW + round(time), 10.0, 90.0))
    world.run_until(until)
    return lost


def test_a_steady_receivers_own_interval_is_no_loss():
    assert losses([0, 2.05, 3.98, 6.1, 8, 10], 20) == [12.85]
    # Its interval cannot be known before its second report.
    assert losses(range(0, 31, 5), 31) == [2.4]


def test_one_long_gap_is_not_taken_for_the_receivers_interval():
    assert losses([0, 1, 2, 10], 20) == [4, 12]


def test_a_timeout_that_was_set_shorter_holds():
    assert losses([0, 1, 2], 3, gnss=GnssConfig(fix_timeout=0.5)) == [0.5, 1.5, 2.5]
