"""Warnings between whole stations: their life cycle, their sectors and their urgency."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi import AccessConfig, DropError, Fix, HazardRequest, HazardsConfig, Position
from noroshi.config import EmergencyVehicleRule, HardBrakingRule
from noroshi.geo import Sector, travelled
from noroshi.geonet.forwarding import sector as sector_rules
from noroshi.ldm.local_dynamic_map import MAX_HAZARDS
from noroshi.ldm.map_features import Junction
from noroshi.ldm.roads import RoadMap
from noroshi.services.hazards import own
from noroshi.services.hazards.request import area_around
from noroshi_platform.views.ldm import hazard_view, list_view
from support import tshark
from support.frames import TOKYO, denm_payload, east, gbc, read_pcap, write_pcap
from support.needs import data
from support.world import NEW_YEAR_2024, World

UNGATED = AccessConfig(congestion_control="off")
AS_PUBLISHED = HazardsConfig(bridging=False)
KINDS = {
    # cause, sub-cause, traffic class, distance, direction for an eastbound car, angle, validity
    "accident": (2, 0, 0, 500, 270, 90, 600),
    "emergency_vehicle": (95, 1, 0, 500, 90, 90, 2),
    "hard_braking": (99, 1, 0, 300, 270, 30, 2),
    "road_closed": (5, 0, 1, 500, 0, 360, 600),
    "congestion": (1, 0, 3, 700, 270, 60, 60),
}


def cars(world, *places, origin=TOKYO, **options):
    """They have been driving east, and now stand."""
    nodes = []
    for place in places:
        nodes.append(world.station(None, **options))
        nodes[-1].set_fix(Fix(east(*place, origin=origin), speed=10.0, heading=90.0))
        nodes[-1].set_fix(Fix(east(*place, origin=origin), speed=0.0, heading=7.0, surveyed=True))
    world.run(0.5)
    return nodes


def act(node, method, *arguments):
    result = getattr(node.station, method)(node.now(), *arguments)
    node.pump()
    return result


def warn(node, kind, **overrides):
    return act(node, "raise_hazard", HazardRequest(kind=kind, **overrides))


def listed(node):
    node.station.advance(node.now())
    return list(list_view(node.station, "hazards", node.now()))


def counts(nodes):
    return [len(listed(node)) for node in nodes]


def changes(node):
    seen = []

    def note(change):
        seen.append((change.kind, hazard_view(change.entry, node.now(), node.station.ego)))

    node.station.ldm.subscribe(note, ["hazards"])
    return seen


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_goes_out_as_the_table_says(kind):
    world = World()
    (car,) = cars(world, (0,))
    warn(car, kind)
    world.run(0.006)
    (sent,) = world.packets("gbc")
    denm, sector = sent.parts.message.body, sent.parts.trailer.sector
    found = denm.cause_code, denm.sub_cause_code, sent.parts.packet.traffic_class
    assert (*found, sector.distance, sector.direction, sector.angle, denm.validity) == KINDS[kind]
    assert (denm.heading, denm.detection_time, denm.relevance_distance >= sector.distance) == (
        90,
        NEW_YEAR_2024 + 0.5,
        True,
    )
    assert denm.relevance_direction == ("upstream" if sector.direction == 270 else "all")


def test_wireshark_reads_every_kind_with_its_trace_and_every_ending(tmp_path):
    world = World()
    car, other = cars(world, (0,), (-50,))
    for step in range(100):
        car.set_fix(Fix(east(step - 99), speed=10.0, heading=90.0))
        world.run(0.1)
    keys = [warn(car, kind) for kind in KINDS]
    world.run(0.5)
    act(car, "end_hazard", keys[0])
    act(other, "end_hazard", keys[3])
    world.run(0.5)
    path = write_pcap(tmp_path / "denm.pcap", [sent.frame for sent in world.packets("gbc")])
    tshark.assert_clean(path)
    rows = tshark.fields(path, "its.causeCode", "denm.termination", "its.deltaLongitude", "denm.traces")
    assert {int(row["its.causeCode"][0]) for row in rows if row["its.causeCode"]} == {
        row[0] for row in KINDS.values()
    }
    assert {row["denm.termination"][0] for row in rows if not row["its.causeCode"]} == {"0", "1"}
    assert all(len(row["its.deltaLongitude"]) >= 4 for row in rows if row["denm.traces"])


def test_the_table_and_a_request_change_a_warning():
    world = World()
    (car,) = cars(world, (0,), hazards=HazardsConfig(hard_braking=HardBrakingRule(distance=150, urgency=2)))
    warn(car, "hard_braking")
    warn(car, "road_closed", position=east(300), heading=0, angle=40, validity=30, cause_code=3)
    first, second = listed(car)
    assert (first["urgency"], first["sector"]["distance"], first["sector"]["angle"]) == (2, 150, 30)
    assert (second["sector"]["direction"], second["cause"], second["distance"], second["expires_in"]) == (
        180,
        "roadworks",
        300,
        30,
    )


def test_one_that_never_had_a_heading_warns_all_round_and_one_with_no_fix_cannot_warn():
    world = World()
    warn(node := world.station(), "accident")
    assert listed(node)[0]["sector"]["angle"] == 360
    with pytest.raises(DropError, match="no_position"):
        warn(world.station(None), "accident")
    with pytest.raises(DropError, match="area_too_large"):
        warn(node, "accident", distance=5000)
    assert len(listed(node)) == 1


@given(
    st.floats(-75, 75),
    st.floats(-180, 180),
    st.floats(0, 359.9),
    st.floats(1, 360),
    st.integers(10, 1700),
    st.floats(-1, 1),
    st.floats(0, 1),
)
def test_the_standard_area_holds_the_whole_sector(lat, lon, direction, angle, reach, side, depth):
    sector = Sector(Position(lat, lon), direction, angle, reach)
    point = travelled(sector.apex, direction + side * angle / 2, depth * (reach - 0.5))
    assert (area_around(sector).contains(point), sector.locate(point)[2] < 0.01) == (True, True)


@pytest.mark.parametrize("origin", [TOKYO, Position(-34.6, -58.4), Position(-16.8, -179.999)])
@pytest.mark.parametrize("config", [HazardsConfig(), AS_PUBLISHED])
def test_hard_braking_reaches_the_car_two_hops_behind_and_nobody_else_relays_it(origin, config):
    world = World(reach=150)
    nodes = cars(world, (0,), (-140,), (-280,), (-420,), (30,), (140,), origin=origin, hazards=config)
    warn(nodes[0], "hard_braking")
    world.run(0.9)
    assert counts(nodes) == [1, 1, 1, 0, 0, 0]
    assert set(world.senders("gbc")) == {0, 1, 2}
    assert nodes[4].station.counts.unsent == {"outside_sector": 1}
    world.run(1.2)
    assert counts(nodes) == [0] * 6
    assert max(sent.time for sent in world.packets("gbc")) < 2.4


def test_in_standard_mode_a_warning_goes_to_its_area_with_no_trailer():
    world = World(reach=150)
    nodes = cars(world, (0,), (-140,), (-280,), (140,), geonet={"forwarding": "standard"})
    warn(nodes[0], "accident")
    world.run(0.9)
    assert (counts(nodes), {sent.parts.trailer for sent in world.packets("gbc")}) == ([1, 1, 1, 0], {None})


def test_a_warning_for_a_distant_place_is_carried_there():
    world = World()
    nodes = world.chain(6)
    warn(nodes[0], "road_closed", position=east(1800), distance=300)
    world.run(0.5)
    assert counts(nodes) == [1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(("junction", "relay", "wait"), [(False, 2, 0.018 + 0.02), (True, 1, 0.027)])
def test_the_farthest_relays_first_unless_another_is_in_a_junction_and_the_rest_give_up(
    junction, relay, wait
):
    world = World()
    roads = RoadMap(junctions=[Junction(1, east(-105), 4)] * junction)
    nodes = cars(world, (0,), (-100,), (-400,), roads=roads)
    warn(nodes[0], "congestion")
    world.run(0.9)
    first, second = world.packets("gbc")
    assert (second.node, second.time - first.time) == (nodes[relay], pytest.approx(wait + 0.0048, abs=0.0006))
    assert nodes[3 - relay].station.counts.unsent == {"relayed_by_other": 1}


@pytest.mark.parametrize(
    ("urgency", "low", "high", "priority"), [(1, 0.52, 2.52, 7), (2, 2.53, 4.03, 5), (3, 4.06, 5.06, 1)]
)
def test_urgency_sets_the_wait_in_software_and_the_queue(urgency, low, high, priority):
    station = cars(World(), (0,), access=UNGATED)[0].station
    waits = []
    for start in range(1, 30):
        station.raise_hazard(start, HazardRequest(kind="hard_braking", urgency=urgency, repeat=False))
        station.take_transmissions()
        while not (sent := [each for each in station.take_transmissions() if len(each.frame) > 100]):
            station.advance(station.next_wake())
        waits.append(1000 * (station.now - start))
        assert sent[0].priority == priority
        (
            station.advance(start + 0.4),
            station.advance(start + 0.6),
            station.advance(start + 0.8),
            station.advance(start + 0.99),
        )
    assert low <= min(waits) < low + 0.5 and high - 0.5 < max(waits) <= high


@pytest.mark.parametrize(
    ("urgency", "places", "config", "senders"),
    [
        (1, [(0,)], HazardsConfig(), [0] * 4),
        (2, [(0,)], HazardsConfig(), [0]),
        (1, [(0,), (-100,)], HazardsConfig(), [0, 1, 1]),
        (1, [(0,), (-100,)], AS_PUBLISHED, [0, 1, 1, 1, 1]),
    ],
)
def test_only_an_urgent_warning_is_repeated_and_only_until_it_is_relayed(urgency, places, config, senders):
    world = World()
    warn(cars(world, *places, hazards=config)[0], "hard_braking", urgency=urgency, repeat=False)
    world.run(2)
    assert world.senders("gbc") == senders


@pytest.mark.parametrize(("config", "reached"), [(HazardsConfig(), 1), (AS_PUBLISHED, 0)])
@pytest.mark.parametrize(
    "places",
    [[(0,), (-15, 7), (-160,)], [(0,), (-100, 100), (-210,)]],
    ids=["the next lane", "a bridge just outside"],
)
def test_a_gap_in_a_narrow_sector_is_bridged(places, config, reached):
    world = World(reach=150)
    nodes = cars(world, *places, hazards=config)
    warn(nodes[0], "hard_braking")
    world.run(0.9)
    assert len(listed(nodes[2])) == reached


def test_a_bridge_keeps_quiet_when_someone_inside_relays():
    world = World()
    nodes = cars(world, (0,), (-100, 60), (-120,))
    warn(nodes[0], "hard_braking", urgency=2)
    world.run(0.9)
    assert world.senders("gbc") == [0, 2]


@pytest.mark.parametrize(("config", "reached"), [(HazardsConfig(), 1), (AS_PUBLISHED, 0)])
def test_a_relay_that_went_the_other_way_does_not_stop_this_one(config, reached):
    world = World(reach=300)
    nodes = cars(world, (0,), (200,), (-90,), (-380,), hazards=config)
    warn(nodes[0], "road_closed")
    world.run(0.9)
    assert len(listed(nodes[3])) == reached


def test_applications_hear_once_of_each_change_and_of_where_it_lies():
    world = World(reach=250)
    origin, _, behind = cars(world, (0,), (-200,), (-400,))
    seen = changes(behind)
    key = warn(origin, "accident")
    world.run(10)
    act(origin, "update_hazard", key, HazardRequest())  # renewed, with nothing new
    world.run(5)
    act(origin, "update_hazard", key, HazardRequest(sub_cause_code=2))
    world.run(5)
    assert act(origin, "end_hazard", key) == "cancellation"
    world.run(30)
    assert [(kind, view["id"], view["sub_cause_code"], view["termination"]) for kind, view in seen] == [
        ("added", str(key), 0, None),
        ("updated", str(key), 2, None),
        ("removed", str(key), None, "cancellation"),
    ]
    view = seen[0][1]
    assert [view[name] for name in ("kind", "distance", "bearing", "ahead", "in_sector", "own")] == [
        "accident",
        400,
        90,
        True,
        True,
        False,
    ]
    assert max(sent.time for sent in world.packets("gbc")) < 31


def test_a_lasting_warning_is_repeated_each_second_and_relayed_every_third_time():
    world = World()
    origin, _ = cars(world, (0,), (-300,))
    warn(origin, "road_closed")
    world.run(29.5)
    assert (world.senders("gbc").count(0), world.senders("gbc").count(1)) == (30, 10)
    assert len({sent.parts.segment.payload for sent in world.packets("gbc")}) == 1


@pytest.mark.parametrize("mode", ["merged", "standard"])
@pytest.mark.parametrize("originator_leaves", [False, True])
def test_a_late_arrival_learns_of_an_accident_until_it_expires(originator_leaves, mode):
    world = World(reach=250)
    origin, *keepers = cars(world, (0,), (-200,), (-210,), (-220,), geonet={"forwarding": mode})
    warn(origin, "accident", validity=100)
    world.run(1)
    if originator_leaves:
        world.switch_off(origin)
    world.run(50)
    (late,) = cars(world, (-400,), geonet={"forwarding": mode})
    world.run(5)
    assert listed(late)[0]["expires_in"] == pytest.approx(43.5, abs=0.1)
    if originator_leaves:
        assert 10 <= len({sent.parts.packet.identity for sent in world.packets("gbc")}) <= 16
    world.run(100)
    assert (counts([*keepers, late]), max(sent.time for sent in world.packets("gbc")) < 101) == (
        [0] * 4,
        True,
    )


def test_stations_whose_clocks_differ_do_not_keep_a_warning_alive_for_ever():
    world = World()
    nodes = cars(world, (0,), (-100,), (-200,), (-300,))
    for node, error in zip(nodes, (0, -20, 45, 1e6), strict=True):
        node.station.set_system_time(node.now(), NEW_YEAR_2024 + node.now() + error)
    warn(nodes[0], "congestion")
    world.run(30)
    assert counts(nodes) == [1] * 4
    world.run(120)
    assert (counts(nodes), max(sent.time for sent in world.packets("gbc")) < 62) == ([0] * 4, True)


def test_one_who_missed_a_cancellation_is_corrected():
    world = World()
    origin, away, _ = nodes = cars(world, (0,), (-100,), (-200,))
    key = warn(origin, "accident")
    world.run(1)
    away.position = None
    act(origin, "end_hazard", key)
    world.run(20)
    world.switch_off(origin)
    assert counts(nodes) == [0, 1, 0]
    away.position = east(-100)
    world.run(6)
    assert counts(nodes) == [0, 0, 0]


@pytest.mark.parametrize("change", [{"position": east(0, 2000)}, {"distance": 100}])
@pytest.mark.parametrize("cancelled_after", [0, 30])
def test_a_warning_that_is_moved_or_shrunk_is_not_stranded_where_it_was(change, cancelled_after):
    world = World()
    nodes = world.chain(3)
    key = warn(nodes[0], "road_closed", position=TOKYO, distance=1000)
    world.run(2)
    act(nodes[0], "update_hazard", key, HazardRequest(sub_cause_code=4, **change))
    world.run(cancelled_after)
    assert listed(nodes[2])[0]["sub_cause_code"] == (4 if cancelled_after else 0)
    act(nodes[0], "end_hazard", key)
    world.run(1)
    assert counts(nodes) == [0, 0, 0]


@pytest.mark.parametrize("steps", [["shorten"], ["shorten", "cancel"], ["cancel"]])
@pytest.mark.parametrize("restarts", [False, True])
def test_one_who_was_away_cannot_revive_a_warning_that_was_cut_short(steps, restarts):
    world = World()
    origin, away = cars(world, (0,), (-100,))
    key = warn(origin, "road_closed", validity=3600)
    world.run(1)
    away.position = None
    if "shorten" in steps:
        act(origin, "update_hazard", key, HazardRequest(validity=3))
    if "cancel" in steps:
        act(origin, "end_hazard", key)
    world.run(30)
    if restarts:
        world.switch_off(origin)
        stored, origin = origin.station.stored_hazards(), world.station()
        act(origin, "restore_hazards", stored)
    world.run(30)
    away.position = east(-100)
    world.run(6)
    assert counts([origin, away]) == [0, 0]
    world.run(3600)
    assert (origin.station.stored_hazards(), len(origin.station.ldm.hazards)) == ([], 0)


@pytest.mark.parametrize("validity", [1, 2])
def test_an_emergency_vehicles_warning_that_was_raised_by_hand_outlives_a_tunnel(validity):
    world = World()
    config = HazardsConfig(emergency_vehicle=EmergencyVehicleRule(validity=validity))
    ambulance, ahead = cars(world, (0,), (300,), hazards=config)
    key = warn(ambulance, "emergency_vehicle")
    world.run(5)
    ambulance.set_fix(None)
    world.run(20)
    assert counts([ambulance, ahead]) == [1, 0]
    ambulance.set_fix(Fix(east(200), surveyed=True))
    world.run(1.5)
    assert [(each["id"], each["distance"]) for each in listed(ahead)] == [(str(key), 100)]


def test_a_cancellation_also_reaches_those_who_have_driven_past():
    world = World()
    origin, passing = cars(world, (0,), (-100,))
    key = warn(origin, "accident")
    world.run(1)
    passing.set_fix(Fix(east(200), surveyed=True))
    assert [(each["ahead"], each["in_sector"]) for each in listed(passing)] == [(False, False)]
    act(origin, "end_hazard", key)
    world.run(0.1)
    assert listed(passing) == []


def test_another_station_negates_a_warning_and_its_originator_stops():
    world = World()
    nodes = cars(world, (0,), (-100,), (-200,))
    key = warn(nodes[0], "road_closed")
    world.run(2)
    with pytest.raises(LookupError):
        act(nodes[1], "update_hazard", key, HazardRequest())
    assert act(nodes[1], "end_hazard", key) == "negation"
    world.run(30)
    raised, negation = (world.packets("gbc")[index].parts.message.body for index in (0, -1))
    assert (negation.reference_time, negation.originator, negation.station_id) == (
        raised.reference_time,
        101,
        102,
    )
    assert (counts(nodes), nodes[0].station.stored_hazards()) == ([0, 0, 0], [])
    with pytest.raises(LookupError):
        act(nodes[1], "end_hazard", key)


def test_versions_stay_in_order_within_a_millisecond_and_when_the_clock_steps_back():
    world = World()
    origin, other = cars(world, (0,), (-100,), access=UNGATED)
    key = warn(origin, "accident")
    act(origin, "update_hazard", key, HazardRequest(sub_cause_code=1))
    origin.station.set_system_time(origin.now(), NEW_YEAR_2024 - 100)
    act(origin, "update_hazard", key, HazardRequest(sub_cause_code=2))
    world.run(1)
    assert [each["sub_cause_code"] for each in listed(other)] == [2]


def test_an_emergency_vehicles_warning_goes_with_it_until_it_is_cancelled():
    world = World()
    ambulance, ahead = cars(world, (0,), (300,))
    seen, key = changes(ahead), warn(ambulance, "emergency_vehicle")
    for step in range(100):
        ambulance.set_fix(Fix(east(step), speed=10.0, heading=90.0))
        world.run(0.1)
    assert [(each["ahead"], each["distance"]) for each in listed(ahead)] == [
        (False, pytest.approx(206, abs=6))
    ]
    act(ambulance, "end_hazard", key)
    world.run(0.1)
    assert [kind for kind, _ in itertools.groupby(kind for kind, _ in seen)] == [
        "added",
        "updated",
        "removed",
    ]
    assert ambulance.station.stored_hazards() == []


@pytest.mark.parametrize(
    ("boot_clock", "away", "survives"), [(None, 60, True), (0, 60, True), (None, 700, False), (0, 700, False)]
)
def test_a_restored_warning_keeps_its_identity_and_its_end(boot_clock, away, survives):
    world = World()
    origin, other = cars(world, (0,), (-100,), hazards=HazardsConfig(keep_alive=False))
    key = warn(origin, "accident")
    warn(origin, "hard_braking")
    world.run(1)
    stored = origin.station.stored_hazards()
    world.switch_off(origin)
    world.run(away)
    reborn = world.station(None, station_id=999)
    if boot_clock is not None:
        reborn.station.set_system_time(reborn.now(), boot_clock)
    act(reborn, "restore_hazards", stored)
    world.run(3)
    reborn.set_fix(Fix(TOKYO, time=NEW_YEAR_2024 + world.timers.now, surveyed=True))
    world.sent.clear()
    world.run(2)
    assert [each["id"] for each in listed(reborn)] == [str(key)] * survives
    assert {sent.parts.segment.payload for sent in world.packets("gbc")} == (
        {stored[0].denm} if survives else set()
    )
    if survives:
        assert act(reborn, "end_hazard", key) == "cancellation"
        world.run(0.1)
        assert listed(other) == []


def test_a_cancellation_waits_for_a_fix_even_across_a_restart():
    world = World()
    origin, other = cars(world, (0,), (-100,))
    key = warn(origin, "accident")
    world.run(1)
    origin.set_fix(None)
    act(origin, "end_hazard", key)
    world.run(30)
    world.switch_off(origin)
    assert len(listed(other)) == 1
    act(world.station(), "restore_hazards", origin.station.stored_hazards())
    world.run(1)
    assert listed(other) == []


def test_vanetzas_denms_and_its_cancellation_give_the_right_table():
    frames = read_pcap(data("captures/vanetza_router.pcap"))[8:12]
    world = World()
    node = world.station(Position(48.7668616, 11.432068))
    tables = []
    for frame in (*frames[1::-1], *frames[2:]):
        node.receive(frame)
        world.run(0.2)
        tables.append(
            [
                (each.key, each.denm.cause, round(each.denm.reference_time % 1, 3))
                for each in node.station.ldm.hazards
            ]
        )
    assert tables == [[((1001, 7), "stationary_vehicle", time)] for time in (0.098, 0.098, 0.298)] + [[]]
    world.run(40)
    assert [(sent.parts.packet.relayed, sent.parts.trailer.sector) for sent in world.packets("gbc")] == [
        (True, None)
    ] * 4


def is_of(sent, key):
    return (sent.parts.message.body.originator, sent.parts.message.body.sequence) == key


@pytest.mark.parametrize("flood_urgency", [2, 3])
def test_a_flood_delays_an_urgent_warning_by_one_gap_a_hop_and_memory_stays_bounded(flood_urgency):
    world = World(reach=250)
    origin, relay, goal = cars(
        world,
        (0,),
        (-200,),
        (-400,),
        cams=True,
        geonet={"max_data_rate": 1e9},
        hazards=HazardsConfig(keep_alive=False),
    )
    for node in (origin, relay):
        for _ in range(own.LIMIT):
            warn(node, "road_closed", urgency=flood_urgency)
        with pytest.raises(DropError, match="buffer_full"):
            warn(node, "road_closed", urgency=flood_urgency)
    foreign = {"common": {"traffic_class": 3}, "centre": east(-400), "port": 2002}
    for number in range(MAX_HAZARDS):
        action = {"originatingStationID": 7, "sequenceNumber": number}
        goal.receive(gbc(7, sequence=number, payload=denm_payload(actionID=action), **foreign))
    for _ in range(12):
        world.run(0.7)
        start, key = world.timers.now, warn(origin, "accident", repeat=False)
        world.run(0.2)
        # Once its own wait is over, it is the very next frame that congestion control lets out.
        for node, wait in ((origin, 0.00252), (relay, 0.0003 + 0.024 + 0.02 + 0.00252)):
            frames = [each for each in world.sent if each.node is node and each.time > start]
            urgent = next(
                each for each in frames if each.parts.packet.traffic_class == 0 and is_of(each, key)
            )
            assert [each for each in frames if start + wait < each.time < urgent.time] == []
            assert urgent.time <= start + wait + 0.035
            start = urgent.time
        assert key in [each.key for each in goal.station.ldm.hazards]
    for node in (origin, relay, goal):
        assert len(node.station.ldm.hazards) <= MAX_HAZARDS
        assert node.station.channels["radio"].queues.size <= 4 * 256


def test_waiting_relays_have_a_limit_for_each_urgency():
    world = World()
    origin, relay = cars(world, (0,), (-200,), access=UNGATED, geonet={"max_data_rate": 1e9})
    for kind in ("congestion", "accident"):
        warn(origin, kind, position=TOKYO)
    world.run(0.006)
    urgent, idle = (sent.frame for sent in world.packets("gbc"))
    for number in range(sector_rules.LIMIT + 9):
        relay.receive(idle[:34] + b"\x02" + number.to_bytes(3) + idle[38:])
    relay.receive(urgent[:34] + b"\x03" + urgent[35:])
    assert relay.station.counts.unsent == {"buffer_full": 10}
