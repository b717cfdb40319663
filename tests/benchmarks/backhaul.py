"""From posting a pedestrian to one unit until it is in the LDM of a car that hears only another.

Real daemons and a real Mosquitto on loopback: `python tests/benchmarks/backhaul.py`.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.daemon import Daemons, eventually
from support.mosquitto import Broker
from support.roadside import at

ROUNDS = 50


def place(east):
    return f"fixed:{at(east).lat},{at(east).lon}"


def delay(unit, events, number):
    count, spot, started = len(events), at(0, 5 * number), time.monotonic()
    person = {"lat": spot.lat, "lon": spot.lon, "kind": "pedestrian", "track": number}
    unit.request("POST", "/v1/detections", {"objects": [person]})
    while not any(
        each["change"] == "added" and each["object"]["source"] == "proxy" for each in events[count:]
    ):
        assert time.monotonic() - started < 5
        time.sleep(0.0005)
    return time.monotonic() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Broker(Path(name)) as broker, Daemons(Path(name)) as daemons:
        (config := Path(name, "rsu.toml")).write_text(f'role = "rsu"\n[mqtt]\nbroker = "{broker.url}"')
        units = [
            daemons.run("-c", config, radio=f"virtual:bench{east}", position=place(east)) for east in (0, 700)
        ]
        car = daemons.run(radio="virtual:bench700", position=place(750))
        eventually(lambda: all(unit.status()["backhaul"][0]["state"] == "up" for unit in units))
        with car.stream("types=object") as events:
            delays = [time.sleep(0.13) or delay(units[0], events, number) for number in range(ROUNDS)]
    print(f"Median {statistics.median(delays) * 1000:.0f} ms, at worst {max(delays) * 1000:.0f} ms")
