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

RANGE = 300.0  # metres
MESSAGES_A_SECOND = 10  # from each vehicle
_RADIO = "t109"


class Car(NamedTuple):
    """An equipped vehicle in one second."""

    name: str
    fix: Fix
    made: list[LinkRecord]  # of the links that it has just left
    neighbours: list[int]  # the indices of the cars within range


def _config(method: str) -> LinksConfig:
    return LinksConfig(method="least_heard" if method == "noroshi" else method)  # type: ignore[arg-type]


class StoreFleet:
    """Vehicles that are only a station's store and bundle codec. Whole stations would take an hour."""

    def __init__(self, method: str, seed: int, roads: RoadMap) -> None:
        self._config = _config(method)
        self._random = Random(seed)
        self._stores: dict[str, LinkStore] = {}

    def held(self, car: Car) -> LinkStore:
        """Return the store of a car's link records."""
        return self._stores[car.name]

    def run_second(self, second: int, cars: list[Car]) -> None:
        """Store the cars' new records, and let each send its bundles of one second to its neighbours."""
        known = self._stores
        self._stores = {
            car.name: known[car.name] if car.name in known else LinkStore(self._config, self._random)
            for car in cars
        }
        stores = list(self._stores.values())
        turns = []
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
                    records = parse_bundle(bundle, origin)
                    slot = origin.slot
                    for hear, position in listeners:
                        hear(records, now, slot, position)


class StationFleet(Network):
    """Vehicles that are whole stations on 760 MHz, each of which matches its own fixes to the map."""

    def __init__(self, method: str, seed: int, roads: RoadMap) -> None:
        super().__init__(RANGE)
        self._config = StationConfig(
            links=_config(method),
            t109=T109Config(geonet=False),
            crossing=CrossingConfig(enabled=False),
            hazards=HazardsConfig(automatic=False),
        )
        self._random = Random(seed)
        self._roads = roads
        self._nodes_by_name: dict[str, Node] = {}
        self._in_range: dict[Node, list[Node]] = {}

    def held(self, car: Car) -> LinkStore:
        """Return the link records in a car's LDM."""
        return self._nodes_by_name[car.name].station.ldm.link_records

    def run_second(self, second: int, cars: list[Car]) -> None:
        """Start and stop stations as cars come and go, give each its fix, and run for one second."""
        present = {car.name: self._nodes_by_name.get(car.name) or self._join() for car in cars}
        for gone in self._nodes_by_name.keys() - present.keys():
            self._nodes_by_name[gone].stop()
        self._nodes_by_name = present
        nodes = list(present.values())
        self._in_range = {present[car.name]: [nodes[each] for each in car.neighbours] for car in cars}
        for car in cars:
            present[car.name].set_fix(car.fix)
        self.run_until(second + 1)

    def _join(self) -> Node:
        now = self.timers.now
        seed = self._random.getrandbits(64)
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
        """Deliver a frame at once to the sender's neighbours of this second."""
        parts = dissect(transmission.frame)

        def arrive() -> None:
            for node in self._in_range[sender]:
                node.receive(parts, None, _RADIO)

        self.timers.after(0, arrive)
        return None
