"""Both ends of the 760 MHz adapter protocol still understand a release's octets, and send the same."""

import pytest

from released import exchanges, layouts, scene
from released.records import read
from support.daemon import Daemons, eventually


def body_of(message):
    ((_, body),) = layouts.unkiss(bytes.fromhex(message))
    return body


@pytest.fixture
def daemons(tmp_path):
    with Daemons(tmp_path) as started:
        yield started


def test_the_station_works_with_a_releases_adapter(release, daemons, tmp_path):
    old = read(release / "wire.json")["t109"]
    clock = scene.Clock(tmp_path, scene.EPOCH + 2)
    car, line, said = exchanges.as_adapter(daemons, clock, old["adapter"]["status"])
    assert said["configure"] == old["host"]["configure"]
    then, now = body_of(old["host"]["send"]), body_of(said["send"])
    assert now[:6].hex() == car.status()["address"][-12:]
    # The message's header and its position. Its counter and its time lie between them.
    assert (len(now), now[6:11], now[18:26]) == (len(then), then[6:11], then[18:26])

    line.write(layouts.kiss(5, bytes.fromhex("000c 04 0005 00000007 00000008 00000000")).hex())
    line.write(old["adapter"]["refused"])
    # The recorded car had this one's vehicle ID, and another address.
    line.write(old["adapter"]["received"])
    heard = eventually(car.objects)[21]
    assert (heard["source"], heard["rssi"], heard["lat"], heard["lon"]) == ("basic", -70, 35.7056, 139.7081)
    status = car.status()
    (radio,) = status["radios"]
    adapter = {"synchronised": True, "roadside_periods": [1, 3], "sent": 7, "refused": 8, "overruns": 0}
    assert {key: radio["adapter"].get(key) for key in adapter} == adapter
    assert {"airtime_used", "airtime_limit", "baud", "line_load", "warning"} - radio.keys() == set()
    assert status["drops"] == {}


def test_the_emulator_works_with_a_releases_host(release, tmp_path):
    old = read(release / "wire.json")["t109"]
    said = exchanges.as_host(tmp_path, old["host"])
    for name, message in old["adapter"].items():
        # Octets may be added after the known fields.
        assert body_of(said[name]).hex().startswith(body_of(message).hex()), name
