"""Scenario files, and the manual's table of their keys."""

import json
import re

from msgspec import inspect

from noroshi.runtime.key_hints import key_paths
from noroshi_tools.sim.scenario import Channel, Scenario, load_scenario
from support.needs import ROOT


def test_a_scenario_is_read_however_an_editor_saved_it(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_bytes('Seconds = "5"\r\n[Channel] # 電波\r\nModel = "Shared-Disc"\r\n'.encode("utf-16"))
    assert load_scenario(path) == Scenario(seconds=5, channel=Channel(model="shared_disc"))


def test_the_manual_lists_every_key_with_its_default_and_shows_the_example_as_it_is():
    page = (ROOT / "docs/simulator.md").read_text()
    listed = dict(
        re.findall(r"^\| `([\w.]+)` \| (.*?) \|", page.partition("## Keys")[2].partition("\n## ")[0], re.M)
    )
    paths = [path for path in key_paths(inspect.type_info(Scenario)) if path[0] != "station"]
    leaves = [path for path in paths if not any(other[:-1] == path for other in paths)]
    assert listed.keys() == {"station", *map(".".join, leaves)}
    for path in leaves:
        default = Scenario()
        for name in path:
            default = getattr(default, name)
        if default not in (None, ()):
            assert listed[".".join(path)] == f"`{json.dumps(default)}`"
    for name in ("ping.toml", "ping.py"):
        assert (ROOT / "examples" / name).read_text() in page
