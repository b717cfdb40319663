"""links.json, the link records that outlast a restart."""

import asyncio
import json
import os
from contextlib import closing

import pytest

from noroshi import LinksConfig
from noroshi_platform.storage.link_file import LinkFile
from noroshi_platform.storage.state import StateDirectory
from support.t109 import ethernet, record, telling
from support.world import NEW_YEAR_2024, T109, World

# As the first release wrote it.
VERSION_1 = '{"version":1,"records":[[[1322430,4183000,0,-66,113604480,18],3]]}'


@pytest.fixture
def start(tmp_path):
    with closing(StateDirectory(tmp_path)) as state:

        def start(content=None, later=0, **config):
            if content is not None:
                (tmp_path / "links.json").write_bytes(
                    content if isinstance(content, bytes) else content.encode()
                )
            node = World(utc=NEW_YEAR_2024 + later).station(radios=T109, **config)
            file = LinkFile(state, node.station)
            file.restore(0)
            return node, file

        yield start


def test_records_and_their_counts_come_back_while_they_are_current(start, tmp_path):
    node, file = start()
    old, new = record(utc=NEW_YEAR_2024 - 600), record()
    for records in ([old, new], [new]):
        node.receive(ethernet(7, telling(records)), radio="t109")
    asyncio.run(file.save())
    assert json.loads((tmp_path / "links.json").read_text())["version"] == 2
    assert start(later=60)[0].station.ldm.link_records.counts() == [(old, 1), (new, 2)]
    assert start(later=600)[0].station.ldm.link_records.counts() == [(new, 2)]
    assert len(start(links=LinksConfig(max_records=1))[0].station.ldm.link_records) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_stays_readable(start, encoding):
    (link,) = start(VERSION_1.encode(encoding))[0].station.ldm.links
    assert (link.end.lat, link.end.lon, link.speed, round(link.length)) == (35.70561, 139.7122, 10, 199)


@pytest.mark.parametrize(
    "content",
    [
        "",
        b"\xff\x00\x80",
        VERSION_1[:-9],
        VERSION_1.replace("1322430", "9322430"),
        VERSION_1.replace("1322430", "9" * 400),
        VERSION_1.replace("-66", "5000"),
        VERSION_1.replace(",3]", ",-3]"),
        VERSION_1.replace("}", ',"x":' + "[" * 100_000),
        VERSION_1.replace(",3]", "," + "9" * 400 + "]"),
        VERSION_1.replace("113604480", "9" * 400),
        VERSION_1.replace(",3]", ',3,"mine"]').replace(":1,", ":2,"),
        '{"version": 2, "records": {"a": null}}',
        '{"version": "2"}',
        "[]",
    ],
    ids=[
        "empty",
        "binary",
        "cut",
        "past a pole",
        "huge",
        "too long",
        "count",
        "deep",
        "huge count",
        "huge slot",
        "trust",
        "type",
        "text",
        "list",
    ],
)
def test_a_damaged_file_is_set_aside_and_the_station_runs(start, tmp_path, content):
    assert len(start(content)[0].station.ldm.link_records) == 0
    assert [path.name.split("-")[0] for path in tmp_path.iterdir()] == ["links.damaged"]


def test_a_later_version_is_left_alone(start, tmp_path):
    assert len(start('{"version": 3}')[0].station.ldm.link_records) == 0
    assert (tmp_path / "links.json").read_text() == '{"version": 3}'


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo], ids=["directory", "pipe"])
def test_what_is_no_file_is_set_aside(start, tmp_path, make):
    make(tmp_path / "links.json")
    node, file = start()
    node.receive(ethernet(7, telling([record()])), radio="t109")
    asyncio.run(file.save())
    assert list(start()[0].station.ldm.link_records) == [record()]


def test_the_trust_of_each_record_outlasts_a_restart(start):
    node, file = start()
    stored = [(record(end=(0, 20 * n)), n, "trusted") for n in range(3)] + [(record(end=(0, 500)), 1)]
    node.station.restore_links(0, stored)
    asyncio.run(file.save())
    station = start()[0].station
    assert station.stored_links() == stored
    assert [link.trust for link in station.ldm.links] == ["trusted"] * 3 + ["unsigned"]


def test_version_1_is_read_as_unsigned_and_saved_as_version_2(start, tmp_path):
    node, file = start(VERSION_1)
    assert [link.trust for link in node.station.ldm.links] == ["unsigned"]
    node.receive(ethernet(7, telling([record(end=(0, 500))])), radio="t109")
    asyncio.run(file.save())
    saved = json.loads((tmp_path / "links.json").read_text())
    assert (saved["version"], saved["records"][0]) == (2, json.loads(VERSION_1)["records"][0])


def test_a_large_store_is_saved_whole_while_other_tasks_run(start):
    node, file = start()
    stored = [(record(end=(30 * (n % 70), 30 * (n // 70))), 1) for n in range(4500)]
    node.station.restore_links(0, stored)

    async def save_while_hearing():
        saving = asyncio.create_task(file.save())
        await asyncio.sleep(0)
        node.receive(ethernet(7, telling([record(end=(-500, 0))])), radio="t109")
        await saving

    asyncio.run(save_while_hearing())
    assert start()[0].station.stored_links() == stored
