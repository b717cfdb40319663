import bz2
import gzip
import itertools

import pytest

from noroshi import Area, Position
from noroshi.geo import distance_to_segment
from noroshi_platform.errors import UserError
from noroshi_platform.inputs.maps import osm_xml
from noroshi_platform.inputs.maps.osm import load_map
from support.frames import TOKYO
from support.needs import data

MAP = """<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6">
 <way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="404"/>
  <tag k="highway" v="primary"/><tag k="name" v="明治通り"/><tag k="maxspeed" v="30 mph"/></way>
 <way id="2"><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/><tag k="oneway" v="-1"/></way>
 <way id="3"><nd ref="4"/><nd ref="1"/><tag k="highway" v="footway"/></way>
 <way id="4" action="delete"><nd ref="3"/><nd ref="4"/><tag k="highway" v="service"/></way>
 <node id="1" lat="-10" lon="-20.01"/>
 <node id="2" lat="-10" lon="-20"><tag k="highway" v="traffic_signals"/></node>
 <node id="3" lat="-10" lon="-19.99"/>
 <node id="4" lat="-10.01" lon="-20"><tag k="highway" v="stop"/></node>
</osm>
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "town.osm"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_map(path)

    return load


def test_roads_junctions_and_signs(load):
    roads = load(MAP)
    main, side = roads.roads
    assert (main.name, main.speed_limit, main.oneway, len(main.points)) == ("明治通り", 13.41, False, 3)
    assert (side.oneway, side.points[0]) == (True, Position(-10.01, -20))
    assert [(junction.id, junction.arms, junction.signalled) for junction in roads.junctions] == [
        (2, 3, True)
    ]
    assert [sign.kind for sign in roads.signs_within(Area.circle(Position(-10.01, -20), 50))] == ["stop"]
    assert roads.roads_near(Position(-10.0001, -20.005), 12) == [main]
    assert roads.roads_near(Position(-10.0001, -20.005), 10) == []


@pytest.mark.parametrize(
    "content",
    [
        MAP.encode("utf-8-sig"),
        MAP.encode("utf-16"),
        MAP.replace("UTF-8", "Shift_JIS").encode("shift_jis"),
        "\n" + MAP.replace("\n", "\r\n"),
        gzip.compress(MAP.encode(), mtime=0),
        bz2.compress(MAP.encode()),
    ],
    ids=range(6),
)
def test_a_map_however_it_was_saved(load, content):
    assert load(content).roads == load(MAP).roads


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MAP[:400], "line 7"),
        (MAP.replace('lat="-10.01"', 'lat="-10,01"'), "line 11"),
        (MAP.replace('lat="-10.01"', 'lat="100"'), "not on Earth"),
        (MAP.replace(' lon="-19.99"', ""), "'lon' is missing"),
        (MAP.encode("shift_jis"), "file in UTF-8"),
        (gzip.compress(MAP.encode(), mtime=0)[:99], "cut short"),
        ("<html></html>", "not <osm>"),
        ("<osm/>", "no road"),
        ("", "line 1"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "entities"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader", "PBF"),
    ],
    ids=range(11),
)
def test_a_bad_map_is_refused_with_the_cause(load, content, words):
    with pytest.raises(UserError, match=words):
        load(content)


@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_BYTES"])
def test_a_map_has_limits(load, monkeypatch, limit):
    monkeypatch.setattr(osm_xml, limit, 3)
    with pytest.raises(UserError, match="cut it down"):
        load(MAP)


def test_a_real_map():
    roads = load_map(data("osm/tokyo_nishiwaseda.osm"))
    assert sum(sign.kind == "traffic_signals" for sign in roads.signs) == 70
    assert len(roads.roads) > 300
    assert len(roads.junctions) > 300
    near = {
        road
        for road in roads.roads
        if any(distance_to_segment(TOKYO, *segment) <= 150 for segment in itertools.pairwise(road.points))
    }
    assert set(roads.roads_near(TOKYO, 150)) == near != set()
