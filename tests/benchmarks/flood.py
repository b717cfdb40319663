"""How many warnings, each sent once, a real daemon takes in floods of each kind. Needs a network namespace.

python tests/benchmarks/flood.py [FRAMES_A_SECOND [KIND ...]]
"""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from noroshi_platform.radios.packet_socket import open_packet_socket
from support.daemon import Daemons
from support.floods import KINDS, flood_of, flooding, warning
from support.namespace import ip, network_namespace

SENDERS = range(1000, 1040)


def measure(kind, rate, daemons):
    station = daemons.run(radio="ether:va")
    air = daemons.enter_context(open_packet_socket("vb", 0))
    warnings, frames, slowest = [warning(number) for number in SENDERS], flood_of(kind, 2000), 0.0
    with flooding(frames, rate) as sent:
        began = time.monotonic()
        time.sleep(2.5)
        for frame in warnings:
            air.send(frame)
            time.sleep(0.05)
            asked = time.monotonic()
            station.status()
            slowest = max(slowest, time.monotonic() - asked)
        offered = sent.value / (time.monotonic() - began)
    time.sleep(2.5)
    taken = sum(hazard["station_id"] in SENDERS for hazard in station.get("/v1/hazards"))
    missing = sent.value + len(warnings) - station.status()["frames_received"]
    print(
        f"{kind:24}{offered:10.0f}{taken:6} of {len(warnings)}{slowest * 1000:16.0f}{missing:10}", flush=True
    )


if __name__ == "__main__":
    print(f"{'flood':24}{'frames/s':>10}{'warnings':>12}{'slowest API ms':>16}{'uncounted':>10}")
    for kind in sys.argv[2:] or (*KINDS, "denms_from_many"):
        with network_namespace(), tempfile.TemporaryDirectory() as folder, Daemons(Path(folder)) as daemons:
            ip("link add name va type veth peer name vb", "link set va up", "link set vb up")
            measure(kind, float(sys.argv[1]) if sys.argv[1:] else 50_000, daemons)
