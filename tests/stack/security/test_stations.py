"""Whole stations that sign and check."""

from itertools import pairwise

import pytest

from noroshi import Area, Delivered, DropError, Dropped, HazardRequest, Reason, SecurityConfig, StationType
from noroshi.geo import distance
from noroshi.security.issuing import STATION_PERMISSIONS
from noroshi.wire.dissect import dissect
from support import tshark
from support import verifier as second
from support.frames import TOKYO, cam, denm_payload, east, gbc, mapem_payload, shb, spatem_payload, write_pcap
from support.loads import tampered
from support.pki import DAY, NOW, Pki, sign_frame
from support.roadside import detect, reported, seen, unit
from support.world import BOTH_BANDS, World, deliveries, request

PKI, OTHER_PKI = Pki(), Pki(seed=2)
STRICT = SecurityConfig(policy="strict")


def member(world, at=TOKYO, pki=PKI, **options):
    return world.station(at, **{"trust": PKI.trust, "credentials": pki.credentials()} | options)


def trusts(node):
    return {entry.station_id: entry.trust for entry in node.station.ldm.objects}


def drops(node):
    return [event.reason for event in node.events if isinstance(event, Dropped)]


def test_each_policy_shows_what_it_should():
    world = World()
    relaxed, strict = member(world), member(world, security=STRICT)
    member(world, cams=True), member(world, pki=OTHER_PKI, cams=True), world.station(cams=True)
    world.run(2)
    assert trusts(relaxed) == {None: "trusted", 103: "trusted", 104: "untrusted", 105: "unsigned"}
    assert trusts(strict) == {None: "trusted", 103: "trusted"}
    assert set(drops(strict)) == {Reason.UNKNOWN_ISSUER, Reason.UNSIGNED} and not drops(relaxed)


@pytest.mark.parametrize("policy", ["default", "strict"])
@pytest.mark.parametrize(
    ("pki", "when", "reason"),
    [
        (PKI, NOW, None),
        (OTHER_PKI, NOW, Reason.UNKNOWN_ISSUER),
        (PKI, NOW - 3, Reason.STALE),
        (PKI, NOW + 3, Reason.FROM_FUTURE),
    ],
)
def test_a_right_signature_that_is_not_trusted_is_shown_or_refused_with_its_reason(policy, pki, when, reason):
    node = member(World(), security=SecurityConfig(policy=policy, tolerance=2))
    node.receive(sign_frame(pki.signer(), cam(7), when))
    if reason and policy == "strict":
        assert (drops(node), trusts(node)) == ([reason], {})
    else:
        (event,) = (each for each in node.events if isinstance(each, Delivered))
        assert (event.verdict.reason, trusts(node)) == (reason, {7: "untrusted" if reason else "trusted"})


def test_a_forgery_and_a_replay_are_dropped_under_the_default_policy_too():
    world = World()
    node, frame = member(world), sign_frame(PKI.signer(), cam(7))
    node.receive(tampered(frame))
    assert not trusts(node)
    node.receive(frame)
    world.run(1)
    node.receive(frame)
    assert drops(node) == [Reason.BAD_SIGNATURE, Reason.REPLAYED]


def test_a_cam_has_the_certificate_once_a_second_and_at_once_for_a_newcomer():
    world = World()
    car = member(world, None, cams=True)
    world.drive(car, TOKYO, 90, 45, 8, interval=0.1)
    world.run(5.35)
    newcomer = member(world, east(240), cams=True)
    world.run(0.3)
    sent = [each for each in world.packets("shb") if each.node is car]
    with_certificate = [each.time for each in sent if each.parts.packet.envelope.signer == "certificate"]
    assert [round(b - a, 1) for a, b in pairwise(with_certificate[:6])] == [1] * 5 and len(sent) > 50
    assert trusts(newcomer) == {101: "trusted"}


def test_one_who_knows_only_the_root_asks_for_the_authority():
    world = World()
    asking = member(world, cams=True, trust=PKI.trust[:1], pki=OTHER_PKI)
    world.drive(member(world, None, cams=True), TOKYO, 90, 45, 5, interval=0.1)
    world.run(0.2)
    assert trusts(asking) == {102: "untrusted"}
    world.run(3)
    assert trusts(asking) == {102: "trusted"}


@pytest.mark.parametrize("forwarding", ["merged", "standard"])
@pytest.mark.parametrize("transport", ["gbc", "tsb", "guc"])
def test_a_signature_survives_relays_and_is_delivered_once(forwarding, transport):
    world = World()
    nodes = [
        member(world, east(400 * n), security=STRICT, geonet={"forwarding": forwarding}) for n in range(4)
    ]
    world.run(0.5)
    target = {"gbc": {"area": Area.circle(east(1200), 100)}, "guc": {"destination": nodes[3].station.address}}
    nodes[0].send(
        request(transport, bytes(nodes[0].station.router.max_data_size), **target.get(transport, {}))
    )
    world.run(2)
    (event,) = deliveries(nodes[3])
    assert (event.packet.trust, event.packet.envelope.digest) == (
        "trusted",
        nodes[0].station.security.signer.certificate.digest,
    )
    assert max(len(sent.frame) for sent in world.sent) <= 1514
    assert Reason.REPLAYED not in [reason for node in nodes for reason in drops(node)]


def test_a_payload_with_no_room_for_its_signature_is_refused():
    with pytest.raises(DropError, match=r"room for 1\d{3} octets"):
        member(World()).send(request(payload=bytes(1390)))


def test_a_strict_station_forwards_nothing_that_it_does_not_trust():
    world = World()
    first, _, last = world.station(), member(world, east(400), security=STRICT), world.station(east(800))
    first.send(request("tsb"))
    world.run(1)
    assert not deliveries(last)


def test_a_forged_packet_cannot_keep_out_the_true_one_with_its_identity():
    node, frame = member(World()), gbc(7)
    node.receive(frame)
    node.receive(sign_frame(PKI.signer(), frame))
    node.receive(frame)
    assert [event.packet.trust for event in deliveries(node)] == ["unsigned", "trusted"]


@pytest.mark.parametrize("lesser", [None, OTHER_PKI.signer()], ids=["unsigned", "untrusted"])
def test_nothing_less_trusted_overwrites_what_is_trusted(lesser):
    world = World()
    node, signer = member(world), PKI.signer()

    def frames(place, number):
        denm = denm_payload(place, 631152005000 + 1000 * number)
        return [
            cam(7, place, station_id=70 + number),
            gbc(7, place, sequence=number, port=2002, payload=denm),
            shb(7, 2003, mapem_payload(place, revision=number), place),
            shb(7, 2004, spatem_payload(end=100 + 50 * number), place),
        ]

    def state():
        ldm = node.station.ldm
        tables = (ldm.objects, ldm.hazards, ldm.junctions, ldm.signals)
        return [
            [(entry.trust, round(distance(entry.position, TOKYO))) for entry in table] for table in tables
        ]

    for number, place, by in ((2, east(30), lesser), (0, TOKYO, signer), (3, east(60), lesser)):
        for frame in frames(place, number):
            node.receive(sign_frame(by, frame, NOW + node.now()) if by else frame)
        world.run(1.5)
    assert state() == [[("trusted", 0)]] * 4
    assert trusts(node) == {70: "trusted"}


def test_a_station_that_signs_does_not_lend_its_signature_to_anothers_warning():
    world = World()
    origin, bystander = world.station(), member(world, east(50))
    origin.station.raise_hazard(0, HazardRequest(kind="road_closed"))
    origin.pump()
    world.run(2)
    world.switch_off(origin)
    world.run(20)
    assert [entry.trust for entry in bystander.station.ldm.hazards] == ["unsigned"]
    for sent in world.packets("gbc"):
        assert sent.parts.packet.envelope is None


def test_on_both_bands_a_signed_position_stands_and_strict_refuses_the_basic_message():
    world = World()
    member(world, radios=BOTH_BANDS, cams=True)
    relaxed, strict = (member(world, radios=BOTH_BANDS, security=each) for each in (SecurityConfig(), STRICT))
    world.run(3)
    assert trusts(relaxed)[101] == trusts(strict)[101] == "trusted"
    assert "basic" not in strict.station.counts.messages and Reason.UNSIGNED in drops(strict)


def test_two_radios_carry_one_signature_and_the_copy_is_no_replay():
    world, radios = World(), {"one": "its_g5", "other": "its_g5"}
    member(world, radios=radios, cams=True)
    listener = member(world, radios=radios)
    world.run(2.5)
    assert listener.station.counts.messages["cam"] == 3 and set(drops(listener)) == {Reason.DUPLICATE}


def test_a_ticket_that_has_ended_or_lacks_the_permission_sends_nothing_and_says_why():
    world = World()
    ending = member(world, cams=True, credentials=PKI.credentials(start=NOW - DAY, seconds=DAY))
    limited = member(
        world,
        credentials=PKI.credentials(permissions=[each for each in STATION_PERMISSIONS if each.psid != 37]),
    )
    with pytest.raises(DropError, match="not_permitted"):
        limited.station.raise_hazard(0, HazardRequest(kind="accident"))
    world.run(1)
    assert {sent.parts.packet.kind for sent in world.sent} == {"beacon"}
    assert set(ending.station.counts.unsent) == {Reason.NO_TICKET}
    assert set(limited.station.counts.unsent) == {Reason.NOT_PERMITTED}


@pytest.mark.parametrize("output", ["cam", "cpm"])
def test_a_unit_signs_its_proxies_with_its_own_ticket_and_others_accept_every_kind(output, tmp_path):
    world = World()
    roadside = unit(world, output=output, station={"credentials": PKI.credentials(), "cams": True})
    car = member(world, east(0, -90), security=STRICT)
    detect(
        roadside, *(seen(5 * number, speed=1, heading=0) for number in range(70 if output == "cpm" else 3))
    )
    car.station.raise_hazard(0, HazardRequest(kind="accident"))
    car.send(request())
    world.run(1)
    assert {entry.trust for entry in reported(car)} == {"trusted"} and len(reported(car)) in (3, 70)
    assert max(len(sent.frame) for sent in world.sent) <= 1514
    checker = second.SecondVerifier(*(each.raw for each in PKI.trust))
    assert {checker.accept(sent.frame)[0]["psid"] for sent in world.sent} >= {36, 37, 141}
    write_pcap(tmp_path / "signed.pcap", [sent.frame for sent in world.sent])
    tshark.assert_clean(tmp_path / "signed.pcap", where="!(btpb.dstport == 2009)")


@pytest.mark.parametrize("flood", ["new identities", "bad signatures"])
def test_a_flood_is_checked_only_within_the_budget_and_a_neighbour_stays(flood):
    world = World()
    victim = member(world, security=SecurityConfig(max_checks=100))
    world.drive(member(world, None, cams=True), east(-200), 90, 45, 10, interval=0.1)
    world.run(2)
    signers = (OTHER_PKI.signer() for _ in range(1500))
    frames = [sign_frame(signer, cam(1000 + number), NOW + 3) for number, signer in enumerate(signers)]
    before = victim.station.security.verifier.checks
    for frame in frames:
        victim.receive(tampered(frame) if flood == "bad signatures" else frame)
        world.run(0.002)
    assert victim.station.security.verifier.checks - before <= 100 * (3 + 2)
    assert victim.station.counts.drops[Reason.TOO_MANY_SIGNATURES] > 1000
    heard = [each for each in victim.events if isinstance(each, Delivered) and each.message.station_id == 102]
    assert len(heard) == len(world.cams()) and trusts(victim)[102] == "trusted"


@pytest.mark.parametrize(
    ("second_cam", "doubts"),
    [
        (cam(7, east(130), speed=20, heading=90), []),
        (cam(7, east(600), speed=20, heading=90), ["jump"]),
        (cam(7, east(130), speed=120, heading=90), ["speed"]),
        (cam(7, east(130), speed=20, heading=90, station_type=StationType.PEDESTRIAN), ["speed"]),
        (cam(8, east(9000)), ["out_of_range"]),
    ],
)
def test_the_implausible_is_marked_for_a_while_and_still_shown(second_cam, doubts):
    world = World()
    node = world.station()
    node.receive(cam(7, east(100), speed=20, heading=90))
    world.run(1)
    node.receive(second_cam)
    entry = node.station.ldm.objects.get(dissect(second_cam).ethernet.source)
    assert (entry.implausible(node.now()), entry.implausible(node.now() + 11)) == (doubts, [])
