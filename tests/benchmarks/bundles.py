"""The cost of choosing a bundle from 200 link records and from 20,000: `python tests/benchmarks/bundles.py`.

The station chooses and encodes ten bundles a second. Between two of them it hears one from each neighbour,
which is not timed, though the reordering that it leaves to the next choice is.
The larger store has either more ends of ten records each, or the same 20 ends with more records.
"""

import statistics
import time
from random import Random

from noroshi import LinksConfig, Position
from noroshi.geo import shifted
from noroshi.ldm.link_store import LinkStore
from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle

HERE, UTC = Position(35.7056, 139.7081), 1_704_067_200
STORES = (200, 10), (20_000, 10), (20_000, 1000)  # records in all, and of each end
ROUNDS, BUNDLES = 15, 500
CASES = [("least_heard", 0), ("least_heard", 1), ("least_heard", 10), ("both", 0), ("naive", 0)]


class Scene:
    def __init__(self, size, per_end, method, neighbours):
        self.random = random = Random(1)
        self.size, self.neighbours, self.now = size, neighbours, 0.0
        # The date stands still, so that no record expires.
        self.origin = Origin.at(HERE, UTC)
        self.store = LinkStore(LinksConfig(method=method), random)
        self.groups = []
        for number in range(size // per_end):
            end = shifted(HERE, number % 50 * 100, number // 50 * 100)
            starts = (shifted(end, -100 - 5 * (each // 30), 0) for each in range(per_end))
            self.groups.append(
                [
                    LinkRecord.measured(start, end, UTC - random.uniform(0, 870), each % 30 / 1.8)
                    for each, start in enumerate(starts)
                ]
            )
            self.store.hear(self.groups[-1], -random.uniform(0, 10), self.origin.slot, HERE)

    def cost(self):
        store, origin, random, choosing, encoding = self.store, self.origin, self.random, 0, 0
        for _ in range(BUNDLES):
            self.now += 0.1
            for group in random.choices(self.groups, k=self.neighbours):
                store.hear(random.sample(group, 4), self.now, origin.slot, HERE)
            start = time.thread_time_ns()
            records = store.choose(self.now, origin)
            chosen = time.thread_time_ns()
            assert encode_bundle(records, origin)
            choosing, encoding = choosing + chosen - start, encoding + time.thread_time_ns() - chosen
        assert len(store) == self.size
        return choosing / BUNDLES / 1000, encoding / BUNDLES / 1000


def main():
    print("µs a bundle  neighbours     200   more ends  ratio   same ends  ratio  encoding")
    for method, neighbours in CASES:
        scenes = [Scene(*store, method, neighbours) for store in STORES]
        rounds = [[each for scene in scenes for each in scene.cost()] for _ in range(ROUNDS)]
        medians = [statistics.median(column) for column in zip(*rounds, strict=True)]
        few, *many = medians[::2]
        larger = "".join(f"{each:12.1f}{each / few:7.2f}" for each in many)
        print(f"{method:13}{neighbours:10}{few:8.1f}{larger}{medians[1]:10.1f}")


if __name__ == "__main__":
    main()
