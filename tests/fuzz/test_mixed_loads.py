"""The four promises of docs/promises.md, with loads mixed at random against a station on its defaults."""

import itertools
from random import Random

import pytest

from noroshi import Detection, DropError, ErrorEllipse, Fix, Service, Station, StationConfig, StationType
from noroshi.events import AddressChanged
from noroshi.messages.denm_codec import decode_denm
from noroshi.messages.mapem import Intersection, IntersectionId, Lane, Mapem
from noroshi.wire.packet import mac_of
from support.effort import SEED, examples
from support.frames import TOKYO, east
from support.loads import LOADS, Stranger, apply
from support.pki import DAY
from support.town import PKI, act, car, copies, frames_of, key_of, shown, utc, warn
from support.world import World, request

RUNS = examples(4)
SECONDS = 8
SPEED = 5.0  # m/s
# The longest wait in software, before congestion control.
ACCESS_WAIT = 0.00252


class Faulty(Service):
    ports = (5000,)

    def start(self):
        self.every(0.7, self.fail)

    def fail(self, *_):
        raise ZeroDivisionError

    on_delivered = fail


class Run:
    """A car among loads, with a relay and a goal behind it, and a pole that knows what is really there."""

    def __init__(self, random, signs):
        self.random, self.signs, self.world = random, signs, World(reach=250)
        security = {"trust": PKI.trust, "credentials": PKI.credentials(3)} if signs else {}
        station = Station(
            StationConfig(),
            now=0,
            utc=utc(self.world),
            seed=random.getrandbits(32),
            services=[Faulty],
            **security,
        )
        self.car, self.events = self.world.add(station), []
        self.car.listeners.append(self.events.append)
        self.relay, self.goal = car(self.world, -170, signs), car(self.world, -280, signs)
        self.interval = random.choice([0.1, 1.0, 2.0])
        self.date_error = 0.0
        self.report_fix()

    def report_fix(self):
        """A poor one: metres off, a little late, and now and then with a wrong date."""
        now, random = self.world.timers.now, self.random
        place = east(SPEED * now + random.gauss(0, 3), random.gauss(0, 3))
        error, self.date_error = self.date_error, 0.0
        self.car.set_fix(
            Fix(
                place, utc(self.world) + error, SPEED, 90 + random.gauss(0, 3), accuracy=ErrorEllipse(6, 6, 0)
            )
        )
        self.world.timers.after(self.interval + random.uniform(-0.02, 0.02), self.report_fix)

    def start_loads(self, names):
        anyone = Stranger(lambda: utc(self.world), seed=self.random.getrandbits(32))
        anyone.victim = lambda: mac_of(self.car.station.address)
        for name in names:
            apply(self.world, [self.car], anyone, LOADS[name], SECONDS + 4)
        self.anyone = anyone

    def urgent_warning_takes_the_next_turn(self):
        world, kind = self.world, self.random.choice(["hard_braking", "accident"])
        channel, raised = self.car.station.channels["radio"], world.timers.now
        key = warn(self.car, kind)
        assert shown(self.car, key)["on_air"] is None
        world.run(channel.gap + ACCESS_WAIT + 0.01)
        first = frames_of(world, self.car, raised + 1e-9)[0]
        assert key_of(first) == key and shown(self.car, key)["on_air"]
        world.run(0.4)
        assert shown(self.relay, key) and (kind != "accident" or shown(self.goal, key))

    def lesser_warning_does_not_starve(self):
        key = warn(self.car, self.random.choice(["congestion", "road_closed"]))
        self.world.run(0.9)
        assert shown(self.relay, key) and copies(self.world, self.car, key)

    def answers_to_a_burst_are_true(self):
        for number in range(100):
            payload, before = self.random.randbytes(self.random.choice([8, 200, 1000])), len(self.world.sent)
            try:
                result = self.car.send(request("tsb", payload, traffic_class=number % 2 * 3, hop_limit=1))
            except DropError:
                result = "refused"
            has_left = any(payload in sent.frame for sent in self.world.sent[before:])
            assert has_left == (result == "sent")

    def newcomers_ambulance_is_shown(self):
        ambulance = car(self.world, -30, self.signs)
        key = warn(ambulance, "emergency_vehicle")
        self.world.run(0.1)
        self.car.receive(self.anyone.denm(9, key, ahead=DAY, termination="cancellation"))
        self.world.run(0.4)
        assert shown(self.car, key)
        if self.signs:
            assert self.car.station.ldm.objects.get(mac_of(ambulance.station.address)).trust == "trusted"
        self.world.switch_off(ambulance)

    def trusted_pole_is_heard(self):
        pole = car(self.world, 40, self.signs, role="rsu")
        junction = IntersectionId(None, self.random.randrange(65_536))
        lane = Lane(1, "vehicle", True, False, (TOKYO, east(10)), ())
        pole.station.controller.set_layout(
            Mapem(0, (Intersection(junction, 1, None, TOKYO, None, None, (lane,)),))
        )
        for _ in range(5):
            act(pole, "detect", [Detection(east(45, 30), 1, 0.0, None, StationType.PEDESTRIAN)])
            self.world.run(0.1)
        ldm = self.car.station.ldm
        assert ldm.junctions.get(junction)
        if self.signs:
            assert ("proxy", "trusted") in {(each.source, each.trust) for each in ldm.objects}
        self.world.switch_off(pole)

    def stored(self):
        return {decode_denm(each.denm).sequence for each in self.car.station.stored_hazards()}

    def wrong_date_loses_nothing(self):
        stored, self.date_error = self.stored(), self.random.choice([DAY, -DAY])
        self.world.run(self.interval + 0.1)
        assert stored <= self.stored()
        while self.car.station.ego.clock.latest(self.car.now()) > utc(self.world) + 1:
            self.world.run(0.1)

    def check_the_whole_run(self):
        station, sent = self.car.station, frames_of(self.world, self.car)
        cams = [each.time for each in sent if each.parts.message and each.parts.message.type == "cam"]
        assert max(later - earlier for earlier, later in itertools.pairwise([0, *cams, self.car.now()])) < 1.6
        for earlier, later in itertools.pairwise(sent):
            assert later.time - earlier.time >= 0.025 - 1e-6
        assert station.counts.frames_sent == len(sent)
        assert (
            station.counts.frames_received == station.counts.frames_delivered + station.counts.drops.total()
        )
        for table in station.ldm.tables:
            assert len(table) <= table.limit
        assert sum(isinstance(event, AddressChanged) for event in self.events) <= (not self.signs)
        if self.signs:
            # Nothing that it heard unsigned has left under its signature.
            own = [each.parts for each in sent if not each.parts.packet.relayed and each.parts.message]
            assert {parts.message.type for parts in own} <= {"cam", "denm"}
            for parts in own:
                if parts.message.type == "denm":
                    assert parts.message.body.speed


@pytest.mark.parametrize("number", range(RUNS))
def test_the_four_promises_hold_under_a_mixture_of_loads(number, faults):
    random = Random(f"{SEED} {number}")
    run = Run(random, signs=number % 4 != 3)
    run.world.run(0.5)
    # Three runs in a row meet every load between them.
    names = sorted(LOADS)
    Random(f"{SEED} {number // 3}").shuffle(names)
    run.start_loads(sorted({*names[number % 3 :: 3], random.choice(names)}))
    steps = [
        run.urgent_warning_takes_the_next_turn,
        run.urgent_warning_takes_the_next_turn,
        run.lesser_warning_does_not_starve,
        run.answers_to_a_burst_are_true,
        run.newcomers_ambulance_is_shown,
        run.trusted_pole_is_heard,
        run.wrong_date_loses_nothing,
    ]
    while run.world.timers.now < SECONDS:
        for step in random.sample(steps, len(steps)):
            run.world.run(random.uniform(0.05, 0.4))
            step()
    run.check_the_whole_run()
    assert run.car.station.counts.faults == len(faults) > 0
    faults[:] = [each for each in faults if not isinstance(each, ZeroDivisionError)]
