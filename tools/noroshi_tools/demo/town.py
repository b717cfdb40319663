"""A grid of streets, and real stations that drive round it."""

import itertools
import math
from random import Random

from noroshi.config import StationConfig, VehicleConfig
from noroshi.ego import Fix
from noroshi.events import Delivered, Event
from noroshi.geo import Area, ErrorEllipse, Position, shifted
from noroshi.geonet.request import SendRequest
from noroshi.ldm.roads import Junction, Road, RoadMap
from noroshi.station import Station
from noroshi_tools.network import Network, Node

ORIGIN = Position(35.7056, 139.7081)
STREETS, BLOCK = 5, 150.0
# Short enough that a packet needs relays to cross the town.
REACH = 300.0
NOTICE_PORT, NOTICE_INTERVAL = 5000, 5.0
_FIX_INTERVAL = 0.1
_LANE_OFFSET = 2.0
_ACCURACY = ErrorEllipse(2.0, 2.0, 0.0)
_VEHICLES = (
    VehicleConfig(type="special_vehicle", role="emergency", light_bar=True, siren=True, length=6, width=2.1),
    VehicleConfig(type="bus", role="public_transport", length=11, width=2.5),
)
_CAR = VehicleConfig(length=4.4, width=1.8)

_Corner = tuple[int, int]


def _place(corner: _Corner) -> Position:
    return shifted(ORIGIN, corner[0] * BLOCK, corner[1] * BLOCK)


def _adjacent(corner: _Corner) -> list[_Corner]:
    x, y = corner
    around = ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
    return [other for other in around if all(0 <= along < STREETS for along in other)]


def _road_map() -> RoadMap:
    lines = [[(x, y) for x in range(STREETS)] for y in range(STREETS)]
    lines += [[(y, x) for x, y in line] for line in lines]
    corners = enumerate(itertools.product(range(STREETS), range(STREETS)))
    return RoadMap(
        (Road(number, "residential", tuple(map(_place, line))) for number, line in enumerate(lines)),
        (Junction(number, _place(at), arms) for number, at in corners if (arms := len(_adjacent(at))) > 2),
    )


class _Driver:
    """Keeps left at a steady speed, and takes a random turn at each corner."""

    def __init__(self, node: Node, random: Random) -> None:
        self._node = node
        self._random = random
        self._speed = random.uniform(8, 14)
        self._start = random.randrange(STREETS), random.randrange(STREETS)
        self._end = random.choice(_adjacent(self._start))
        self._along = random.uniform(0, BLOCK)

    def step(self) -> None:
        self._along += self._speed * _FIX_INTERVAL
        if self._along >= BLOCK:
            ways_on = [corner for corner in _adjacent(self._end) if corner != self._start]
            self._start, self._end = self._end, self._random.choice(ways_on)
            self._along -= BLOCK
        east, north = self._end[0] - self._start[0], self._end[1] - self._start[1]
        position = shifted(
            _place(self._start),
            east * self._along - north * _LANE_OFFSET,
            north * self._along + east * _LANE_OFFSET,
        )
        heading = math.degrees(math.atan2(east, north)) % 360
        self._node.set_fix(Fix(position, speed=self._speed, heading=heading, accuracy=_ACCURACY))


class Town:
    """A roadside unit stands in the middle, and now and then sends a GeoBroadcast to the whole town."""

    def __init__(self, stations: int, seed: int, utc: float) -> None:
        self.network = Network(REACH)
        self.notices_sent = self.notices_delivered = 0
        random, roads = Random(seed), _road_map()
        vehicles = itertools.chain(_VEHICLES, itertools.repeat(_CAR))
        configs = [StationConfig(role="rsu", station_id=1)]
        configs += [StationConfig(station_id=n, vehicle=next(vehicles)) for n in range(2, stations + 1)]
        for config in configs:
            station = Station(config, now=0.0, utc=utc, seed=random.getrandbits(64), roads=roads)
            self.network.add(station, "demo").listeners.append(self._count_notice)
        self.roadside, *others = self.network.nodes
        self._centre = _place((STREETS // 2, STREETS // 2))
        self.roadside.set_fix(Fix(self._centre, speed=0.0, surveyed=True))
        self._drivers = [_Driver(node, random) for node in others]
        self._drive()
        self.network.timers.after(1.5, self._send_notice)

    def _drive(self) -> None:
        for driver in self._drivers:
            driver.step()
        self.network.timers.after(_FIX_INTERVAL, self._drive)

    def _send_notice(self) -> None:
        area = Area.circle(self._centre, STREETS * BLOCK)
        self.roadside.send(SendRequest(port=NOTICE_PORT, payload=b"hello, town", transport="gbc", area=area))
        self.notices_sent += 1
        self.network.timers.after(NOTICE_INTERVAL, self._send_notice)

    def _count_notice(self, event: Event) -> None:
        if isinstance(event, Delivered) and event.segment.port == NOTICE_PORT:
            self.notices_delivered += 1
