"""Recordings and PKI folders that a release wrote are read whole, and its wire formats are still written."""

import pytest

from noroshi import Area, Delivered, SecurityConfig, Station, StationConfig
from noroshi_platform.credentials import load_credentials, load_trust
from released import layouts, offline, scene
from released.records import assert_none, differences, read


@pytest.fixture
def stored(release, tmp_path):
    return scene.copy_stored(release, tmp_path)


@pytest.mark.parametrize("name", offline.READERS)
def test_commands_read_the_same_values(release, stored, name, tmp_path):
    today = offline.reading(name, stored, tmp_path)
    assert_none(differences(read(release / f"read/{name}.json"), today, name))


def verdict_on(stored, station):
    """Return a strict station's verdict on the CAMs that are signed with a station's folder."""
    utc = scene.EPOCH + 120
    car = scene.eastbound(13, utc, credentials=load_credentials(stored / "pki" / station))
    config = StationConfig(security=SecurityConfig(policy="strict"))
    listener = Station(config, now=0.0, utc=utc, seed=1, trust=load_trust(stored / "pki/trust"))
    for frame in scene.run(car, 0.5):
        listener.receive(0.5, frame)
    events = listener.take_events()
    assert any(isinstance(event, Delivered) for event in events), events
    (entry,) = listener.ldm.objects.within(Area.circle(scene.JUNCTION, 100), 0.5)
    return entry.trust


def test_tickets_still_sign(stored):
    assert verdict_on(stored, "station-1") == "trusted"


def test_the_authority_still_issues(stored, tmp_path):
    offline.command("pki issue pki --stations 1 --tickets 1", stored, scene.Clock(tmp_path, scene.EPOCH))
    assert verdict_on(stored, "station-2") == "trusted"


def test_own_formats_are_written_as_they_were(release):
    air = read(release / "wire.json")["air"]
    utc, heard, sent = air["utc"], map(bytes.fromhex, air["heard"]), list(map(bytes.fromhex, air["sent"]))
    today = scene.busy_frames(utc, heard)
    assert_none(differences(layouts.own_formats(sent, utc), layouts.own_formats(today, utc)))


def test_the_basic_message_carries_the_same_bundle(release):
    air = read(release / "wire.json")["air"]
    (old,) = (each for each in scene.read_pcap(release / "stored/air.pcap") if each[12:14] == b"\x88\xb5")
    new = scene.basic_frames(air["utc"], map(bytes.fromhex, air["heard"]))[-1]

    def bundle(frame):
        """The free area's header, and the bundle as if it counted from no place and time."""
        fields = layouts.links_packet(bytes(17) + frame[-20:])
        return {"length": len(frame), "free area": frame[-24:-20].hex(), "records": fields["records"]}

    assert bundle(new) == bundle(old)
