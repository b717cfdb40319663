"""The roadside proxy's cycle with 500 and 5,000 objects: `python tests/benchmarks/proxy.py`.

A cycle is everything that 100 ms cost the station: reading one JSON batch, tracking, matching, the report
for the backhaul, and the frames. One vehicle in five is equipped; hearing its CAMs is not timed.
"""

import json
import statistics
import sys
import time
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).parents[1]))

from noroshi_platform.operations.detections import deliver
from support.frames import cam
from support.roadside import at, unit
from support.world import World

CYCLES, SETTLING, LANES = 40, 15, 50


def cycle_cost(count, output, with_ids):
    world, random, costs = World(), Random(1), []
    world.taps.clear()
    world.carry = lambda sender, transmission: None
    roadside = unit(world, output=output)
    roadside.listeners.clear()
    for step in range(CYCLES):
        places = [(number // LANES * 8 - 400 + step, number % LANES * 3.5) for number in range(count)]
        for number in range(step % 4 * 5, count, 20):
            x, y = places[number]
            roadside.receive(cam(number + 1, at(x + 1, y - 0.5), speed=10, heading=90))
        seen = (at(x + random.gauss(0, 0.1), y + random.gauss(0, 0.1)) for x, y in places)
        objects = [
            {"lat": each.lat, "lon": each.lon, "kind": "car", "track": number if with_ids else None}
            for number, each in enumerate(seen)
        ]
        body = json.dumps({"objects": objects}).encode()
        started = time.process_time()
        deliver(roadside, body)
        world.run(0.1)
        costs.append(time.process_time() - started)
    assert len(roadside.station.proxy.tracks.by_id) == count
    return statistics.median(costs[SETTLING:])


if __name__ == "__main__":
    for output in ("cam", "cpm"):
        for with_ids in (True, False):
            small, large = (cycle_cost(count, output, with_ids) for count in (500, 5000))
            print(
                f"{output}, {'with' if with_ids else 'without'} track IDs: 500 objects take {small / 0.1:.0%}"
                f" of a cycle, and 5,000 take {large / small:.1f} times as long"
            )
