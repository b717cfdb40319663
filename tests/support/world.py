"""Whole stations on the virtual-time network, with everything that they do written down."""

from dataclasses import dataclass
from functools import cached_property

from noroshi import CamConfig, Delivered, Fix, GeoNetConfig, SendRequest, Station, StationConfig
from noroshi.geo import travelled
from noroshi.wire.dissect import dissect
from noroshi_tools.network import Network, Node
from support.frames import TOKYO, east

NEW_YEAR_2024 = 1_704_067_200
T109, BOTH_BANDS = {"t109": "t109"}, {"radio": "its_g5", "t109": "t109"}


@dataclass
class Sent:
    time: float
    node: Node
    frame: bytes

    @cached_property
    def parts(self):
        return dissect(self.frame)


class World(Network):
    def __init__(self, reach=500, utc=NEW_YEAR_2024):
        super().__init__(reach)
        self.sent = []
        self._utc = utc
        self.taps.append(lambda node, frame: self.sent.append(Sent(self.timers.now, node, frame)))

    def station(
        self, at=TOKYO, roads=None, cams=False, geonet=None, radios=None, trust=(), credentials=None, **config
    ):
        number = len(self.nodes) + 1
        config = {"station_id": 100 + number, "cam": CamConfig(enabled=cams)} | config
        station = Station(
            StationConfig(geonet=GeoNetConfig(**geonet or {}), **config),
            now=self.timers.now,
            utc=self._utc + self.timers.now,
            seed=number,
            roads=roads,
            radios=list(radios or ["radio"]),
            kinds=radios,
            trust=trust,
            credentials=credentials,
        )
        node = self.add(station)
        node.events = []
        node.listeners.append(node.events.append)
        if at is not None:
            node.set_fix(Fix(at, speed=0.0, surveyed=True))
        return node

    def chain(self, count, spacing=400, origin=TOKYO, **options):
        """Stations in a line to the east, each of which has heard the ones next to it."""
        nodes = [self.station(east(spacing * index, origin=origin), **options) for index in range(count)]
        self.run(0.5)
        return nodes

    def switch_off(self, node):
        node.stop()
        node.position = None

    def run(self, seconds):
        self.run_until(self.timers.now + seconds)

    def packets(self, kind):
        return [sent for sent in self.sent if sent.parts.packet and sent.parts.packet.kind == kind]

    def senders(self, kind):
        return [self.nodes.index(sent.node) for sent in self.packets(kind)]

    def basics(self, node=None):
        return [sent for sent in self.sent if sent.parts.ethernet.is_basic and node in (None, sent.node)]

    def drive(self, node, start, heading, speed, seconds, interval=1.0):
        """From now on. Nothing happens until the world runs."""
        for step in range(round(seconds / interval) + 1):
            fix = Fix(travelled(start, heading, speed * step * interval), speed=speed, heading=heading)
            self.timers.after(step * interval, lambda fix=fix: node.set_fix(fix))

    def cams(self):
        return [(sent.time, sent.parts.message.body) for sent in self.packets("shb") if sent.parts.message]


def request(transport="shb", payload=b"hi", **options):
    return SendRequest(port=5000, payload=payload, transport=transport, **options)


def deliveries(node):
    return [event for event in node.events if isinstance(event, Delivered) and event.segment.port == 5000]


def delivery_counts(nodes):
    return [len(deliveries(node)) for node in nodes]
