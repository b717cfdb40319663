"""The stations at the junction: a roadside unit with a sensor, the equipped vehicles, and one receiver."""

from collections import Counter
from random import Random

from noroshi.config import AccessConfig, CamConfig, ProxyConfig, StationConfig
from noroshi.drops import DropError
from noroshi.events import Transmission
from noroshi.geo import Position, distance, shifted, travelled
from noroshi.geonet.request import SendRequest
from noroshi.ldm.moving_object import MovingObject
from noroshi.ldm.objects import is_proxy
from noroshi.messages.cam import Cam
from noroshi.messages.cam_codec import encode_cam
from noroshi.messages.registry import CAM, Body
from noroshi.messages.units import StationType
from noroshi.services.awareness.contents import vehicle_cam
from noroshi.services.base import Service
from noroshi.services.proxy.budget import CYCLE, cycle_of
from noroshi.services.proxy.sensors import Detection
from noroshi.station import Station
from noroshi.vehicle.ego import Fix
from noroshi.wire.dissect import dissect
from noroshi_tools.network import Network, Node
from noroshi_tools.sim.simulation import START
from noroshi_tools.studies.proxy_budget.junction import CENTRE, Car
from noroshi_tools.studies.proxy_budget.report import METHODS

_REACH = 50.0  # metres, of radios and of the sensor
_NOISE = 0.09  # metres, the sensor's standard deviation
LIMIT = 1e6  # bit/s
_SMALL_CAM = 200  # octets
_LARGE_CAM = 800  # octets
_LARGE_EVERY = 6  # cycles
# The sensor delivers just after a cycle has begun, and receivers are asked half a cycle later.
_SENSOR_PHASE = 0.001  # seconds into a cycle
_CAM_PHASE = 0.06  # seconds after a fix


def _weigh(message: Body | None, octets: int) -> int:
    """Return a message's published size in octets, which is that of a signed one."""
    if (
        isinstance(message, Cam)
        and (round(message.generation_time / CYCLE) + message.station_id) % _LARGE_EVERY
    ):
        return _SMALL_CAM
    return _LARGE_CAM


class _CamEveryCycle(Service):
    """A service that sends CAMs at 10 Hz, as the published vehicles do, whatever the generation rules say."""

    def start(self) -> None:
        self.context.ego.listen(self._on_fix)

    def _on_fix(self, fix: Fix | None) -> None:
        self.after(_CAM_PHASE, self._send_cam)

    def _send_cam(self) -> None:
        if self.fix is not None:
            self.send(
                SendRequest(port=CAM.port, payload=encode_cam(vehicle_cam(self.context, self.fix, None)))
            )


class JunctionNetwork(Network):
    """The junction's stations, with the octets sent in each cycle and the receiver's errors.

    The vehicles' own LDMs are not measured, so only the unit hears them, and one receiver the unit.
    """

    def __init__(self, seed: int, method: str) -> None:
        super().__init__(_REACH)
        self.octets: Counter[int] = Counter()
        self.proxy_octets = 0
        self.errors: list[float] = []
        self.unknown = 0
        self.needless_overruns: set[int] = set()
        self._known: set[int] = set()
        self._random = Random(seed)
        self._cars: dict[str, Node] = {}
        self._last_received: dict[int | None, MovingObject] = {}
        proxy = ProxyConfig(method=METHODS[method], noise=_NOISE, budget=LIMIT)
        self._unit = self._join("rsu", proxy)
        self._receiver = self._join("rsu")
        for node in (self._unit, self._receiver):
            node.set_fix(Fix(CENTRE, speed=0.0, surveyed=True))
        assert self._unit.station.proxy is not None
        self._proxy = self._unit.station.proxy
        self._proxy.disseminator.budget.weigh = _weigh

    def _join(self, role: str, proxy: ProxyConfig | None = None) -> Node:
        config = StationConfig(
            role="rsu" if role == "rsu" else "obu",
            cam=CamConfig(enabled=False),
            access=AccessConfig(congestion_control="off"),
            proxy=proxy or ProxyConfig(),
        )
        now = self.timers.now
        services = [_CamEveryCycle] * (role == "obu")
        seed = self._random.getrandbits(64)
        return Node(
            self, Station(config, now=now, utc=START + now, seed=seed, services=services), "simulated"
        )

    def carry(self, sender: Node, transmission: Transmission) -> DropError | None:
        """Count a CAM at its published size, and hand it to the unit, or a proxy CAM to the receiver."""
        parts = dissect(transmission.frame)
        if parts.packet is None or parts.message is None or not isinstance(cam := parts.message.body, Cam):
            return None
        if is_proxy(parts.packet, cam):
            self.proxy_octets += _LARGE_CAM
            self.octets[cycle_of(self.timers.now)] += _LARGE_CAM
            if cam.station_id in self._known and self.octets[cycle_of(self.timers.now)] * 8 > LIMIT * CYCLE:
                self.needless_overruns.add(cycle_of(self.timers.now))
            self._known.add(cam.station_id)
            self._receiver.receive(parts)
        else:
            # As published, a cycle is the CAMs that the unit gathered and the proxies that it then sent.
            self.octets[cycle_of(self.timers.now) + 1] += _weigh(cam, 0)
            self._unit.receive(parts)
        return None

    def step(self, number: int, cars: list[Car]) -> None:
        """Run one cycle: move the cars, let the sensor see them, and ask the receiver where they are."""
        self.run_until(number * CYCLE + _SENSOR_PHASE)
        near = {car.name: car for car in cars if car.distance <= _REACH}
        for name in self._cars.keys() - near.keys():
            self._cars.pop(name).stop()
        for name, car in near.items():
            if car.is_equipped:
                if name not in self._cars:
                    self._cars[name] = self._join("obu")
                self._cars[name].set_fix(car.fix)
        seen = [
            Detection(self._with_noise(car.fix.position), name, station_type=StationType.CAR)
            for name, car in near.items()
        ]
        self._unit.call(self._unit.station.detect, seen)
        self.run_until((number + 0.5) * CYCLE)
        self._measure(number * CYCLE + _SENSOR_PHASE, [car for car in near.values() if not car.is_equipped])

    def _with_noise(self, position: Position) -> Position:
        return shifted(position, self._random.gauss(0, _NOISE), self._random.gauss(0, _NOISE))

    def _measure(self, time: float, cars: list[Car]) -> None:
        """Note how far off the receiver is about each car.

        Receivers forget an object after 3 s; the published ones go on predicting it, and so does this.
        """
        self._receiver.station.advance(self.timers.now)
        self._last_received |= {each.station_id: each for each in self._receiver.station.ldm.objects}
        for car in cars:
            track = self._proxy.track_of("default", car.name)
            entry = self._last_received.get(track.station_id) if track else None
            if entry is None or entry.position is None:
                self.unknown += 1
            else:
                way = (entry.speed or 0) * (time - entry.located)
                believed = travelled(entry.position, entry.heading or 0, way)
                self.errors.append(distance(believed, car.fix.position))
