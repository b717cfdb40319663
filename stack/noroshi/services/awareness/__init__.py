"""The cooperative awareness service: sends this station's CAMs and puts others' into the LDM."""

import math

from msgspec.structs import replace

from noroshi.ego import Fix
from noroshi.geo import Position
from noroshi.geonet.request import SendRequest
from noroshi.itstime import its_milliseconds
from noroshi.messages.cam import Cam, LowFrequency, ProtectedZone, SpecialVehicle
from noroshi.messages.cam_codec import CAM_PORT, SPECIAL_CONTAINERS, encode_cam
from noroshi.messages.catalogue import Body
from noroshi.services import Service
from noroshi.services.awareness.path_history import PathHistory
from noroshi.services.awareness.schedule import CHECK_INTERVAL, ROUNDING, Schedule
from noroshi.wire.packet import Packet

_LOW_FREQUENCY_INTERVAL = 0.5
_TRAFFIC_CLASS = 2
_LIFETIME = 1.0
# Checks fall between a receiver's reports, where jitter cannot swap the two, and differ between stations.
_FIRST_CHECK = (0.025, 0.075)
# A check that is later than this starts a new rhythm, so that the next is not too close behind it.
_ON_TIME = 0.003


class Awareness(Service):
    message_types = ("cam",)

    def start(self) -> None:
        self._schedule = Schedule()
        self._path = PathHistory()
        self._running = False
        self._last_low_frequency = -math.inf
        if self.context.config.cam.enabled:
            self.context.ego.listen(self._on_fix)

    def receive(self, packet: Packet, message: Body) -> None:
        if isinstance(message, Cam):
            self.context.ldm.objects.hear_cam(self.context.timers.now, packet, message)

    def _on_fix(self, fix: Fix | None) -> None:
        if fix is None:
            return
        now = self.context.timers.now
        self._path.add(now, fix.position, fix.speed)
        if not self._running:
            self._running = True
            self._check_at(now + self.context.random.uniform(*_FIRST_CHECK))

    def _check_at(self, when: float) -> None:
        self.context.timers.at(when, lambda: self._check(when))

    def _check(self, planned: float) -> None:
        config, fix, now = self.context.config, self.context.ego.fix, self.context.timers.now
        if fix is None:
            self._running = False
            return
        tick = planned if now - planned <= _ON_TIME else now
        if config.role == "rsu":
            self._check_at(tick + config.cam.rsu_interval)
            self._transmit(self._roadside_cam(fix))
        else:
            self._check_at(tick + CHECK_INTERVAL)
            if self._schedule.take_if_due(tick, fix, config.cam.min_interval):
                self._transmit(self._vehicle_cam(tick, fix))

    def _transmit(self, cam: Cam) -> None:
        payload = encode_cam(cam)
        self.send(
            SendRequest(port=CAM_PORT, payload=payload, traffic_class=_TRAFFIC_CLASS, lifetime=_LIFETIME)
        )

    def _basic_cam(self, fix: Fix) -> Cam:
        ego = self.context.ego
        return Cam(
            station_id=self.context.station_id,
            station_type=self.context.station_type,
            generation_time=its_milliseconds(ego.clock.utc(ego.taken)) % 65_536 / 1000,
            position=fix.position,
            accuracy=fix.accuracy,
            altitude=fix.altitude,
            altitude_accuracy=fix.altitude_accuracy,
        )

    def _roadside_cam(self, fix: Fix) -> Cam:
        zones = self.context.config.cam.protected_zones
        return replace(
            self._basic_cam(fix),
            protected_zones=tuple(ProtectedZone(Position(zone.lat, zone.lon), zone.radius) for zone in zones),
        )

    def _vehicle_cam(self, tick: float, fix: Fix) -> Cam:
        vehicle = self.context.config.vehicle
        low_frequency = special = None
        if tick - self._last_low_frequency >= _LOW_FREQUENCY_INTERVAL - ROUNDING:
            self._last_low_frequency = tick
            path = self._path.points(self.context.ego.taken, fix.position)
            low_frequency = LowFrequency(vehicle.role, path=path)
            if vehicle.role in SPECIAL_CONTAINERS:
                special = SpecialVehicle(
                    vehicle.role,
                    light_bar=vehicle.light_bar,
                    siren=vehicle.siren,
                    loads=vehicle.loads,
                    dangerous_goods=vehicle.dangerous_goods,
                )
        return replace(
            self._basic_cam(fix),
            heading=fix.heading,
            heading_accuracy=None if fix.heading is None else fix.heading_accuracy,
            speed=fix.speed,
            speed_accuracy=None if fix.speed is None else fix.speed_accuracy,
            # GNSS gives the direction of travel, along which the speed is always forward.
            reversing=None if fix.heading is None else False,
            length=vehicle.length,
            width=vehicle.width,
            low_frequency=low_frequency,
            special=special,
        )
