"""Loads that a station meets on the air, made quickly enough for thousands of frames.

A load is a function of a `Stranger` and a number, which gives that frame of it.
"""

import itertools
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from noroshi import Area, StationType
from noroshi.messages.cam import Cam
from noroshi.messages.cam_codec import encode_cam
from noroshi.messages.cpm import Cpm, PerceivedObject
from noroshi.messages.cpm_codec import encode_cpm
from noroshi.messages.crossing import CROSSING_PORT, CrossingState, encode_state
from noroshi.messages.denm import Denm
from noroshi.messages.denm_codec import encode_denm
from noroshi.messages.links import LINKS_PORT, encode_links
from noroshi.messages.mapem import Intersection, IntersectionId, Lane, Mapem
from noroshi.messages.mapem_codec import encode_mapem
from noroshi.runtime.its_time import its_milliseconds
from noroshi.security.signer import signed_packet
from noroshi.wire.btp import Segment
from noroshi.wire.certificate import Curve
from noroshi.wire.dissect import dissect
from noroshi.wire.ethernet import BROADCAST, build_ethernet
from noroshi.wire.geonet import encoded
from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle
from noroshi.wire.packet import Kind, Packet, PositionVector, make_address
from support.frames import TOKYO, east
from support.pki import Pki


class Stranger:
    """Makes unsigned frames under any address, dated by `utc`, near the place that `place` gives."""

    def __init__(self, utc, place=lambda: TOKYO, seed=0):
        self.utc = utc
        self.place = place
        self.random = Random(seed)
        self.victim = None  # the MAC address that `address_clash` claims
        self._sequences = itertools.count()
        self._ticket = None

    def near(self, metres=100):
        return east(*(self.random.uniform(-metres, metres) for _ in "xy"), origin=self.place())

    def frame(self, sender, port, payload, kind=Kind.SHB, traffic_class=0, lifetime=60):
        """`sender` is a number or a MAC address."""
        mac = sender if isinstance(sender, bytes) else (0x0200_0500_0000 + sender).to_bytes(6)
        vector = PositionVector(make_address(mac, 5), its_milliseconds(self.utc()) % 2**32, self.near(), True)
        segment, hops = Segment(port, payload, None), 1 if kind is Kind.SHB else 10
        packet = Packet(
            kind,
            vector,
            lifetime,
            hop_limit=hops,
            hops_left=hops,
            traffic_class=traffic_class,
            sequence=next(self._sequences) % 65_536,
            area=Area.circle(self.place(), 1000) if kind is Kind.GBC else None,
            protocol=segment.protocol,
            payload=segment.encode(),
        )
        return build_ethernet(BROADCAST, mac, encoded(packet).raw)

    def denm(self, sender, key, traffic_class=0, ahead=0.0, **fields):
        """A lasting accident with that ID, dated so many seconds `ahead`."""
        denm = Denm(
            station_id=key[0],
            station_type=StationType.CAR,
            originator=key[0],
            sequence=key[1],
            position=self.near(),
            detection_time=self.utc() + ahead,
            reference_time=self.utc() + ahead,
            validity=86_400,
            transmission_interval=1.0,
            cause_code=2,
            sub_cause_code=0,
        )
        return self.frame(sender, 2002, encode_denm(replace(denm, **fields)), Kind.GBC, traffic_class)

    def cam(self, sender, station_id):
        cam = Cam(
            station_id=station_id, station_type=StationType.CAR, generation_time=0, position=self.near()
        )
        return self.frame(sender, 2001, encode_cam(cam))

    def signed(self, frame, ticket, psid=36, **options):
        packet = signed_packet(
            dissect(frame).packet, ticket, psid, its_milliseconds(self.utc()) * 1000, **options
        )
        return frame[:14] + packet.raw

    def slow_ticket(self):
        """On Brainpool P-384, from an authority that nobody trusts."""
        if self._ticket is None:
            pki = Pki(seed=99, now=self.utc(), curve=Curve.BRAINPOOL_P384)
            self._ticket = pki.ticket(curve=Curve.BRAINPOOL_P384)
            self._forgery = tampered(self.signed(self.cam(900, 900), self._ticket))
        return self._ticket


def tampered(frame):
    return frame[:-1] + bytes([frame[-1] ^ 1])


def multi_hop_data(stranger, number):
    return stranger.frame(number % 5, 5000, bytes(200), Kind.TSB)


def large_data(stranger, number):
    return stranger.frame(10 + number, 5001, bytes(1300), Kind.GBC, lifetime=600)


def lasting_denms(stranger, number):
    return stranger.denm(20, (20, number % 65_536))


def lasting_denms_from_many(stranger, number):
    return stranger.denm(100_000 + number, (100_000 + number, 1), traffic_class=(0, 1, 3)[number % 3])


def cancellations(stranger, number):
    return stranger.denm(200_000 + number % 7, (21, number % 65_536), termination="cancellation")


def crossing_states(stranger, number):
    state = CrossingState(number % 50, 0, stranger.near(), 10, 90, stranger.near())
    return stranger.frame(30 + number % 50, CROSSING_PORT, encode_state(state), Kind.GBC, 2, lifetime=1)


def made_up_cars(stranger, number):
    return stranger.cam(300_000 + number, 300_000 + number)


def layouts(stranger, number):
    def junction(index):
        centre = stranger.near()
        lane = Lane(1, "vehicle", True, False, (centre, east(10, origin=centre)), ())
        return Intersection(
            IntersectionId(7, (32 * number + index) % 65_536), 1, None, centre, None, None, (lane,)
        )

    return stranger.frame(22, 2003, encode_mapem(Mapem(22, tuple(map(junction, range(32)))), 22))


def perceived_objects(stranger, number):
    objects = tuple(PerceivedObject(index, stranger.near(900)) for index in range(70))
    cpm = Cpm(400_000 + number, stranger.utc(), stranger.place(), True, objects)
    return stranger.frame(400_000 + number, 2009, encode_cpm(cpm))


def jammed_link(stranger, number):
    here, origin = stranger.place(), Origin.at(stranger.place(), stranger.utc())
    record = LinkRecord.measured(
        east(-300, origin=here), here, stranger.utc() - 20 * (number % 3), number % 2
    )
    return stranger.frame(
        40 + number % 3, LINKS_PORT, encode_links(23, origin, encode_bundle([record], origin))
    )


def slow_forgeries(stranger, number):
    """A right signature now and then keeps the signer familiar."""
    ticket = stranger.slow_ticket()
    return stranger._forgery if number % 100 else stranger.signed(stranger.cam(900, 900), ticket)


def address_clash(stranger, number):
    return stranger.frame(stranger.victim(), 5002, number.to_bytes(4))


class Load(NamedTuple):
    make: object
    at_once: int  # frames
    rate: float  # frames a second, after those


LOADS = {
    "multi-hop data": Load(multi_hop_data, 0, 50),
    "large data": Load(large_data, 0, 30),
    "lasting DENMs": Load(lasting_denms, 300, 20),
    "lasting DENMs from many": Load(lasting_denms_from_many, 300, 5),
    "cancellations": Load(cancellations, 4200, 20),
    "crossing states": Load(crossing_states, 0, 200),
    "made-up cars": Load(made_up_cars, 10_100, 50),
    "layouts": Load(layouts, 17, 2),
    "perceived objects": Load(perceived_objects, 145, 50),
    "a jammed link": Load(jammed_link, 0, 2),
    "slow forgeries": Load(slow_forgeries, 0, 300),
    "an address clash": Load(address_clash, 0, 1),
}


def apply(world, nodes, stranger, load, seconds):
    """From now on, all these nodes hear the load. Its first frames come at once."""
    end, numbers = world.timers.now + seconds, itertools.count()

    def deliver():
        parts = dissect(load.make(stranger, next(numbers)))
        for node in nodes:
            node.receive(parts)

    def tick():
        if world.timers.now < end:
            world.timers.after(stranger.random.uniform(0.5, 1.5) / load.rate, tick)
            deliver()

    for _ in range(load.at_once):
        deliver()
    if load.rate:
        tick()
