"""A station refuses what can never leave, and says of the rest only what has happened."""

import pytest

from noroshi import (
    CamConfig,
    DropError,
    HazardRequest,
    Reason,
    SendRequest,
    Station,
    StationConfig,
    VehicleConfig,
)
from noroshi.config import ZoneConfig
from noroshi.geo import Area
from noroshi.messages.mapem import Intersection, IntersectionId, Lane, Mapem
from noroshi.messages.spatem import IntersectionState, SignalGroup, Spatem
from noroshi.security.issuing import STATION_PERMISSIONS
from noroshi.wire.certificate import Permission
from support.answers import hazard_json
from support.frames import TOKYO, denm_payload, east
from support.pki import DAY, NOW
from support.town import PKI, act, car, copies, frames_of, shown, utc, warn
from support.world import BOTH_BANDS, T109, World, request

JUNCTION = IntersectionId(None, 1)
LANE = Lane(1, "vehicle", True, False, (TOKYO, east(10)), ())
LAYOUT = Mapem(0, (Intersection(JUNCTION, 1, None, TOKYO, None, None, (LANE,)),))
PHASES = Spatem(0, (IntersectionState(JUNCTION, 1, None, (SignalGroup(1, "dark", None, None, None),)),))
LARGE = bytes(900)
REQUESTS = {
    "shb": lambda node: node.send(request(payload=LARGE)),
    "carried": lambda node: node.send(
        request("gbc", LARGE, area=Area.circle(east(900), 9), store_carry_forward=True)
    ),
    "guc": lambda node: node.send(request("guc", LARGE, destination=bytes(8))),
    "warning": warn,
    "layout": lambda node: node.station.controller.set_layout(LAYOUT),
    "phases": lambda node: node.station.controller.set_phases(PHASES),
}


def permitting(**ssps):
    """Tickets as the default ones, but for these services' SSPs."""
    numbers = {"cam": 36, "denm": 37}
    narrowed = {numbers[name]: bytes.fromhex(ssp) for name, ssp in ssps.items()}
    return PKI.credentials(
        permissions=[Permission(each.psid, narrowed.get(each.psid, each.ssp)) for each in STATION_PERMISSIONS]
    )


@pytest.mark.parametrize("name", REQUESTS)
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"credentials": PKI.credentials(start=NOW - DAY, seconds=DAY - 60)}, Reason.NO_TICKET),
        ({"credentials": PKI.credentials(permissions=STATION_PERMISSIONS[:1])}, Reason.NOT_PERMITTED),
        ({"radios": {"t109": "t109_basic_only"}}, Reason.NO_RADIO),
    ],
)
def test_what_can_never_leave_is_refused_and_leaves_no_trace(name, options, reason):
    world = World()
    pole = world.station(role="rsu", **options)
    with pytest.raises(DropError) as refusal:
        REQUESTS[name](pole)
    world.run(2)
    assert refusal.value.reason is reason
    assert not (world.sent or any(map(len, pole.station.ldm.tables)) or pole.station.stored_hazards())


@pytest.mark.parametrize("name", ["shb", "carried", "guc", "warning"])
def test_what_is_too_long_for_760_mhz_is_refused_unless_another_radio_takes_it(name):
    world = World()
    with pytest.raises(DropError, match="too_long"):
        REQUESTS[name](car(world, radios=T109))
    assert REQUESTS[name](car(world, radios=BOTH_BANDS))


def test_a_cause_that_the_ticket_forbids_is_not_signed_whoever_asks():
    world = World()
    # Every cause but 2, an accident.
    node, hearer = car(world, credentials=permitting(denm="01bfffff")), car(world, -50, signs=True)
    key = warn(node, "road_closed")
    for forbidden in (
        lambda: warn(node, "accident"),
        lambda: act(node, "update_hazard", key, HazardRequest(cause_code=2)),
        lambda: node.send(SendRequest(port=2002, payload=denm_payload(cause=2))),
    ):
        with pytest.raises(DropError, match="no permission for cause code 2"):
            forbidden()
    world.run(2)
    assert [(each.kind, each.trust) for each in hearer.station.ldm.hazards] == [("road_closed", "trusted")]
    assert not hearer.station.security.doubts


@pytest.mark.parametrize(
    "kind", ["accident", "emergency_vehicle", "hard_braking", "road_closed", "congestion"]
)
def test_a_released_ticket_signs_every_kind(kind):
    world = World()
    key = warn(car(world, credentials=permitting(denm="01ffffff")), kind)
    hearer = car(world, signs=True)
    world.run(0.1)
    assert shown(hearer, key)["trust"] == "trusted"


@pytest.mark.parametrize(
    "options",
    [
        {"vehicle": VehicleConfig(role="emergency")},
        {"role": "rsu", "cam": CamConfig(protected_zones=(ZoneConfig(lat=35.7, lon=139.7),))},
    ],
)
def test_a_role_that_the_ticket_forbids_is_left_out_and_the_station_stays_visible(options):
    world = World()
    node, hearer = car(world, credentials=permitting(cam="010000"), **options), car(world, 50, signs=True)
    world.run(5)
    (entry,) = hearer.station.ldm.objects
    assert (entry.trust, entry.special, entry.cam.protected_zones) == ("trusted", None, ())
    assert hearer.station.counts.messages["cam"] == 5 and not hearer.station.security.doubts
    assert node.station.counts.unsent == {"not_permitted": 5}


def test_on_air_is_when_this_version_last_left():
    world = World()
    origin, hearer = car(world), car(world, -100)
    key = warn(origin, "road_closed")
    assert shown(origin, key)["on_air"] is None
    world.run(2.5)
    assert origin.station.ldm.hazards[key].progress.on_air == pytest.approx(
        NOW + copies(world, origin, key)[-1].time, abs=1e-6
    )
    assert shown(hearer, key)["on_air"] is None
    act(origin, "update_hazard", key, HazardRequest())
    assert shown(origin, key)["on_air"] is None
    world.run(0.1)
    assert shown(origin, key)["on_air"].startswith("2024-01-01T00:00:02.5")


@pytest.mark.parametrize("repeat", [None, False])
def test_a_warning_waits_for_a_radio_that_is_down_and_then_leaves(repeat, monkeypatch):
    world = World()
    origin, hearer = car(world), car(world, -100)
    with monkeypatch.context() as broken:
        broken.setattr(world, "carry", lambda *_: DropError(Reason.RADIO_DOWN))
        key = warn(origin, repeat=repeat)
        world.run(15)
        view = shown(origin, key)
    assert (view["on_air"], view["unsent"], view["waiting_for"]) == (None, "radio_down", "a working radio")
    assert origin.station.counts.frames_sent == 0
    world.run(1.1)
    view = shown(origin, key)
    assert view["on_air"] and (view["unsent"], view["waiting_for"]) == (None, None) and shown(hearer, key)


def test_a_cancellation_says_that_it_waits_for_a_fix_and_leaves_with_the_first():
    world = World()
    origin, hearer = car(world), car(world, -100)
    key, fix = warn(origin), origin.station.ego.fix
    world.run(1)
    origin.set_fix(None)
    act(origin, "end_hazard", key)
    world.run(20.5)
    (ending,) = origin.station.unsent_endings()
    view = hazard_json(ending, origin.now(), origin.station.ego)
    assert (view["on_air"], view["waiting_for"], bool(shown(hearer, key))) == (None, "a position fix", True)
    origin.set_fix(fix)
    world.run(0.06)
    assert (origin.station.unsent_endings(), shown(hearer, key)) == ([], None)


def test_a_ticket_that_ends_during_a_warning_shows_in_it():
    world = World()
    origin = car(world, credentials=PKI.credentials(start=NOW - 3600, seconds=3603))
    key = warn(origin)
    world.run(6)
    assert (shown(origin, key)["unsent"], shown(origin, key)["waiting_for"]) == (
        "no_ticket",
        "a valid ticket",
    )
    assert frames_of(world, origin)[-1].time < 3 < utc(world) - NOW


@pytest.mark.parametrize("signal", ["airbag", "siren"])
def test_a_warning_that_the_car_raises_by_itself_is_kept_until_it_can_leave_and_says_why(signal):
    world = World()
    origin, hearer = car(world, credentials=PKI.credentials(start=NOW + 3)), car(world)
    act(origin, "set_signals", {signal: True}, 60)
    world.run(2.5)
    (key,) = (entry.key for entry in origin.station.ldm.hazards)
    assert (shown(origin, key)["on_air"], shown(origin, key)["unsent"]) == (None, "no_ticket")
    world.run(1.6)
    assert shown(origin, key)["on_air"] and shown(hearer, key)


def test_with_an_ended_ticket_760_mhz_carries_no_end_of_a_signed_warning():
    world, bands = World(), {"radios": BOTH_BANDS, "t109": {"rate": 18}}
    node = car(world, signs=True, credentials=PKI.credentials(start=NOW - 3600, seconds=3603), **bands)
    keys = warn(node), warn(car(world, signs=True, **bands))
    world.run(5)
    for key in keys:
        with pytest.raises(DropError, match="no_ticket"):
            act(node, "end_hazard", key)
    unsigned = warn(node)
    assert shown(node, unsigned)["trust"] == "unsigned"
    assert act(node, "end_hazard", unsigned) == "cancellation"


def test_a_junction_counts_as_sent_only_while_its_messages_leave():
    world = World()
    pole = world.station(None, role="rsu")
    pole.station.controller.set_layout(LAYOUT)
    assert not pole.station.controller.on_the_air()
    pole.set_fix(car(world).station.ego.fix)
    world.run(1.1)
    assert pole.station.controller.on_the_air() == {JUNCTION}


def test_a_whole_number_may_be_a_float():
    node = car(World())
    assert shown(node, warn(node, validity=60.0, urgency=2.0, cause_code=3.0))["expires_in"] == 60
    with pytest.raises(ValueError, match="validity must be a whole number"):
        HazardRequest(validity=1.5)


def test_a_station_with_no_radio_sends_nothing_and_says_so():
    station = Station(StationConfig(), now=0, utc=NOW, seed=1, radios=())
    station.set_fix(0, car(World()).station.ego.fix)
    with pytest.raises(DropError, match="no_radio"):
        station.send(0, request())
