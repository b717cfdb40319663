"""CPU time of one frame with 10 and with 2,000 neighbours: `make bench`.

Each case takes turns between the two sizes and reports the median round, so the ratio holds on a busy
machine. Frames arrive 2,000 a second of station time, as on a saturated channel, and the work is all that
a host asks of the core: receiving, timers, and taking transmissions and events.
"""

import itertools
import math
import statistics
import time
from random import Random

from noroshi import AccessConfig, Area, Cam, Fix, GeoNetConfig, Position, Station, StationConfig
from noroshi.geo import travelled
from noroshi.messages.cam_codec import encode_cam
from noroshi.messages.units import StationType
from noroshi.wire.btp import Segment
from noroshi.wire.ethernet import BROADCAST, build_ethernet
from noroshi.wire.geonet import encoded
from noroshi.wire.packet import Kind, Packet, PositionVector, make_address

HERE = Position(35.7056, 139.7081)
SIZES, ROUNDS, FRAMES, RATE = (10, 2000), 15, 2000, 2000
SPEED = 14.0


class Scene:
    """Cars drive about within a kilometre of a station."""

    def __init__(self, size, mode):
        self.random, self.now, self.sequence = Random(size), 0.0, 0
        # The rate limit and congestion control would refuse most relays, and skip the work being measured.
        ungated = AccessConfig(congestion_control="off")
        # The cars drive out beyond the first kilometre, and are still heard.
        geonet = GeoNetConfig(forwarding=mode, max_data_rate=1e9, radio_range=2000)
        config = StationConfig(geonet=geonet, access=ungated)
        self.station = Station(config, now=0.0, utc=1.7e9, seed=1)
        self.station.set_fix(0.0, Fix(HERE, surveyed=True))
        self.cars = [(self.somewhere(1000), self.random.uniform(0, 360)) for _ in range(size)]
        self.cost(self.cam)

    def somewhere(self, radius):
        return travelled(HERE, self.random.uniform(0, 360), radius * math.sqrt(self.random.random()))

    def frame(self, number, kind, port=0, payload=None, area=None):
        start, heading = self.cars[number]
        at = travelled(start, heading, SPEED * self.now)
        mac = (0x0200_0000_0000 + number).to_bytes(6)
        self.sequence = (self.sequence + 1) % 65_536
        # Nobody answers here, so this station's is the last hop, whose relay is not listened for.
        hops = 2 if area else 1
        packet = Packet(
            kind=kind,
            source=PositionVector(make_address(mac, 5), round(self.now * 1000), at, True, SPEED, heading),
            lifetime=1,
            hop_limit=hops,
            hops_left=hops,
            sequence=self.sequence,
            area=area,
            protocol=2 if port else 0,
            payload=Segment(port, payload(at, heading)).encode() if port else b"",
        )
        return build_ethernet(BROADCAST, mac, encoded(packet).raw)

    def cam(self, number):
        def payload(at, heading):
            values = {"position": at, "speed": SPEED, "heading": heading, "generation_time": 0}
            return encode_cam(Cam(station_id=number, station_type=StationType.CAR, **values))

        return self.frame(number, Kind.SHB, 2001, payload)

    def beacon(self, number):
        return self.frame(number, Kind.BEACON)

    def geobroadcast_inside(self, number):
        return self.frame(number, Kind.GBC, 5000, lambda *_: bytes(100), Area.circle(HERE, 1500))

    def geobroadcast_greedy(self, number):
        area = Area.circle(travelled(HERE, self.random.uniform(0, 360), 3000), 200)
        return self.frame(number, Kind.GBC, 5000, lambda *_: bytes(100), area)

    def cost(self, make):
        station = self.station
        # Everyone stays a neighbour, whatever is being measured.
        for number in range(len(self.cars)):
            station.receive(self.now, self.beacon(number))
        frames = [make(index % len(self.cars)) for index in range(FRAMES)]
        start = time.process_time()
        for frame in frames:
            self.now += 1 / RATE
            station.receive(self.now, frame)
            station.take_transmissions()
            station.take_events()
            station.next_wake()
        spent = time.process_time() - start
        assert len(station.ldm.objects) == len(self.cars)
        assert set(station.counts.drops) <= {"outside_area"}
        assert not station.counts.unsent
        return spent / FRAMES * 1e6


def main():
    print(f"{'µs a frame':29}{SIZES[0]:>8}{SIZES[1]:>8}{'ratio':>8}")
    relayed = itertools.product(("geobroadcast_inside", "geobroadcast_greedy"), ("merged", "standard"))
    for case, mode in (("cam", "merged"), ("beacon", "merged"), *relayed):
        scenes = [Scene(size, mode) for size in SIZES]
        rounds = [[scene.cost(getattr(scene, case)) for scene in scenes] for _ in range(ROUNDS)]
        few, many = (statistics.median(column) for column in zip(*rounds, strict=True))
        print(f"{case.replace('_', ' '):20}{mode:9}{few:8.1f}{many:8.1f}{many / few:8.2f}")


if __name__ == "__main__":
    main()
