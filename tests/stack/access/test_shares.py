"""Who gets the turns that congestion control gives, between whole stations on their defaults."""

import itertools
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi import Detection, DropError, SendRequest
from noroshi.access import shares
from noroshi.access.fair_queue import FairQueue, Flow
from noroshi.messages.mapem import Intersection, IntersectionId, Lane, Mapem
from noroshi.messages.spatem import IntersectionState, SignalGroup, Spatem
from noroshi.wire.packet import Kind
from support import loads
from support.frames import TOKYO, east
from support.loads import LOADS, Load, apply
from support.needs import ROOT
from support.town import act, car, copies, frames_of, key_of, shown, stranger, warn
from support.world import World, request

RELAYED = ["multi-hop data", "large data", "lasting DENMs", "lasting DENMs from many", "crossing states"]


def longest_gap(frames):
    return max(later.time - earlier.time for earlier, later in itertools.pairwise(frames))


def of_type(frames, name):
    return [sent for sent in frames if sent.parts.message and sent.parts.message.type == name]


def own_burst(node):
    for number in range(100):
        node.send(request("tsb", payload=bytes([number]) * 100))


def own_accidents(node):
    for _ in range(255):
        warn(node)


@pytest.mark.parametrize("forwarding", ["merged", "standard"])
@pytest.mark.parametrize("load", RELAYED)
def test_an_urgent_warning_takes_the_next_turn_and_the_next_hop_whatever_others_send(load, forwarding):
    world = World(reach=250)
    origin, relay, goal = (
        car(world, -200 * n, signs=True, geonet={"forwarding": forwarding}) for n in range(3)
    )
    apply(world, [origin, relay], stranger(world), LOADS[load], 6)
    for _ in range(5):
        world.run(1.013)
        raised, key = world.timers.now, warn(origin, repeat=False)
        gap_ends = origin.station.channels["radio"].reopens
        world.run(0.35)
        first = frames_of(world, origin, raised)[0]
        assert key_of(first) == key
        assert first.time <= max(gap_ends, raised + 0.00252) + 1e-6
        assert shown(goal, key)
    assert longest_gap(of_type(frames_of(world, origin), "cam")) < 1.3


@pytest.mark.parametrize("load", [own_burst, own_accidents])
@pytest.mark.parametrize("after", [0, 0.4, 3])
def test_hard_braking_is_not_held_up_by_what_the_station_itself_was_asked_to_send(load, after):
    world = World()
    origin, behind = car(world, signs=True), car(world, -100, signs=True)
    world.run(1)
    load(origin)
    world.run(after)
    raised, key = world.timers.now, warn(origin, "hard_braking")
    world.run(0.1)
    assert key in map(key_of, frames_of(world, origin, raised)[:3]) and shown(behind, key)


@pytest.mark.parametrize("control", ["adaptive", "reactive"])
@pytest.mark.parametrize("other", ["its_g5", "t109"])
def test_leaving_on_one_radio_costs_a_warning_nothing_on_a_busy_one(control, other):
    world, config = World(), {"t109": {"rate": 18}, "access": {"congestion_control": control}}
    origin = car(world, radios={"radio": "its_g5", "other": other}, **config)
    car(world, -50, radios={"other": other}, **config)
    behind, channel = car(world, -100), origin.station.channels["radio"]
    for step in range(400):
        world.timers.at(step / 10, lambda: act(origin, "report_survey", "radio", 0.8))
    world.run(25)
    own_burst(origin)
    key = warn(origin)
    world.run_until(channel.reopens + 0.01)
    assert shown(behind, key)
    act(origin, "end_hazard", key)
    world.run_until(channel.reopens + 0.01)
    assert not shown(behind, key)


def test_the_airbag_has_room_and_its_turn_beside_all_the_accidents_that_can_be_raised_by_hand():
    world = World()
    origin, behind = car(world), car(world, -100)
    own_accidents(origin), warn(origin)
    with pytest.raises(DropError, match="buffer_full"):
        warn(origin)
    act(origin, "set_signals", {"airbag": True})
    world.run(0.1)
    assert 94 in [entry.denm.cause_code for entry in behind.station.ldm.hazards]


def test_a_run_of_urgent_warnings_lets_other_packets_through():
    world = World()
    node = car(world)
    own_burst(node), own_accidents(node)
    world.run(5)
    assert len(world.packets("tsb")) >= 5 and longest_gap(of_type(frames_of(world, node), "cam")) < 1.3


@pytest.mark.parametrize("kind", ["road_closed", "congestion"])
@pytest.mark.parametrize("load", RELAYED)
def test_no_urgency_starves(load, kind):
    world = World(reach=250)
    origin, relay, goal = (car(world, -200 * n, signs=True) for n in range(3))
    apply(world, [origin, relay], stranger(world), LOADS[load], 4)
    for _ in range(50):
        warn(origin)
    world.run(2)
    key = warn(origin, kind)
    world.run(1)
    assert shown(goal, key)


def test_claiming_class_0_gains_a_sender_nothing():
    world = World()
    node, anyone = car(world), stranger(world)
    for sender, traffic_class in enumerate((0, 3)):

        def make(anyone, number, sender=sender, traffic_class=traffic_class):
            return anyone.frame(sender, 5000, b"hi", Kind.TSB, traffic_class)

        apply(world, [node], anyone, Load(make, 0, 200 - 150 * sender), 5)
    world.run(5)
    turns = Counter(sent.parts.packet.traffic_class for sent in world.packets("tsb"))
    assert turns[0] == pytest.approx(turns[3], abs=5) and turns[3] > 80


def test_others_data_is_relayed_in_the_background_with_its_class_unchanged():
    world = World()
    station = car(world, cams=False).station
    station.receive(0, loads.multi_hop_data(stranger(world), 0))
    (relayed,) = station.take_transmissions()
    assert (relayed.priority, relayed.frame[20]) == (1, 0)


def test_one_application_cannot_shut_out_another():
    world = World()
    node = car(world)
    for _ in range(257):
        node.send(request())
    with pytest.raises(DropError, match="buffer_full"):
        node.send(request())
    for traffic_class in (0, 3):
        assert node.send(SendRequest(port=6000, payload=b"", traffic_class=traffic_class)) == "queued"
    world.run(0.15)
    assert [sent.parts.segment.port for sent in world.sent].count(6000) == 2


def test_a_full_queue_of_unsigned_warnings_makes_room_for_a_trusted_one():
    world = World(reach=250)
    origin, relay, goal = (car(world, -200 * n, signs=True) for n in range(3))
    apply(world, [relay], stranger(world), Load(loads.lasting_denms_from_many, 3000, 300), 2)
    world.run(1)
    keys = [warn(origin, "congestion", repeat=False) for _ in range(4)]
    world.run(0.9)
    for key in keys:
        assert shown(goal, key)
    assert relay.station.counts.crowding["relayed_warnings queue", "less_trusted"] > 0


def test_a_poles_signals_layouts_and_proxies_all_get_through_a_flood_and_each_other():
    world = World()
    pole, listener = world.station(role="rsu", cams=True), car(world, 900)
    listener.position = east(50)
    for number in range(4):
        lane = Lane(1, "vehicle", True, False, (TOKYO, east(10)), ())
        junction = IntersectionId(None, number)
        pole.station.controller.set_layout(
            Mapem(0, (Intersection(junction, 1, None, TOKYO, None, None, (lane,)),))
        )
        green = SignalGroup(1, "protected_movement_allowed", 60.0, None, None)
        pole.station.controller.set_phases(Spatem(0, (IntersectionState(junction, 1, None, (green,)),)))
    for load in RELAYED:
        apply(world, [pole], stranger(world), LOADS[load], 8)
    for step in range(80):
        people = [Detection(east(step / 7, 3 * each), each, 1.4, 90) for each in range(30)]
        act(pole, "detect", people)
        world.run(0.1)
    sent = frames_of(world, pole)
    for name, longest in (("spatem", 1.5), ("mapem", 5)):
        for number in range(4):
            own = [
                each
                for each in of_type(sent, name)
                if each.parts.message.body.intersections[0].id.number == number
            ]
            assert longest_gap(own) < longest
    assert len({each.parts.message.station_id for each in of_type(sent, "cam")}) > 15


@pytest.mark.parametrize("load", [loads.lasting_denms, loads.lasting_denms_from_many])
def test_keep_alive_has_a_budget_that_neighbours_share(load):
    world = World()
    nodes = [car(world, -30 * number) for number in range(5)]
    apply(world, nodes, stranger(world), Load(load, 300, 0), 0)
    world.run(30)
    since = world.timers.now
    world.run(20)
    kept = [sent for sent in world.packets("gbc") if sent.time > since]
    assert 30 <= sum(not sent.parts.packet.relayed for sent in kept) <= 50
    assert len(kept) / 20 < 6
    raised, key = world.timers.now, warn(nodes[0])
    world.run(0.03)
    assert copies(world, nodes[0], key, raised)


def test_one_sender_cannot_use_up_the_keep_alive_of_anothers_warning():
    world = World()
    origin, keeper = car(world), car(world, -100)
    apply(world, [keeper], stranger(world), Load(loads.lasting_denms, 300, 0), 0)
    key = warn(origin)
    world.run(20)
    world.switch_off(origin)
    world.run(30)
    assert longest_gap(copies(world, keeper, key, 20)) < 7


@given(
    st.lists(st.integers(1, 16), min_size=2, max_size=6), st.lists(st.floats(1, 3), min_size=6, max_size=6)
)
def test_busy_flows_are_served_in_proportion_to_their_weights(weights, costs):
    queue, served = FairQueue(), [0.0] * len(weights)
    for flow, weight in enumerate(weights):
        queue.put(flow, (Flow(flow, weight),))
    for _ in range(300):
        flow = queue.first()
        queue.remove(flow, costs[flow])
        queue.put(flow, (Flow(flow, weights[flow]),))
        served[flow] += costs[flow] / weights[flow]
    assert max(served) - min(served) <= 3 + 1e-9


def test_ever_new_flows_do_not_starve_one_that_has_had_a_turn():
    queue, turns = FairQueue(), 0
    queue.put("old", (Flow("old"),))
    for number in range(1000):
        queue.put(number, (Flow(number),))
        queue.remove(key := queue.first(), 1.0)
        if key == "old":
            turns += 1
            queue.put("old", (Flow("old"),))
    assert turns >= 10


def test_the_manual_has_each_shares_weight():
    page = (ROOT / "docs" / "promises.md").read_text()
    for share in vars(shares).values():
        if isinstance(share, Flow) and share.name not in ("trusted", "not trusted", "urgent_warnings"):
            assert f"| `{share.name}` | {share.weight} |" in page
