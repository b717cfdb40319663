"""Programs written by a release's manual still work. These reach the members that only instances have."""

import asyncio
import importlib
import socket

import pytest

from noroshi import (
    Area,
    BasicDelivered,
    CollisionRisk,
    Delivered,
    Detection,
    DropError,
    Fix,
    HazardRequest,
    PseudonymChanged,
    PseudonymsConfig,
    Reason,
    Reported,
    SendRequest,
    Service,
    Station,
    StationConfig,
    StationType,
)
from noroshi_platform.client import RefusedError
from noroshi_platform.radios.base import Radio
from released import offline, scene
from released.records import read
from released.scene import EPOCH, JUNCTION, SOUTH, WEST, run

NEARBY = Area.circle(JUNCTION, 500)


def standing(role="rsu", seed=1, services=(), **config):
    station = Station(StationConfig(role=role, **config), now=0.0, utc=EPOCH, seed=seed, services=services)
    station.set_fix(0.0, Fix(JUNCTION, surveyed=True))
    return station


def events_of(station, kind):
    return [event for event in station.take_events() if isinstance(event, kind)]


def test_the_manuals_programs_print_the_same(release):
    paths = sorted(release.glob("programs/manual-*.in"))
    assert paths
    for path in paths:
        assert offline.printed_by(path.read_text()) == path.with_suffix(".out").read_text(), path.name


def test_the_ldm_shows_its_members():
    pole, changes = standing(), []
    subscription = pole.ldm.subscribe(callback=changes.append, tables=["objects"], area=NEARBY)
    for frame in run(scene.eastbound(5, EPOCH), 0.2):
        pole.receive(0.2, frame)
    (entry,) = pole.ldm.objects.within(area=NEARBY, now=0.2)
    assert (entry.station_id, entry.speed, entry.heading, entry.trust) == (5, 10, 90, "unsigned")
    assert (entry.position.lon, entry.cam.speed) == (pytest.approx(WEST.lon, abs=3e-5), 10)
    assert entry.position_at(now=1.2).lon > entry.position.lon
    assert (changes[0].kind, changes[-1].entry.station_id) == ("added", 5)
    subscription.cancel()
    changes.clear()
    pole.advance(60.0)
    assert changes == []


def test_a_releases_frames_give_links_basic_messages_and_a_collision_risk(release):
    utc = read(release / "wire.json")["air"]["utc"]
    kinds = {"760": "t109"}
    car = Station(StationConfig(), now=0.0, utc=utc, seed=1, radios=["radio", "760"], kinds=kinds)
    car.set_fix(0.0, Fix(SOUTH, time=utc, speed=10.0, heading=0.0))
    for frame in scene.read_pcap(release / "stored/air.pcap"):
        car.receive(0.5, frame, "760" if frame[12:14] == b"\x88\xb5" else "radio", -60)
    events = car.take_events()
    risk = next(each for each in events if isinstance(each, CollisionRisk) and each.station_id == 11)
    assert (risk.speed, risk.heading, risk.time_to_collision) == (10, 90, pytest.approx(4, abs=1))
    (basic,) = (each for each in events if isinstance(each, BasicDelivered))
    assert (basic.radio, basic.sender[-1], basic.rssi, basic.message.body.station_id) == ("760", 12, -60, 12)
    links = sorted((each.speed * 3.6, each.start.lat, each.end.lat) for each in car.ldm.links)
    assert links == [
        pytest.approx(each, abs=1e-4) for each in [(30, 35.7038, 35.7056), (62, 35.7056, 35.7056)]
    ]


def test_warnings_and_refusals_raise_as_documented():
    car = scene.eastbound(5, EPOCH)
    car.set_signals(0.0, {"speed": 10.0, "low_beam": True})
    key = car.raise_hazard(0.0, HazardRequest(kind="accident", position=JUNCTION))
    car.update_hazard(0.1, key, HazardRequest(validity=60))
    car.end_hazard(0.2, key)
    with pytest.raises(LookupError):
        car.end_hazard(0.3, key)
    with pytest.raises(LookupError):
        car.update_hazard(0.3, key, HazardRequest(validity=60))
    car.set_fix(0.4, None)
    with pytest.raises(DropError) as refusal:
        car.send(0.4, SendRequest(port=5000, payload=b""))
    assert refusal.value.reason is Reason.NO_POSITION


def test_a_client_refusal_keeps_its_members():
    error = RefusedError("no fix", 503, "no_position")
    assert (str(error), error.status, error.reason) == ("no fix", 503, "no_position")


def test_units_pass_detections_to_each_other():
    seeing, blind, car = standing(), standing(seed=2), standing("obu", seed=3)
    for step in range(10):
        now = step / 10
        assert seeing.detect(now, [Detection(WEST, 1, 0.0, 90.0, StationType.BUS)], "camera", 0.0) == {}
        run(seeing, now + 0.05)
        for event in events_of(seeing, Reported):
            blind.receive_report(now + 0.05, event.report)
        for frame in run(blind, now + 0.09):
            car.receive(now + 0.09, frame)
    (proxy,) = car.ldm.objects.within(Area.circle(WEST, 2), 1.0)
    assert proxy.station_id not in (None, seeing.station_id, blind.station_id)


class Probe(Service):
    """Uses all that the manual offers a service."""

    ports = (5000, 2001)

    def start(self):
        self.log = [("start", self.fix, self.role, self.context.config.role)]
        self.ticks = 0
        self.every(0.1, self.tick)
        self.after(0.2, lambda: self.log.append("cancelled")).cancel()
        self.after(0.3, lambda: self.log.append((round(self.now, 3), self.fix.position)))

    def tick(self):
        self.ticks += 1

    def on_delivered(self, event):
        body = event.message.body.speed if event.message else event.segment.payload
        self.log.append((event.segment.port, body, event.rssi, round(event.packet.source.position.lon, 3)))

    def on_new_identity(self):
        self.log.append(self.station_id)


def test_a_service_has_all_its_members():
    station = standing("obu", services=[Probe], pseudonyms=PseudonymsConfig(enabled=True))
    (probe,) = station.services
    run(station, 1.0)
    assert probe.log == [("start", None, "obu", "obu"), (0.3, JUNCTION)]
    assert (probe.ticks, probe.report(), probe.ldm) == (10, {}, station.ldm)
    assert 0 <= probe.random.random() < 1
    car = scene.eastbound(5, EPOCH)
    car.send(0.0, SendRequest(port=5000, payload=b"hello"))
    for frame in run(car, 0.5):
        station.receive(1.0, frame, "radio", -60)
    assert set(probe.log[2:]) == {(5000, b"hello", -60, 139.708), (2001, 10, -60, 139.708)}
    assert events_of(station, Delivered)
    assert station.change_pseudonym(1.0) is True
    (changed,) = events_of(station, PseudonymChanged)
    assert (changed.station_id, changed.address) == (probe.log[-1], station.address)
    assert probe.send(SendRequest(port=5000, payload=b"")) is not None
    station.set_fix(1.0, None)
    assert probe.send(SendRequest(port=5000, payload=b"")) is None


@pytest.mark.parametrize(("table", "role"), [("SERVICES", "obu"), ("ROADSIDE_SERVICES", "rsu")])
def test_a_service_in_the_stations_table_is_started(table, role, monkeypatch):
    started = []

    class Listed(Service):
        def start(self):
            started.append(self.role)

    module = importlib.import_module("noroshi.station")
    monkeypatch.setattr(module, table, (*getattr(module, table), Listed))
    standing(role)
    assert started == [role]


def test_forwarding_rules_come_from_the_routers_table(monkeypatch):
    modes, made = importlib.import_module("noroshi.geonet.router").FORWARDING_MODES, []
    merged = modes["merged"]
    monkeypatch.setitem(modes, "merged", lambda *given: made.append(merged(*given)) or made[-1])
    standing()
    assert [rules.merges for rules in made] == [True]


def test_a_radio_needs_only_the_documented_members():
    class Pair(Radio):
        async def open(self):
            self.near, self.far = socket.socketpair(type=socket.SOCK_DGRAM)
            self._listen(self.near)

        def _transmit(self, frame, priority):
            self.near.send(frame)

        async def close(self):
            asyncio.get_running_loop().remove_reader(self.near)
            self.near.close()
            self.far.close()

    async def use():
        radio = Pair("pair")
        await radio.open()
        await radio.check()
        await radio.set_address(bytes(6))
        radio._deliver(b"frame", -60)
        radio._end_turn(0)
        await radio.close()
        return radio

    radio = asyncio.run(use())
    assert (radio.name, radio.owns_address, radio.kind) == ("pair", False, "its_g5")
