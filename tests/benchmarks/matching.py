"""How well and at what cost the map matcher finds links: `python tests/benchmarks/matching.py [MAP.osm]`.

SUMO drives random routes on the map, which is the shared one of Tokyo unless another is given, and then on
a generated grid with signals. `support.matching` says where the truth comes from and what noise is added.
"""

import itertools
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from noroshi_platform.inputs.maps.osm import load_map
from noroshi_tools.sim.scenario import Roads
from support.matching import Receiver, score, simulate
from support.needs import DATA

VEHICLES, SECONDS = 40, 300
RECEIVERS = [
    Receiver(1, "none", "exact"),
    *itertools.starmap(Receiver, itertools.product((1, 10), ("white", "drifting"), ("noisy", "absent"))),
]


def report(title, roads, road_map=None):
    with tempfile.TemporaryDirectory() as folder:
        road_map, trips = simulate(roads, Path(folder), road_map, vehicles=VEHICLES, seconds=SECONDS)
    print(f"{title}: {len(road_map.links)} links, {sum(len(trip.drives) for trip in trips)} drives of one")
    print("Hz  noise     velocity  records   right   found  km/h off  untimed  delay s  µs a fix")
    for receiver in RECEIVERS:
        records, right, found, speed_error, untimed, delay, microseconds = score(road_map, trips, receiver)
        print(
            f"{receiver.rate:2}  {receiver.noise:10}{receiver.velocity:8}{records:9}{right:8.1%}{found:8.1%}"
            f"{speed_error:10.2f}{untimed:9}{delay:9.1f}{microseconds:10.0f}"
        )


def main():
    path = Path(sys.argv[1]) if sys.argv[1:] else DATA / "osm" / "tokyo_nishiwaseda.osm"
    if sys.argv[1:] or path.exists():
        report(path.name, Roads(map=str(path)), load_map(path))
    report("grid", Roads(streets=5, lanes=2, control="signals"))


if __name__ == "__main__":
    main()
