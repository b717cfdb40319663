"""The stations that take damaged input, and the traffic of real ones that is its seed."""

from collections import defaultdict

from noroshi import Area, Detection, Fix, HazardRequest, ProxyConfig, Reported, StationType
from noroshi.config import SensorConfig
from noroshi.ldm.map_features import Junction, Road
from noroshi.ldm.roads import RoadMap
from noroshi.wire.report import encode_report
from noroshi_platform.schema.listing import LISTS
from noroshi_platform.schema.pieces import as_json
from support.answers import event_json, features_json, list_json
from support.frames import TOKYO, east, one_of_each_message
from support.pki import Pki
from support.t109 import ethernet, record, telling
from support.world import BOTH_BANDS, World, request

PKI = Pki()
CREDENTIALS = PKI.credentials(2)
ARMS = (east(0, 400), east(400), east(0, -400), east(-200))
ROADS = RoadMap([Road(n, "primary", (TOKYO, end)) for n, end in enumerate(ARMS)], [Junction(1, TOKYO, 4)])


class Scene(World):
    """A car that nears a junction, and the roadside unit there. Each example has its own."""

    def __init__(self, output="cam", signs=False, roads=ROADS):
        super().__init__()
        shared = {"radios": BOTH_BANDS, "trust": PKI.trust, "roads": roads}
        self.car = self.station(None, cams=True, credentials=CREDENTIALS if signs else None, **shared)
        self.car.set_fix(Fix(east(0, -60), speed=10.0, heading=0.0))
        sensor = SensorConfig(name="pole", lat=TOKYO.lat, lon=TOKYO.lon)
        self.unit = self.station(role="rsu", proxy=ProxyConfig(output=output, sensors=(sensor,)), **shared)

    def settle(self, seconds=0.35, payloads_are_ours=True):
        """Harm may show only later: in a timer, in what is sent on, or in the API."""
        self.run(seconds)
        for sent in self.sent:
            must_be_sound = not sent.parts.routable or (payloads_are_ours and _is_own(sent))
            assert not (must_be_sound and sent.parts.fault), sent
        for node in self.nodes:
            station, counts = node.station, node.station.counts
            assert counts.frames_received == counts.frames_delivered + counts.drops.total()
            as_json(node.status())
            for event in node.events:
                event_json(event)
            for name in LISTS:
                features_json(station, name, node.now())
                list_json(station, name, node.now(), Area.circle(TOKYO, 500))


def _is_own(sent):
    """A station relays a payload whatever it holds."""
    return sent.parts.packet.source.address == sent.node.station.address


def _traffic(output, signs):
    world = World()
    options = {"trust": PKI.trust, "roads": ROADS, "radios": BOTH_BANDS, "cams": True}

    def station(number, at, **more):
        # Not the addresses of a scene's stations, which would take the frames for their own.
        names = {"mac": f"02:00:00:00:01:{number:02x}", "station_id": number}
        return world.station(at, credentials=PKI.credentials() if signs else None, **names | options | more)

    car, unit = station(1, None), station(2, east(20), role="rsu", proxy=ProxyConfig(output=output))
    far = station(3, east(480))
    world.drive(car, east(-70), 90, 10, 2)
    world.run(0.5)
    car.receive(ethernet(7, telling([record(speed=0.5), record(speed=1.2)])), radio="t109")
    key = car.station.raise_hazard(0.5, HazardRequest(kind="accident", direction="ahead"))
    far.station.raise_hazard(0.5, HazardRequest(kind="road_closed"))
    car.send(request("guc", destination=far.station.address))
    car.send(request("gac", area=Area("ellipse", east(480), 90, 40, 20)))
    far.send(request("tsb", store_carry_forward=True))
    seen = [Detection(east(5, 5), 1, 1.0, 90.0, StationType.PEDESTRIAN), Detection(east(9, 30), 2)]
    unit.station.detect(0.5, seen)
    unit.pump()
    world.run(1)
    car.station.end_hazard(1.5, key)
    car.pump()
    world.run(0.5)
    return world, unit


def _seeds():
    frames, reports = {}, []
    for output, signs in (("cam", False), ("cpm", False), ("cpm", True)):
        world, unit = _traffic(output, signs)
        for sent in world.sent:
            packet, message = sent.parts.packet, sent.parts.message
            signer = packet and packet.envelope and packet.envelope.signer
            frames[packet and packet.kind, message and message.type, signer, len(sent.frame) // 16] = sent
        events = (event for event in unit.events if isinstance(event, Reported))
        reports += [data for event in events for data in encode_report(event.report)][:1]
    by_type = defaultdict(list)
    for sent in frames.values():
        by_type[sent.parts.message and sent.parts.message.type].append(sent.parts)
    return [sent.frame for sent in frames.values()] + [*one_of_each_message().values()], by_type, reports


FRAMES, BY_TYPE, REPORTS = _seeds()
