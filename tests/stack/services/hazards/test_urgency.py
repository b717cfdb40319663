"""What a warning's urgency sets: its wait, its queue, its repeats and its place in a flood."""

import pytest

from noroshi import DropError, HazardRequest, HazardsConfig
from noroshi.geonet.forwarding import sector as sector_rules
from noroshi.ldm.local_dynamic_map import MAX_HAZARDS
from noroshi.services.hazards import own
from support.frames import TOKYO, denm_payload, east, gbc
from support.hazards import AS_PUBLISHED, UNGATED, cars
from support.town import key_of, warn
from support.world import World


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


@pytest.mark.parametrize("flood_urgency", [2, 3])
@pytest.mark.slow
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
                each for each in frames if each.parts.packet.traffic_class == 0 and key_of(each) == key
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
