"""An exception in a timer, a service or a subscriber is counted and stops nothing."""

import pytest

from noroshi import Fix, Service, Station, StationConfig
from noroshi.events import Faulted
from support.frames import TOKYO
from support.town import car, shown, warn
from support.world import NEW_YEAR_2024, World


def fail(*_):
    raise RuntimeError("a fault")


class InATimer(Service):
    def start(self):
        self.every(0.1, fail)


class OnDelivery(Service):
    ports = (2001, 2002)
    on_delivered = fail


class InASubscription(Service):
    def start(self):
        self.ldm.subscribe(fail)


class OnAFix(Service):
    on_fix = fail


class OnANewPseudonym(Service):
    holds_identity = on_new_identity = fail


class Counting(Service):
    ports = (2001,)

    def start(self):
        self.cams = self.changes = self.identities = 0
        self.ldm.subscribe(lambda _: setattr(self, "changes", self.changes + 1))

    def on_delivered(self, event):
        self.cams += 1

    def on_new_identity(self):
        self.identities += 1


@pytest.mark.parametrize("faulty", [InATimer, OnDelivery, InASubscription, OnAFix, OnANewPseudonym])
def test_a_faulty_service_stops_neither_the_station_nor_the_next_service(faulty, faults):
    world = World()
    config = StationConfig(pseudonyms={"enabled": True})
    node = world.add(Station(config, now=0, utc=NEW_YEAR_2024, seed=9, services=[faulty, Counting]))
    events, other = [], car(world, 50)
    node.listeners.append(events.append)
    node.set_fix(Fix(TOKYO, surveyed=True))
    assert node.station.change_pseudonym(0)
    ours, theirs = warn(node), warn(other)
    world.run(5)
    counting = node.station.services[1]
    assert shown(other, ours) and shown(node, theirs) and other.station.counts.messages["cam"] == 5
    assert (counting.cams, counting.identities) == (5, 1) and counting.changes >= 5
    assert (
        node.station.counts.faults == sum(isinstance(event, Faulted) for event in events) == len(faults) > 0
    )
    statuses = node.station.service_status()
    assert [each.faults for each in statuses.values()] == [len(faults), 0]
    assert {event.service for event in events if isinstance(event, Faulted)} == {faulty.__name__.lower()}
    assert "internal_error" not in node.station.counts.drops
    faults.clear()
