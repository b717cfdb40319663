"""What a user's service can do, between whole stations."""

import math
import sys
from dataclasses import dataclass, field

import msgspec
import numpy as np
import pytest

import noroshi
from noroshi import Delivered, Faulted, Fix, SendRequest, Service, ServiceEvent, Station, StationConfig
from noroshi.services import binding
from noroshi.toolkit import FreeEntry, Position
from support.frames import TOKYO, east, gbc, one_of_each_message
from support.town import car, warn
from support.world import BOTH_BANDS, NEW_YEAR_2024, World


def running(world, *services, at=TOKYO, config=None, radios=None, **options):
    station = Station(
        config or StationConfig(),
        now=world.timers.now,
        utc=NEW_YEAR_2024 + world.timers.now,
        seed=len(world.nodes) + 50,
        radios=list(radios or ["radio"]),
        kinds=radios,
        services=services,
        **options,
    )
    node = world.add(station)
    node.events = []
    node.listeners.append(node.events.append)
    if at is not None:
        node.set_fix(Fix(at, speed=0.0, surveyed=True))
    return node


def alone(service, **options):
    return running(World(), service, **options).station.services[0]


def errors(node):
    node.pump()
    return [(event.service, str(event.error)) for event in node.events if isinstance(event, Faulted)]


class Plain(Service):
    pass


class Listener(Service):
    message_types = ("denm", "basic", "spatem")

    def start(self):
        self.heard, self.fixes = [], []

    def on_message(self, message, event):
        self.heard.append((event.message.type, message, event.trust))

    def on_fix(self, fix):
        self.fixes.append(fix)


class TooClose(ServiceEvent):
    gap: float
    where: Position | None = None
    note: str = ""


def test_messages_come_by_type_on_either_band():
    world = World()
    node = running(world, Listener, radios=BOTH_BANDS)
    other = car(world, 50, radios=BOTH_BANDS)
    key = warn(other)
    world.run(0.5)
    heard = node.station.services[0].heard
    assert {(kind, trust) for kind, _, trust in heard} == {("denm", "unsigned"), ("basic", "unsigned")}
    assert {(each.originator, each.sequence) for kind, each, _ in heard if kind == "denm"} == {key}
    assert {each.station_id for kind, each, _ in heard if kind == "basic"} == {other.station.station_id}


def test_only_the_types_that_it_names_come():
    node = running(World(), Listener)
    for frame in one_of_each_message().values():
        node.receive(frame)
    assert sorted(kind for kind, _, _ in node.station.services[0].heard) == ["denm", "spatem"]


def test_it_hears_of_each_fix_and_of_its_loss():
    world = World()
    node = running(world, Listener, at=None)
    fix = Fix(TOKYO, speed=10.0, heading=90.0)
    node.set_fix(fix)
    world.run(1)
    service = node.station.services[0]
    assert (service.fix_time, service.utc) == (0, NEW_YEAR_2024 + service.now)
    assert service.position.lon == pytest.approx(east(10 * service.now).lon, abs=1e-7)
    world.run(5)
    assert service.fixes == [fix, None]


@pytest.mark.parametrize("from_within", [False, True])
def test_a_repeating_timer_can_be_cancelled(from_within):
    world = World()
    node = running(world, Plain)
    ticks = []

    def tick():
        ticks.append(world.timers.now)
        if from_within and len(ticks) == 3:
            timer.cancel()

    with node.acting():
        timer = node.station.services[0].every(1.0, tick)
    world.run(3)
    if not from_within:
        timer.cancel()
    world.run(5)
    assert len(ticks) == 3


def test_its_event_reaches_the_host_under_its_name():
    node = running(World(), Plain)
    with node.acting():
        node.station.services[0].emit(TooClose(1.5, TOKYO))
    event = node.events[-1]
    assert isinstance(event, TooClose) and isinstance(event, noroshi.Event)
    assert (event.service, event.name) == ("plain", "too_close")
    assert event.data() == {"gap": 1.5, "where": {"lat": TOKYO.lat, "lon": TOKYO.lon}, "note": ""}


class Named(ServiceEvent):
    name: str


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"gap": 1}, "subclass of noroshi.ServiceEvent"),
        (TooClose, "subclass of noroshi.ServiceEvent"),
        (noroshi.PseudonymChanged(1, bytes(8)), "only the station itself emits PseudonymChanged"),
        (TooClose(object()), "unsupported"),
        (TooClose(1, note="x" * binding.MAX_EVENT_SIZE), "the limit is 16384"),
        (Named("a"), "another name for its field 'name'"),
    ],
)
def test_an_event_that_cannot_be_streamed_is_refused_where_it_is_emitted(event, words):
    with pytest.raises((TypeError, ValueError), match=words):
        alone(Plain).emit(event)


def test_a_flood_of_events_is_refused_until_the_next_second():
    world = World()
    node = running(world, Plain)
    service = node.station.services[0]
    for _ in range(binding.MAX_EVENT_RATE):
        service.emit(TooClose(1))
    with pytest.raises(ValueError, match="1000 events a second"):
        service.emit(TooClose(1))
    world.run(1)
    with node.acting():
        service.emit(TooClose(2))
    assert node.events[-1] == TooClose(2, service="plain")


def test_every_kind_of_event_is_exported():
    kinds = {kind.__name__ for kind in noroshi.Event.__subclasses__() if kind.__module__ == "noroshi.events"}
    assert len(kinds) > 10 and kinds - set(noroshi.__all__) == set()


def test_stored_state_is_there_at_the_next_start():
    class Counter(Service):
        def start(self):
            self.store_state({"starts": (self.stored_state() or {"starts": 0})["starts"] + 1})

    first = running(World(), Counter).station
    second = running(World(), Counter, service_states=first.service_states()).station
    assert second.services[0].stored_state() == {"starts": 2}


@pytest.mark.parametrize(
    "state", [{1, 2}, [{7: 1}], math.nan, "x" * binding.MAX_STATE_SIZE], ids=["set", "key", "nan", "long"]
)
def test_a_state_that_cannot_be_stored_leaves_the_last_one(state):
    service = alone(Plain)
    service.store_state([1])
    with pytest.raises((TypeError, ValueError)):
        service.store_state(state)
    assert service.stored_state() == [1]


@dataclass
class Limits:
    speed: float
    lanes: list[int] = field(default_factory=list)


class StructLimits(msgspec.Struct):
    speed: float
    lanes: tuple[int, ...] = ()


class Typed(Service):
    settings: Limits


class TypedByName(Service):
    settings: "StructLimits"


def test_settings_are_a_mapping_of_the_stations_own():
    table = {"names": ["a"]}
    service = alone(Plain, service_settings={"Plain": table})
    service.settings["names"].append("b")
    assert (service.settings, table, alone(Plain).settings) == ({"names": ["a", "b"]}, {"names": ["a"]}, {})


@pytest.mark.parametrize(
    ("kind", "name", "expected"),
    [(Typed, "typed", Limits(8.0, [2])), (TypedByName, "typed-by-name", StructLimits(8.0, (2,)))],
)
def test_declared_settings_are_read_as_the_config_is(kind, name, expected):
    assert alone(kind, service_settings={name: {"Speed": "8", "lanes": [2.0]}}).settings == expected


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"typed": {"speed": "fast"}}, "service.typed.speed must be a number"),
        ({"typed": {"speed": 1, "lane": 2}}, "did you mean 'lanes'"),
        ({}, "service.typed needs speed"),
        ({"tiped": {}}, "no service 'tiped'; did you mean 'typed'"),
        ({"typed": {"speed": 1}, "Typed": {"speed": 2}}, "set twice"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        alone(Typed, service_settings=settings)


def test_a_service_may_use_the_newer_members_names_for_its_own():
    class Older(Service):
        settings = "its own"

        def start(self):
            self.config = self.position = self.utc = self.radios = self.emit = self.name = 7
            self.sent = self.every(1.0, lambda: self.send(SendRequest(port=5000, payload=b"")))

    world = World()
    node = running(world, Older)
    world.run(2)
    service = node.station.services[0]
    assert (service.settings, service.position) == ("its own", 7)
    assert sum(sent.parts.segment.port == 5000 for sent in world.packets("shb")) == 2


def test_two_of_one_name_each_have_their_own_settings_and_status():
    station = running(World(), Plain, Plain, service_settings={"plain_2": {"a": 1}}).station
    assert [service.settings for service in station.services] == [{}, {"a": 1}]
    assert station.service_status() == {"plain": ({}, 0), "plain_2": ({}, 0)}


@pytest.mark.parametrize(
    ("report", "status"),
    [
        ({"a": 1, "b": 0.5, "mean": math.nan, "mode": "on"}, ({"a": 1, "b": 0.5, "mode": "on"}, 0)),
        ([1], ({}, 1)),
        ({"a": object()}, ({}, 1)),
        ({"a": "x" * binding.MAX_REPORT_SIZE}, ({}, 1)),
    ],
    ids=["plain", "list", "object", "long"],
)
def test_the_status_has_the_report_as_json(report, status, faults):
    node = running(World(), Plain)
    node.station.services[0].report = lambda: report
    assert node.station.service_status() == {"plain": status}
    faults.clear()


@pytest.mark.parametrize("failure", [lambda: 1 / 0, sys.exit], ids=["exception", "exit"])
def test_a_service_that_cannot_start_is_counted_and_the_next_one_runs(failure, faults):
    class Broken(Listener):
        def start(self):
            failure()

    world = World()
    node = running(world, Broken, Listener)
    warn(car(world, 50))
    world.run(0.5)
    assert {name: each.faults for name, each in node.station.service_status().items()} == {
        "broken": 1,
        "listener": 0,
    }
    assert node.station.services[1].heard and [name for name, _ in errors(node)] == ["broken"]
    faults.clear()


async def never_runs(*_):
    pass


def test_numpys_values_are_taken_wherever_pythons_are():
    node = running(World(), Plain)
    service = node.station.services[0]
    values = {"mean": np.float64(0.5), "count": np.int64(2), "is_high": np.float32(2) > 1}
    service.report = lambda: values
    service.store_state(values)
    service.emit(TooClose(values["mean"]))
    expected = {"mean": 0.5, "count": 2, "is_high": True}
    assert (service.stored_state(), node.station.service_status()["plain"].report) == (expected, expected)
    assert node.station.take_events()[-1].data()["gap"] == 0.5


def test_a_plain_class_is_refused_as_the_type_of_settings():
    odd = type("Odd", (Service,), {"__annotations__": {"settings": type("Limits", (), {})}})
    with pytest.raises(ValueError, match="Limits cannot hold settings; make it a @dataclass"):
        alone(odd, service_settings={"odd": {"limit": 1}})


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"start": never_runs}, "Odd.start would never run"),
        ({"on_fix": lambda self, fix: (yield)}, "Odd.on_fix would never run"),
        ({"start": lambda self: self.every(1, never_runs)}, "a timer takes a plain function"),
        ({"__init__": lambda self: None}, "move the work of its __init__ to start"),
        ({"ports": 5000}, "as in ports = (5000,)"),
        ({"message_types": "cam"}, 'as in message_types = ("cam",)'),
        ({"message_types": ("CAM",)}, "did you mean 'cam'"),
        ({"channel_share": "cams"}, "must be one of applications"),
    ],
)
def test_a_declaration_with_no_meaning_is_a_fault_that_says_why(members, words, faults):
    ((name, error),) = errors(running(World(), type("Odd", (Service,), members)))
    assert name == "odd" and words in error
    faults.clear()


def entering(service_id, data):
    return type("Entering", (Service,), {"basic_message_entry": lambda *_: FreeEntry(service_id, data)})


def test_the_basic_message_takes_the_entries_that_fit_and_the_junction(faults):
    class Approaching(Service):
        def basic_message_junction(self):
            return east(80)

    world = World()
    services = (
        entering(7, b"ab"),
        entering(8, bytes(60)),
        entering(7, b"twice"),
        entering(9, b"c"),
        Approaching,
    )
    node = running(world, *services, radios={"t109": "t109"})
    world.run(1)
    messages = [sent.parts.message.body for sent in world.basics()]
    assert {message.free_area for message in messages} == {((7, b"ab"), (9, b"c"))}
    assert {round(message.junction.distance) for message in messages} == {80}
    counted = [each.faults for each in node.station.service_status().values()]
    assert (len(messages), counted) == (10, [0, 10, 10, 0, 0])
    faults.clear()


def test_beacons_hurry_for_as_long_as_any_service_wishes():
    world = World()
    node = running(world, Plain, Plain, config=StationConfig(cam={"enabled": False}))
    one, other = node.station.services
    counts = []
    for wishes in ((0.1, 0.5), (None, 0.5), (None, None)):
        with node.acting():
            one.hurry_beacons(wishes[0])
            other.hurry_beacons(wishes[1])
        world.sent.clear()
        world.run(9)
        counts.append(len(world.packets("beacon")))
    # Each is up to a quarter of its interval late.
    assert counts == [pytest.approx(80, abs=8), pytest.approx(16, abs=2), pytest.approx(2.5, abs=0.5)]
    with pytest.raises(ValueError, match=r"at least 0\.1 s"):
        one.hurry_beacons(0.01)


def test_ranked_packets_are_relayed_lowest_first():
    class Ranking(Service):
        def start(self):
            self.rank_packets(5000, lambda payload: payload[0])

    world = World()
    node = running(world, Ranking, config=StationConfig(cam={"enabled": False}))
    node.call(node.station.hold, "radio", True)
    for sender, rank in enumerate((5, 1, 9, 3), 1):
        node.receive(gbc(sender, east(-400), radius=900, payload=bytes([rank])))
    world.run(0.2)
    node.call(node.station.hold, "radio", False)
    world.run(2)
    assert [sent.parts.segment.payload[0] for sent in world.packets("gbc")] == [1, 3, 5, 9]
    with pytest.raises(ValueError, match="already ranks the packets of port 2002"):
        node.station.services[0].rank_packets(2002, len)
    assert sum(isinstance(event, Delivered) for event in node.events) == 4
