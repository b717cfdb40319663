"""A pilot's PKI and real daemons, as a new user would set them up."""

import json

import pytest

from support import needs
from support.daemon import HERE, eventually, noroshi, refusal


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pilot") / "pki"
    assert noroshi("pki", "init", folder, "--stations", 2, "--tickets", 4).returncode == 0
    return folder


def verdicts(*arguments):
    lines = noroshi("decode", "--json", *arguments).stdout.splitlines()
    return [line["security"] and line["security"]["verdict"] for line in map(json.loads, lines)]


def test_daemons_trust_each_other_and_a_recording_can_be_checked(daemons, pki, tmp_path):
    (tmp_path / "strict.toml").write_text(f'trust = "{pki}/trust"\n[security]\npolicy = "strict"')
    strict = daemons.run(
        "-c", tmp_path / "strict.toml", "--credentials", pki / "station-2", "--station-id", 2
    )
    plain = daemons.run("--station-id", 3)
    flags = "--credentials", pki / "station-1", "--state-dir", tmp_path / "state", "--log-level", "debug"
    car = daemons.run(*flags, "--record", tmp_path / "air.pcap")
    first = car.status()
    eventually(lambda: strict.objects().get(first["station_id"], {}).get("trust") == "trusted")
    eventually(
        lambda: (
            plain.objects().get(2, {}).get("trust") == "untrusted"
            and strict.status()["drops"].get("unsigned")
        )
    )
    assert 3 not in strict.objects() and strict.status()["security"]["pseudonyms"] is None
    assert "unknown_issuer" in noroshi("status", "--listen", plain.address).stdout

    status, changed = car.request("POST", "/v1/pseudonym")
    assert (
        status == 200
        and changed["station_id"] != first["station_id"]
        and changed["address"] != first["address"]
    )
    eventually(lambda: strict.objects().get(changed["station_id"], {}).get("trust") == "trusted")
    assert strict.request("POST", "/v1/pseudonym")[0] == 400
    assert car.request("POST", "/v1/send", {"port": 5000, "payload": "00" * 1390})[0] == 400
    before, shown = car.status(), car.get("/metrics") + json.dumps(car.status())
    car.stop()
    keys = [line for key in pki.glob("station-1/*.key") for line in key.read_text().splitlines()[1:-1]]
    assert keys
    for line in keys:
        assert line not in shown + car.log
    after = daemons.run(*flags).status()
    assert [after[name] for name in ("station_id", "address")] == [changed["station_id"], changed["address"]]
    assert after["security"]["ticket"] == before["security"]["ticket"] != first["security"]["ticket"]

    assert set(verdicts(tmp_path / "air.pcap", "--trust", pki / "trust")) - {"unknown_signer", None} == {
        "trusted"
    }
    assert set(verdicts(tmp_path / "air.pcap")) - {"unknown_signer", None} == {"untrusted"}
    replayed = noroshi("replay", tmp_path / "air.pcap", "--trust", pki / "trust", "--headless", "--json")
    assert {each["station_id"]: each["trust"] for each in json.loads(replayed.stdout)["objects"]}[
        changed["station_id"]
    ] == "trusted"


def test_an_old_capture_on_a_live_link_is_shown_as_untrusted(daemons):
    station = daemons.run()
    capture = needs.data("captures/car_signed_cam_2024.pcapng")
    assert noroshi("replay", capture, "--radio", "virtual:test", "--speed", 100).returncode == 0
    eventually(lambda: [each["trust"] for each in station.get("/v1/objects")] == ["untrusted"])


def test_decode_gives_the_verdicts_of_other_stacks_frames():
    assert verdicts(needs.data("captures/flexstack_badly_signed.pcap")) == ["invalid"] * 17
    assert (
        verdicts(
            needs.data("captures/vanetza_router_signed.pcap"), "--trust", needs.data("captures/vanetza_chain")
        )
        == ["trusted"] * 12
    )


def test_doctor_checks_the_certificates(pki, tmp_path):
    def findings(*flags):
        report = json.loads(
            noroshi("doctor", "--radio", "virtual:x", "--position", HERE, "--json", *flags).stdout
        )
        return [
            (each["state"], each["detail"]) for each in report["checks"] if each["check"] == "certificates"
        ]

    assert [state for state, _ in findings()] == ["warning", "warning"]
    assert [state for state, _ in findings("--trust", pki / "trust", "--credentials", pki / "station-1")] == [
        "ok",
        "ok",
    ]
    assert (
        noroshi(
            "pki", "init", tmp_path / "old", "--start", "2021-01-01", "--days", 30, "--tickets", 2
        ).returncode
        == 0
    )
    assert findings("--credentials", tmp_path / "old" / "station-1")[1][0] == "failed"
    assert (
        "none of its own roots"
        in findings("--trust", tmp_path / "old" / "trust", "--credentials", pki / "station-1")[1][1]
    )


def test_what_cannot_work_is_refused_in_one_line(pki, tmp_path):
    run = "run", "--radio", "virtual:x", "--position", HERE, "--listen", "off"
    (tmp_path / "strict.toml").write_text('[security]\npolicy = "strict"')
    assert "line 2: the strict policy would refuse everything" in refusal(
        *run, "-c", tmp_path / "strict.toml"
    )
    assert "gone" in refusal(*run, "--trust", tmp_path / "gone")
    assert "trust" in refusal(*run, "--credentials", pki / "trust")
    assert pki.name in refusal("pki", "init", pki)
