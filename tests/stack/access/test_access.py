import itertools

import pytest

from noroshi import AccessConfig, Area, DropError, Fix, HazardRequest, Station, StationConfig
from noroshi.access.airtime import airtime
from noroshi.access.dcc import AdaptiveDcc, ReactiveDcc
from noroshi.wire.dissect import dissect
from support.frames import TOKYO, east, gbc, mac, shb
from support.world import World, deliveries, request

REACTIVE = AccessConfig(congestion_control="reactive")


def gaps(sent):
    return [later.time - earlier.time for earlier, later in itertools.pairwise(sent)]


def channel(node):
    return node.station.channels["radio"]


def every(world, interval, action):
    def tick():
        action()
        world.timers.after(interval, tick)

    tick()


def race(world, node):
    """Fast enough for a CAM at every check."""
    every(world, 0.1, lambda: node.set_fix(Fix(east(45 * world.timers.now), speed=45.0, heading=90.0)))


def test_airtime_is_that_of_a_10_mhz_ofdm_frame():
    # 40 µs, then 8 µs symbols of 48 bits for 16 + 6 bits, a 26-octet header, SNAP, 85 octets and the FCS.
    assert airtime(99, 6) == pytest.approx(40e-6 + 21 * 8e-6)
    assert airtime(99, 3) == pytest.approx(40e-6 + 42 * 8e-6)


def test_the_most_urgent_queue_goes_first_and_each_class_has_its_priority():
    station = Station(StationConfig(), now=0, utc=0, seed=1)
    station.set_fix(0, Fix(TOKYO))
    station.hold(0, "radio", True)
    for number, traffic_class in enumerate((9, 3, 2, 1, 0, 0)):
        assert station.send(0, request(payload=bytes([number]), traffic_class=traffic_class)) == "queued"
    assert station.take_transmissions() == []
    station.hold(0, "radio", False)
    for step in range(1, 40):
        station.advance(step * 0.005)
    sent = [(dissect(each.frame).segment, each.priority) for each in station.take_transmissions()]
    ours = [(segment.payload[0], priority) for segment, priority in sent if segment.port == 5000]
    assert ours == [(4, 7), (5, 7), (3, 5), (2, 3), (0, 1), (1, 1)]


@pytest.mark.parametrize(
    ("control", "size", "gap"),
    [
        ("adaptive", 10, 0.025),
        ("reactive", 10, 0.05),
        ("reactive", 500, 0.1),
        ("reactive", 1394, 0.2016),
        ("off", 10, 0),
    ],
)
def test_on_an_idle_channel_a_burst_leaves_at_the_shortest_gap(control, size, gap):
    world = World()
    node = world.station(access=AccessConfig(congestion_control=control))
    for _ in range(10):
        node.send(request(payload=bytes(size)))
    world.run(2.5)
    assert gaps(world.sent) == pytest.approx([gap] * 9)


def test_a_queue_has_a_limit_of_its_own_and_dead_packets_leave_it():
    world = World()
    node = world.station(access=AccessConfig(queue_length=50))
    for _ in range(51):
        node.send(request())
    with pytest.raises(DropError, match="the voice queue holds 50"):
        node.send(request())
    for lifetime in (0.5, 10):
        node.send(request(traffic_class=3, lifetime=lifetime))
    world.run(0.8)
    assert (channel(node).queues.lengths()["background"], node.station.counts.unsent["expired"]) == (1, 1)
    world.run(1)
    assert (len(world.sent), world.sent[-1].parts.packet.lifetime) == (52, 8)


def test_a_newer_cam_replaces_a_waiting_one():
    world = World()
    node = world.station(at=None, cams=True)
    race(world, node)
    node.station.hold(0, "radio", True)
    world.run(0.525)
    node.station.hold(0.525, "radio", False)
    node.pump()
    ((when, cam),) = world.cams()[:1]
    assert when == pytest.approx(0.525)
    assert cam.position.lon >= east(18).lon - 1e-7
    assert node.station.counts.unsent["replaced"] in (4, 5)


def test_a_relay_that_waits_for_the_gate_still_gives_way():
    world = World()
    node = world.station()
    node.station.hold(0, "radio", True)
    node.receive(gbc(1))
    world.run(0.2)
    assert channel(node).queues.lengths_by_share()["relayed_data"] == 1
    node.receive(gbc(1, sender=mac(2), basic={"hops_left": 9}))
    node.station.hold(0.2, "radio", False)
    world.run(1)
    assert (world.packets("gbc"), node.station.counts.unsent) == ([], {"relayed_by_other": 1})


def test_full_queues_refuse_relays_and_stop_no_timer():
    world = World()
    node = world.station(cams=True, access=AccessConfig(queue_length=1))
    for sequence in range(30):
        node.receive(gbc(1, sequence=sequence, common={"traffic_class": 2}))
    every(world, 0.01, lambda: node.receive(gbc(2, sequence=round(world.timers.now * 100), centre=east(900))))
    world.run(3)
    assert node.station.counts.unsent["buffer_full"] > 100
    assert len(world.sent) == pytest.approx(120, abs=2)


@pytest.mark.parametrize("control", ["adaptive", "reactive"])
def test_on_an_idle_channel_cams_stay_evenly_spaced(control):
    world = World()
    race(world, world.station(at=None, cams=True, access=AccessConfig(congestion_control=control)))
    world.run(30)
    assert gaps(world.sent) == pytest.approx([0.1] * 299)


@pytest.mark.parametrize(("busy", "gap"), [(0.29, 0.1), (0.45, 0.2), (0.55, 0.3), (0.7, 1.0)])
def test_a_busy_channel_slows_cams_to_the_gap_and_an_idle_one_restores_them(busy, gap):
    world = World()
    node = world.station(at=None, cams=True, access=REACTIVE)
    race(world, node)
    every(
        world,
        0.1,
        lambda: world.timers.now < 10 and node.station.report_survey(world.timers.now, "radio", busy),
    )
    world.run(9.9)
    assert (channel(node).measured_by, channel(node).busy_ratio) == ("survey", busy)
    spacing = gaps([sent for sent in world.sent if sent.time > 3])
    assert spacing == pytest.approx([gap] * len(spacing))
    assert min(spacing) >= channel(node).gap - 1e-9
    assert not node.station.counts.unsent
    world.run(5)
    assert (channel(node).measured_by, gaps(world.sent)[-1]) == ("airtime", pytest.approx(0.1))


def test_without_a_survey_the_busy_ratio_is_the_airtime_heard():
    world = World()
    node = world.station(access=REACTIVE)
    frame = dissect(shb(1, 5000, bytes(635)))
    every(world, 0.002, lambda: node.receive(frame))
    world.run(2)
    assert channel(node).busy_ratio == pytest.approx(airtime(693, 6) / 0.002, abs=0.01)
    assert channel(node).gap == 0.25


def test_the_reactive_machine_moves_one_state_at_a_time():
    control, seen = ReactiveDcc(), []
    for busy in [0.62] * 5 + [0.0] * 2:
        control.update(busy)
        seen.append((control.gap(400e-6), control.gap(900e-6)))
    assert seen == [(0.1, 0.2), (0.2, 0.4), (0.25, 0.5), (0.25, 1), (0.25, 1), (0.2, 0.5), (0.1, 0.4)]


def test_the_adaptive_duty_cycle_follows_its_formula_within_its_bounds():
    control = AdaptiveDcc()
    control.update(0.5)
    assert control.duty_cycle == pytest.approx(0.984 * 0.0153 + 0.0012 * 0.18)
    for busy, duty, gap in ((1.0, 0.0006, 1.0), (0.0, 0.03, 0.001 / 0.03)):
        for _ in range(1000):
            control.update(busy)
        assert (control.duty_cycle, control.gap(0.001)) == (duty, gap)


@pytest.mark.slow
def test_greedy_stations_settle_where_the_theory_says_and_share_fairly():
    count = 30
    world = World()
    nodes = [world.station() for _ in range(count)]
    for node in nodes:
        node.listeners.clear()
        for _ in range(256):
            node.send(request(payload=bytes(1394), lifetime=600))
    world.run(20)
    # At rest alpha x duty = beta x (target - count x duty).
    expected = count * 0.0012 * 0.68 / (0.016 + count * 0.0012)
    late = [sent for sent in world.sent if sent.time > 12]
    assert len(late) * airtime(1452, 6) / 8 == pytest.approx(expected, abs=0.02)
    shares = [sum(sent.node is node for sent in late) for node in nodes]
    assert max(shares) - min(shares) <= 3


def test_each_radio_has_a_gate_of_its_own():
    station = Station(StationConfig(access=REACTIVE), now=0, utc=0, seed=1, radios=["busy", "idle"])
    for step in range(20):
        station.report_survey(step / 10, "busy", 0.9)
    station.set_fix(2, Fix(TOKYO))
    for _ in range(3):
        station.send(2, request("gbc", area=Area.circle(TOKYO, 100)))
    for step in range(31):
        station.advance(2 + step / 100)
    radios = [each.radio for each in station.take_transmissions()]
    assert (radios.count("busy"), radios.count("idle")) == (1, 4)


@pytest.mark.parametrize("traffic_class", [0, 1, 2])
def test_no_flood_silences_the_stations_cams(traffic_class):
    world = World()
    node = world.station(cams=True)
    for _ in range(250):
        node.send(request(payload=bytes(1000), traffic_class=traffic_class))
    world.run(10)
    times = [when for when, _ in world.cams()]
    assert len(times) == 10
    assert max(later - earlier for earlier, later in itertools.pairwise(times)) < 1.1


def test_an_overdue_cam_does_not_delay_an_urgent_warning():
    world = World()
    node = world.station(cams=True)
    node.send(request(traffic_class=1))
    node.station.hold(0, "radio", True)
    world.run(0.7)
    node.station.raise_hazard(0.7, HazardRequest(kind="accident", repeat=False))
    node.station.hold(0.7, "radio", False)
    node.pump()
    world.run(0.05)
    assert [sent.parts.packet.traffic_class for sent in world.sent] == [1, 0, 2]


def test_a_short_wait_costs_no_lifetime():
    world = World()
    node = world.station()
    for lifetime in (1, 100):
        node.send(request(lifetime=lifetime))
    world.run(0.05)
    assert [sent.parts.packet.lifetime for sent in world.sent] == [1, 100]


def test_a_change_of_address_loses_nothing_and_does_not_tie_the_two_together():
    world = World()
    first, relay, last = world.chain(3, cams=True)
    for _ in range(5):
        relay.send(request("tsb", payload=b"own"))
    relay.station.change_address(world.timers.now)
    for _ in range(25):
        first.send(request("gbc", area=Area.circle(east(800), 100)))
        world.run(1)
    assert [event.segment.payload for event in deliveries(last)].count(b"hi") == 25
    for sent in world.packets("tsb"):
        if sent.node is relay:
            assert sent.parts.ethernet.source == sent.parts.packet.source.address[2:]
    assert relay.station.counts.drops["own_packet"] == 10
