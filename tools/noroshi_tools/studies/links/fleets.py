"""The equipped vehicles of the links study, on a channel that loses nothing within its range."""

from random import Random
from typing import NamedTuple

from noroshi import CrossingConfig, HazardsConfig, LinksConfig, Station, StationConfig, T109Config
from noroshi.access.media import T109
from noroshi.drops import DropError
from noroshi.events import Transmission
from noroshi.ldm.link_store import LinkStore
from noroshi.ldm.roads import RoadMap
from noroshi.vehicle.ego import Fix
from noroshi.wire.dissect import dissect
from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle, parse_bundle
from noroshi_tools.network import Network, Node
from noroshi_tools.sim.simulation import START

RANGE = 300.0
MESSAGES_A_SECOND = 10
_RADIO = "t109"


class Car(NamedTuple):
    name: str
    fix: Fix
    made: list[LinkRecord]
    neighbours: list[int]


def _config(method: str) -> LinksConfig:
    return LinksConfig(method="least_heard" if method == "noroshi" else method)  # type: ignore[arg-type]


class Stores:
    """Each vehicle is a station's store and bundle codec alone. Whole stations would take an hour."""

    def __init__(self, method: str, seed: int, roads: RoadMap) -> None:
        self._config, self._random = _config(method), Random(seed)
        self._stores: dict[str, LinkStore] = {}

    def held(self, car: Car) -> LinkStore:
        return self._stores[car.name]

    def run_second(self, second: int, cars: list[Car]) -> None:
        known = self._stores
        self._stores = {
            car.name: known[car.name] if car.name in known else LinkStore(self._config, self._random)
            for car in cars
        }
        stores, turns = list(self._stores.values()), []
        for car, store in zip(cars, stores, strict=True):
            origin = Origin.at(car.fix.position, START + second)
            for record in car.made:
                store.add_own(record, origin.slot)
            turns.append(
                (store, origin, [(stores[each].hear, cars[each].fix.position) for each in car.neighbours])
            )
        self._random.shuffle(turns)
        for tick in range(MESSAGES_A_SECOND):
            now = second + tick / MESSAGES_A_SECOND
            for store, origin, listeners in turns:
                chosen = store.choose(now, origin)
                if listeners and (bundle := encode_bundle(chosen, origin)) is not None:
                    records, slot = parse_bundle(bundle, origin), origin.slot
                    for hear, position in listeners:
                        hear(records, now, slot, position)


class Stations(Network):
    """Each vehicle is a whole station on 760 MHz, which matches its own fixes to the map."""

    def __init__(self, method: str, seed: int, roads: RoadMap) -> None:
        super().__init__(RANGE)
        self._config = StationConfig(
            links=_config(method),
            t109=T109Config(geonet=False),
            crossing=CrossingConfig(enabled=False),
            hazards=HazardsConfig(automatic=False),
        )
        self._random, self._roads = Random(seed), roads
        self._members: dict[str, Node] = {}
        self._in_range: dict[Node, list[Node]] = {}

    def held(self, car: Car) -> LinkStore:
        return self._members[car.name].station.ldm.link_records

    def run_second(self, second: int, cars: list[Car]) -> None:
        present = {car.name: self._members.get(car.name) or self._join() for car in cars}
        for gone in self._members.keys() - present.keys():
            self._members[gone].stop()
        self._members, nodes = present, list(present.values())
        self._in_range = {present[car.name]: [nodes[each] for each in car.neighbours] for car in cars}
        for car in cars:
            present[car.name].set_fix(car.fix)
        self.run_until(second + 1)

    def _join(self) -> Node:
        now, seed = self.timers.now, self._random.getrandbits(64)
        station = Station(
            self._config,
            now=now,
            utc=START + now,
            seed=seed,
            radios=[_RADIO],
            kinds={_RADIO: T109.kind},
            roads=self._roads,
        )
        return Node(self, station, "simulated")

    def carry(self, sender: Node, transmission: Transmission) -> DropError | None:
        parts = dissect(transmission.frame)

        def arrive() -> None:
            for node in self._in_range[sender]:
                node.receive(parts, None, _RADIO)

        self.timers.after(0, arrive)
        return None
