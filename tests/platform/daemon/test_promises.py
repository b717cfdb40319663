"""The four promises of docs/promises.md, kept by real daemons on their defaults."""

import itertools
import json
import socket
import time
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from noroshi.messages.denm import Denm
from noroshi.runtime.its_time import its_milliseconds
from noroshi.wire.dissect import dissect
from noroshi_platform.client import Client, RefusedError
from support.daemon import eventually, noroshi, refusal
from support.effort import SEED, examples
from support.frames import TOKYO, east, read_pcap
from support.loads import LOADS, Stranger
from support.namespace import ip
from support.ports import reserved_port
from support.waiting import repeating

POINTS = [{"lat": each.lat, "lon": each.lon} for each in (TOKYO, east(20))]
JUNCTION = {"id": 9, **POINTS[0], "lanes": [{"id": 1, "points": POINTS}]}
REQUESTS = {
    "/v1/send": {"port": 5000, "payload": "00"},
    "/v1/hazards": {"kind": "accident"},
    "/v1/junctions": JUNCTION,
    "/v1/signals": {"id": 9, "groups": [{"group": 1, "state": "green"}]},
}


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """Stations 1 and 2 may send anything, 3 has tickets that have ended, and 4 may send only CAMs."""
    folder = tmp_path_factory.mktemp("pilot") / "pki"
    long_ago = (datetime.now(UTC) - timedelta(days=30)).date()
    for words in (
        ("init", folder, "--stations", 2, "--start", long_ago),
        ("issue", folder, "--stations", 1, "--start", long_ago, "--days", 1),
        ("issue", folder, "--stations", 1, "--permit", "cam"),
    ):
        result = noroshi("pki", *words, "--tickets", 2)
        assert result.returncode == 0, result.stderr
    return folder


def signing(pki, number):
    return "--trust", pki / "trust", "--credentials", pki / f"station-{number}"


def own_port(daemons, kind=socket.SOCK_STREAM):
    """A port of the test's, on which nothing answers."""
    silent = daemons.enter_context(socket.socket(type=kind))
    silent.bind(("127.0.0.1", 0))
    return silent.getsockname()[1]


def hazards(daemon):
    return {each["id"]: each for each in daemon.get("/v1/hazards")}


def loading(radio, daemon, names, seed):
    """The loads come from that socket, at a rate that leaves a small test machine time for them."""
    anyone = Stranger(time.time, seed=seed)
    anyone.victim = lambda: bytes.fromhex(address)[2:]
    address, sent = daemon.status()["address"], 0
    for name in names:
        for number in range(LOADS[name].at_once if name != "made-up cars" else 500):
            radio.send(LOADS[name].make(anyone, number))
            sent += 1
            if sent % 50 == 0:
                eventually(lambda sent=sent: daemon.status()["frames_received"] >= sent)

    numbers = itertools.count(20_000)

    def send_some():
        number = next(numbers)
        for name in names:
            if anyone.random.random() < LOADS[name].rate / 50:
                radio.send(LOADS[name].make(anyone, number))

    return repeating(send_some, 0.02)


@pytest.mark.parametrize("run", range(examples(0.1)))
def test_a_signing_car_warns_and_is_warned_under_a_mixture_of_loads(daemons, pki, tmp_path, run):
    random = Random(f"{SEED} {run}")
    names = sorted({"multi-hop data", "cancellations", "an address clash", *random.sample(sorted(LOADS), 3)})
    recording = tmp_path / "air.pcap"
    car, radio = daemons.run_on_udp(*signing(pki, 1), "--radio", "virtual:test", "--record", recording)
    other = daemons.run(*signing(pki, 2))
    address = car.status()["address"]
    with loading(radio, car, names, random.getrandbits(32)):
        for _ in range(100):
            car.send(port=6000, payload="00" * 100, transport="tsb")
        car.request("POST", "/v1/vehicle", {"airbag": True})
        braking = car.request("POST", "/v1/hazards", {"kind": "hard_braking", "validity": 30})[1]["id"]
        theirs = other.request("POST", "/v1/hazards", {"kind": "congestion"})[1]["id"]
        eventually(
            lambda: (
                {each["kind"] for each in hazards(other).values() if each["trust"] == "trusted"}
                >= {"accident", "hard_braking"}
            )
        )
        eventually(lambda: hazards(car).get(theirs, {}).get("trust") == "trusted")
        assert hazards(car)[braking]["on_air"]
        eventually(lambda: "No room in hazards" in car.log)
    status = car.status()
    assert (status["address"], status["faults"]) == (address, 0)
    assert status["crowding"]["hazards"]["less_trusted"] >= 3
    assert 'noroshi_crowding_total{reason="less_trusted",table="hazards"}' in car.get("/metrics")
    car.stop()
    sent = [
        parts
        for parts in map(dissect, read_pcap(recording))
        if parts.ethernet.source.hex() == address[4:] and parts.packet.envelope
    ]
    own = [parts for parts in sent if not parts.packet.relayed]
    first = next(n for n, parts in enumerate(own) if parts.message and isinstance(parts.message.body, Denm))
    # By the car's own stamps, nothing else left between the airbag's firing and its warning.
    fired = its_milliseconds(own[first].message.body.detection_time)
    for parts in own[:first]:
        assert parts.packet.envelope.generated // 1000 <= fired + 1


@pytest.mark.parametrize(("number", "status", "reason"), [(3, 503, "no_ticket"), (4, 409, "not_permitted")])
def test_what_the_ticket_cannot_sign_is_refused_on_every_route(daemons, pki, number, status, reason):
    pole = daemons.run("--role", "rsu", *signing(pki, number))
    for path, body in REQUESTS.items():
        found, answer = pole.request("POST", path, body)
        assert (found, answer["reason"]) == (status, reason)
    assert reason in refusal("hazard", "accident", "--listen", pole.address)
    assert [pole.get(f"/v1/{name}") for name in ("hazards", "junctions", "signals")] == [[]] * 3
    assert pole.status()["junctions_sent"] == []


def test_a_warning_is_refused_if_the_only_radio_carries_basic_messages(daemons):
    unit = own_port(daemons, socket.SOCK_DGRAM)
    car = daemons.run(radio=f"t109-udp:127.0.0.1:{reserved_port()},127.0.0.1:{unit}")
    with pytest.raises(RefusedError) as refused:
        Client(car.address).raise_hazard("accident")
    assert (refused.value.status, refused.value.reason, car.get("/v1/hazards")) == (503, "no_radio", [])


def test_a_negation_that_nobody_would_believe_is_refused(daemons, pki):
    origin, unsigned = daemons.run(*signing(pki, 1)), daemons.run("--trust", pki / "trust")
    key = Client(origin.address).raise_hazard("accident").id
    eventually(lambda: key in hazards(unsigned))
    assert "less_trusted" in refusal("hazard", "cancel", key, "--listen", unsigned.address)
    assert key in hazards(unsigned)


def test_what_waits_for_a_radio_says_so_and_then_leaves(veth, daemons, tmp_path):
    pole = daemons.run("--role", "rsu", "--state-dir", tmp_path / "state", radio="ether:va")
    car = daemons.run(radio="ether:vb")
    ip("link set va down")
    eventually(lambda: pole.status()["radios"][0]["state"] == "down")
    answers = {path: pole.request("POST", path, body) for path, body in REQUESTS.items()}
    assert (answers["/v1/send"][0], answers.pop("/v1/send")[1]["reason"]) == (503, "radio_down")
    assert {(status, answer["waiting_for"]) for status, answer in answers.values()} == {
        (200, "a working radio")
    }
    warning = answers["/v1/hazards"][1]
    assert (warning["on_air"], warning["stored"]) == (None, True)
    eventually(lambda: not pole.status()["junctions_sent"])
    assert "waiting for a working radio" in noroshi("hazard", "congestion", "--listen", pole.address).stdout
    ip("link set va up")
    eventually(lambda: warning["id"] in hazards(car) and car.get("/v1/junctions"))
    listed = hazards(pole)[warning["id"]]
    assert listed["on_air"] and (listed["waiting_for"], listed["unsent"], listed["stored"]) == (
        None,
        None,
        True,
    )


def test_a_cancellation_with_no_fix_does_not_look_done(daemons, tmp_path):
    state = "--state-dir", tmp_path / "state"
    first = daemons.run(*state)
    key = Client(first.address).raise_hazard("accident").id
    first.stop()
    car = daemons.run(*state, position=f"gpsd://127.0.0.1:{own_port(daemons)}")
    answer = json.loads(noroshi("hazard", "cancel", key, "--json", "--listen", car.address).stdout)
    assert (answer["on_air"], answer["waiting_for"], answer["stored"]) == (None, "a position fix", True)
    assert [each.id for each in Client(car.address).status().endings] == [key]
    assert "waiting for a position fix" in noroshi("status", "--listen", car.address).stdout
