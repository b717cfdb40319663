"""Puts the town together: real stations, and the traffic, people and sensors that give them their input."""

import functools
import itertools
import math
from random import Random

from noroshi.geo import ErrorEllipse, Position, distance
from noroshi.ldm.roads import RoadMap
from noroshi.messages.units import StationType
from noroshi.services.proxy.sensors import Detection
from noroshi.station import Station
from noroshi.vehicle.ego import Fix
from noroshi_platform.views.values import Json, lat_lon, typed
from noroshi_tools.demo.district import District
from noroshi_tools.demo.fleet import make_stations
from noroshi_tools.demo.incidents import Incidents
from noroshi_tools.demo.lights import TrafficLights
from noroshi_tools.demo.network import DemoNetwork, DemoNode
from noroshi_tools.demo.people import Pedestrian
from noroshi_tools.demo.streets import make_streets
from noroshi_tools.demo.traffic import Car, drive
from noroshi_tools.demo.waves import Waves
from noroshi_tools.network import Node

SENSOR_RANGE = 70.0
_STEP = 0.1
_STEPS_A_FIX = 2
_ACCURACY = ErrorEllipse(2.0, 2.0, 0.0)
_STATIONS_A_UNIT, _STATIONS_AN_UNEQUIPPED_CAR, _PEOPLE_A_UNIT = 8, 3, 2
_HEAD_START_APART = 15.0
# In the user's town the district's radius grows so, which keeps a dozen or so stations within reach.
_METRES_A_ROOT_OF_STATIONS, _MIN_RADIUS = 80.0, 200.0


class Town:
    def __init__(self, stations: int, seed: int, utc: float, roads: RoadMap | None = None) -> None:
        """With no `roads` it builds its own. Raises UserError if nobody could drive round them."""
        radius = max(_MIN_RADIUS, _METRES_A_ROOT_OF_STATIONS * math.sqrt(stations))
        self._generated = roads is None
        if roads is None:
            roads, radius = make_streets(stations), 3 * radius
        self._random, self._district = Random(seed), District(roads, radius)
        self.network = DemoNetwork()
        self.waves = Waves(self.network.nodes)
        self.hosts: dict[int, DemoNode] = {}
        sites = self._district.sites(max(1, stations // _STATIONS_A_UNIT))
        made = make_stations(len(sites), stations - len(sites), roads, utc, self._random)
        nodes = [self._add(station) for station in made]

        self._units: dict[Node, Position] = dict(zip(nodes, sites, strict=False))
        self._lights: list[TrafficLights] = []
        self._people: list[Pedestrian] = []
        for node, site in self._units.items():
            self._set_up_unit(node, site)

        self.featured, *others = nodes[len(sites) :]
        self._vehicles: dict[Node, Car] = {self.featured: self._car(StationType.CAR, sites[0])}
        for node in others:
            self._vehicles[node] = self._car(StationType[node.station.config.vehicle.type.upper()])
        # Half of them keep near a unit, where there is a sensor to see them.
        homes = itertools.cycle(each for site in sites for each in (site, None))
        count = max(1, stations // _STATIONS_AN_UNEQUIPPED_CAR)
        self._unequipped = [self._car(StationType.CAR, next(homes)) for _ in range(count)]
        self._cars = [*self._vehicles.values(), *self._unequipped]
        Incidents(self.network.timers, self._vehicles, self.featured)
        self._step(0)

    def view(self) -> Json:
        stations = [_station_view(node, StationType.ROADSIDE_UNIT, None) for node in self._units]
        stations += [_station_view(node, car.kind, car) for node, car in self._vehicles.items()]
        unequipped: list[Car | Pedestrian] = [*self._unequipped, *self._people]
        return {
            "generated": self._generated,
            "featured": self.featured.station.station_id,
            "stations": stations,
            "unequipped": [
                {"id": number, "station_type": typed(each.kind), **_pose(each)}
                for number, each in enumerate(unequipped, 1)
            ],
            "waves": self.waves.view(self.network.timers.now),
        }

    def _add(self, station: Station) -> DemoNode:
        node = self.hosts[station.station_id] = DemoNode(self.network, station, self)
        node.listeners.append(functools.partial(self.waves.on_event, node))
        self.network.nodes.append(node)
        return node

    def _set_up_unit(self, node: Node, site: Position) -> None:
        node.set_fix(Fix(site, speed=0.0, surveyed=True))
        approaches = self._district.approaches[site]
        if len(approaches) > 2:
            self._lights.append(TrafficLights(node, self.network.timers, self._district, site))
        for link in sorted(approaches, key=lambda link: -link.length)[:_PEOPLE_A_UNIT]:
            self._people.append(Pedestrian(link, _HEAD_START_APART * len(self._people)))

    def _car(self, kind: StationType, home: Position | None = None) -> Car:
        links = self._district.approaches[home] if home else self._district.links
        (link,) = self._random.choices(links, [link.length for link in links])
        car = Car(self._district, self._random, kind, link)
        car.home = home
        return car

    def _step(self, number: int) -> None:
        self.network.timers.at((number + 1) * _STEP, lambda: self._step(number + 1))
        for person in self._people:
            person.step(_STEP)
        obstacles: list[TrafficLights | Pedestrian] = [*self._lights, *self._people]
        drive(self._cars, _STEP, (stop for each in obstacles for stop in each.stops()))
        if number % _STEPS_A_FIX == 0:
            for node, car in self._vehicles.items():
                node.set_fix(Fix(car.position, speed=car.speed, heading=car.heading, accuracy=_ACCURACY))
            for node, site in self._units.items():
                self._sense(node, site)

    def _sense(self, node: Node, site: Position) -> None:
        """A sensor sees equipped cars too. Telling them apart is the station's work."""
        road_users: list[Car | Pedestrian] = [*self._cars, *self._people]
        detections = [
            Detection(each.position, track, each.speed, each.heading, each.kind)
            for track, each in enumerate(road_users)
            if distance(site, each.position) <= SENSOR_RANGE
            and not (isinstance(each, Pedestrian) and each.hidden)
        ]
        node.call(node.station.detect, detections, "camera")


def _pose(mover: Car | Pedestrian) -> Json:
    return {**lat_lon(mover.position), "heading": round(mover.heading, 1)}


def _station_view(node: Node, kind: StationType, car: Car | None) -> Json:
    return {
        "station_id": node.station.station_id,
        "station_type": typed(kind),
        **(_pose(car) if car else {**lat_lon(node.position), "heading": None}),
        "radios": list(node.station.channels),
        "sensor_range": None if car else SENSOR_RANGE,
    }
