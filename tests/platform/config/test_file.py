from itertools import product
from pathlib import Path

import pytest

from noroshi.runtime.key_hints import key_paths
from noroshi.runtime.typed_input import InvalidValueError, build, type_of
from noroshi_platform.config.file import load_settings
from noroshi_platform.config.settings import Settings
from noroshi_platform.errors import UserError

CLEAN = """\
# 交差点の路側機 表
version = 1
role = "rsu"
station_id = 42
radio = ["virtual:a"]
position = "fixed:35.7,139.7"

[cam]
enabled = true
min_interval = 0.2

[vehicle]
type = "light_truck"
"""


@pytest.fixture
def load(tmp_path):
    def load(content, **flags):
        path = tmp_path / "station.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path, flags)

    return load


def test_a_clean_file(load):
    settings = load(CLEAN)
    assert (settings.role, settings.station_id, settings.radio) == ("rsu", 42, ("virtual:a",))
    assert (settings.cam.min_interval, settings.vehicle.type) == (0.2, "light_truck")


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "shift_jis", "euc_jp")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\u00a0\n"),
        CLEAN.replace(" = ", "\u3000=\u3000"),
        CLEAN.replace("role", "Role").replace("[cam]", "[CAM]").replace("station_id", "Station-ID"),
        CLEAN.replace("rsu", "RSU").replace("light_truck", "LightTruck").replace("true", "True"),
        CLEAN.replace("42", '"42"').replace("0.2", "' 0.2'").replace("true", '"yes"').replace("= 1", '= "1"'),
        CLEAN.replace('["virtual:a"]', '"virtual:a"'),
    ],
)
def test_a_file_as_people_type_it_gives_the_same_settings(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("station_id", "staton_id", 4, "did you mean 'station_id'"),
        ("min_interval", "min_intervall", 10, "did you mean 'min_interval'"),
        ("[vehicle]", "[vehicel]", 12, "did you mean 'vehicle'"),
        ("enabled = true", "listen = 'off'", 9, "belongs at the top"),
        ("station_id = 42", "hop_limit = 3", 4, "belongs under [geonet]"),
        ("station_id = 42", "ROLE = 'obu'", 3, "set twice"),
        ("station_id = 42", "role = 'obu'", 4, "set twice"),
        ("station_id = 42", "mac = '01:00:00:00:00:01'", 4, "multicast"),
        ('"rsu"', '"rsv"', 3, "did you mean 'rsu'"),
        ('"rsu"', "rsu", 3, "straight quotes"),
        ('"rsu"', "“rsu”", 3, "ASCII quotes"),
        ("42", "4294967296", 4, "from 0 to 4294967295"),
        ("42", "4.5", 4, "whole number"),
        ("42", "true", 4, "whole number"),
        ("0.2", '"0,2"', 10, "a number from 0.1 to 1"),
        ("0.2", "nan", 10, "a number"),
        ("version = 1", "version = 2\nnew_key = 1", 2, "upgrade Noroshi"),
        ('type = "light_truck"', "type = 'bus'\nsiren = true", 14, "roles"),
        (
            "min_interval = 0.2",
            "[[cam.protected_zones]]\nlat=1\nlon=1\n[[cam.protected_zones]]\nlat=135",
            14,
            "90",
        ),
        ('type = "light_truck"', 'role = "rsu"', 13, "belongs at the top"),
        ("[cam]", "[access]\nrate = 5\n[cam]", 9, "Mbit/s"),
        ("min_interval = 0.2", "protected_zones = [{lat = 1}]", 10, "needs lon"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(load, old, new, line, words):
    with pytest.raises(UserError) as caught:
        load(CLEAN.replace(old, new))
    assert f"station.toml, line {line}: " in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("[vehicle]\nstation_id = 1", "station_id belongs at the top"),
        ("[api]\nlisten = 'off'", "listen belongs at the top"),
        ("[security]\ntrust = 'roots'", "trust belongs at the top"),
        ("[[proxy.sensors]]\nstate_dir = 'a'", "state_dir belongs at the top"),
        ("[hazards.accident]\nbridging = false", "bridging belongs under [hazards]"),
        ("token = 'a'", "token belongs under [api]"),
        ("[mqtt]\nuser = 'a'", "did you mean 'username'"),
        ("[api]\ncertificate = 'a.pem'", "the keys here are token"),
        ("certificate = 'a.pem'", "the keys here are"),
        ("enabled = true", "the keys here are"),
        ("[mqtt]\nversion = 5", "the keys here are"),
        ("[mqtt]\ncredentials = 'a'", "the keys here are"),
        ("[mqtt]\nsecurity = 'tls'", "the keys here are"),
        ("[[proxy.sensors]]\nposition = '1,2'", "the keys here are name, lat"),
        ("[cam]\nmax_interval = 1", "the keys here are"),
        ("secret = 'a'", "the keys here are"),
    ],
)
def test_a_hint_keeps_to_the_keys_meaning(load, text, hint):
    with pytest.raises(UserError) as caught:
        load(text)
    assert hint in str(caught.value)


def test_no_key_is_sent_from_one_section_to_another():
    paths = [path for path in key_paths(type_of(Settings)) if len(path) == 2]
    top = set(Settings.__struct_fields__)
    for section, name in product({path[0] for path in paths}, {path[1] for path in paths} - top):
        if (section, name) not in paths:
            with pytest.raises(InvalidValueError, match=r"^unknown key .*; the keys here are"):
                build(Settings, {section: {name: 1}})


def test_a_value_in_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(UserError, match=r"line 1: .* UTF-8"):
        load('map = "地図.osm"'.encode("shift_jis"))


def test_spaces_inside_a_value_are_kept(load):
    assert Path(load('map = "a =\u3000 1.osm"').map).name == "a =\u3000 1.osm"


@pytest.mark.parametrize(
    "content", ["#" * 300_000, "a = " + "[" * 5000, "a = " + "9" * 5000, b"\x00\x01\xff"]
)
def test_what_is_no_config_is_refused(load, content):
    with pytest.raises(UserError, match=r"station\.toml"):
        load(content)


def test_flags_override_the_file_and_are_checked_too(load):
    settings = load(CLEAN, role="OBU", station_id="0", radio=["virtual:b"], position=None)
    assert (settings.role, settings.station_id, settings.radio) == ("obu", 0, ("virtual:b",))
    assert settings.position == "fixed:35.7,139.7"
    with pytest.raises(UserError, match="--station-id: "):
        load(CLEAN, station_id="-1")


def test_paths_start_from_the_files_folder(load, tmp_path):
    settings = load('map = "town.osm"\nrecord = "/a.pcap"\nposition = "NMEA:drive.nmea"')
    assert (settings.map, settings.record) == (f"{tmp_path}/town.osm", "/a.pcap")
    assert settings.position == f"nmea:{tmp_path}/drive.nmea"
