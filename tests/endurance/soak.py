"""A whole simulated day, across every wrap, with the memory of each hour: `make soak`."""

import gc
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from endurance.day import HOUR, START, Day
from endurance.footprint import octets, table_sizes

HOURS = 24
# By then the caches of certificates and packets are full.
SETTLED = 3
MAX_RATIO = 1.05


def resident():
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) * 1024


def main():
    day, rows = Day(START), []
    print("Hour  Car, MB  Unit, MB  Process, MB")
    for hour in range(1, HOURS + 1):
        day.run(HOUR)
        gc.collect()
        rows.append((octets(day.car.station), octets(day.unit.station), resident()))
        print("{:4}  {:7.2f}  {:8.2f}  {:11.1f}".format(hour, *(each / 1e6 for each in rows[-1])), flush=True)
    car = day.car.station
    ratios = [max(column[SETTLED:]) / column[SETTLED - 1] for column in zip(*rows, strict=True)]
    print("Highest after hour {}, to that hour's: {:.3f}, {:.3f} and {:.3f}".format(SETTLED, *ratios))
    print(f"The car sent {car.counts.frames_sent:,} frames and heard {car.counts.frames_received:,}")
    print(f"Changes of its pseudonym: {car.pseudonyms.changes:,}; others: {dict(day.counts)}")
    print(f"Wraps: {dict(day.wraps)}")
    day.check_totals()
    assert all(day.wraps.values()), day.wraps
    assert max(ratios) <= MAX_RATIO, table_sizes([car, day.unit.station]).most_common(20)


if __name__ == "__main__":
    main()
