"""Dense traffic of which some vehicles are equipped, before a roadside unit and a receiver beside it."""

import math
from random import Random

from msgspec.structs import replace

from noroshi import Detection, StationType
from noroshi.geo import shifted
from noroshi_tools.studies.proxy_budget.junction import CENTRE, traffic
from support.roadside import detect, reported, unit
from support.world import World

SENSOR_REACH, RADIO_REACH, GNSS_ERROR, SENSOR_NOISE = 50, 120, 1.5, 0.2


class Junction(World):
    """Vehicles are heard by the unit alone, which spares the time that they would spend on each other."""

    def carry(self, sender, transmission):
        hearer = self.nodes[1] if sender is self.nodes[0] else self.nodes[0]
        hearer.receive(transmission.frame)


class Gnss:
    """An error of 1.5 m on each axis that is forgotten over `memory` seconds, and a noisy velocity."""

    def __init__(self, random, memory):
        self._random, self._kept = random, math.exp(-0.1 / memory)
        self._error = [random.gauss(0, GNSS_ERROR) for _ in "xy"]

    def blur(self, fix):
        gauss, fresh = self._random.gauss, GNSS_ERROR * math.sqrt(1 - self._kept**2)
        self._error = [self._kept * each + gauss(0, fresh) for each in self._error]
        speed, heading = abs(fix.speed + gauss(0, 0.1)), (fix.heading + gauss(0, 2)) % 360
        return replace(fix, position=shifted(fix.position, *self._error), speed=speed, heading=heading)


def measure(seed, seconds, memory, equipped=75, with_ids=True):
    """The shares of equipped vehicles with a ghost and of others with no proxy, over all moments."""
    world, random, cars = Junction(), Random(seed), {}
    roadside = unit(world, output="cpm")
    receiver = world.station(CENTRE, role="rsu")
    roadside.set_fix(receiver.station.ego.fix)
    proxy, ghosts, missed = roadside.station.proxy, [], []
    for step, vehicles in enumerate(traffic(seed, equipped, 150 - equipped, seconds)):
        world.run_until(step / 10)
        on_air = {each.name: each for each in vehicles if each.is_equipped and each.distance <= RADIO_REACH}
        for name in cars.keys() - on_air.keys():
            cars.pop(name)[0].stop()
        for name, vehicle in on_air.items():
            if name not in cars:
                cars[name] = world.station(None, cams=True), Gnss(random, memory)
            cars[name][0].set_fix(cars[name][1].blur(vehicle.fix))
        near = [each for each in vehicles if each.distance <= SENSOR_REACH]
        places = [shifted(each.fix.position, *(random.gauss(0, SENSOR_NOISE) for _ in "xy")) for each in near]
        names = [each.name if with_ids else None for each in near]
        detect(
            roadside,
            *(Detection(*each, station_type=StationType.CAR) for each in zip(places, names, strict=True)),
        )
        world.run(0.09)
        known = {entry.report.number for entry in reported(receiver)}
        tracks = [track for track in proxy.tracks.by_id.values() if track.state.time >= step / 10]
        for vehicle, place in zip(near, places, strict=True):
            point = proxy.tracks.plane.point(place)
            track = min(tracks, key=lambda track, point=point: math.dist(track.state[1:3], point))
            has_proxy = track.station_id % 65_536 in known
            (ghosts if vehicle.is_equipped else missed).append(has_proxy == vehicle.is_equipped)
    return sum(ghosts) / len(ghosts), sum(missed) / len(missed)
