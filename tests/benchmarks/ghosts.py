"""Ghosts and misses at a dense junction: `python tests/benchmarks/ghosts.py`."""

import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.mixed_traffic import measure

SEEDS, SECONDS = range(11, 16), 90

if __name__ == "__main__":
    for memory in (0.01, 3, 30):
        runs = zip(*(measure(seed, SECONDS, memory) for seed in SEEDS), strict=True)
        ghosts, missed = (f"{statistics.fmean(each):.2%} (at worst {max(each):.2%})" for each in runs)
        print(f"Error lasting {memory:g} s: ghosts {ghosts}, missed {missed}", flush=True)
