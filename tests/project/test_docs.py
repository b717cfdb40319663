"""The manual says what the code does."""

import json
import re
import subprocess
import sys
from typing import get_args

import pytest
from msgspec import inspect

from noroshi import Event, HazardsConfig, Reason, Service, toolkit
from noroshi.messages.denm import HazardKind
from noroshi.messages.registry import TYPE_NAMES
from noroshi.runtime.key_hints import key_paths
from noroshi_platform.config.file import load_settings
from noroshi_platform.config.settings import Settings
from support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


def test_every_config_key_is_listed_with_its_default():
    table = page("configuration.md").partition("## Keys")[2].partition("\n## ")[0]
    listed = dict(re.findall(r"^\| `([\w.]+)` \| (.*?) ?\|", table, re.MULTILINE))
    assert listed.pop("hazards.KIND") == ""
    paths = [
        path for path in key_paths(inspect.type_info(Settings)) if not set(path) & set(get_args(HazardKind))
    ]
    leaves = [path for path in paths if not any(other[:-1] == path for other in paths)]
    assert listed.keys() == {".".join(path) for path in leaves}
    for path in leaves:
        default = Settings()
        for name in path:
            default = getattr(default, name)
        if default not in (None, ()):
            assert listed[".".join(path)] == f"`{json.dumps(default)}`"


@pytest.mark.parametrize("kind", get_args(HazardKind))
def test_the_table_of_warnings_has_the_defaults(kind):
    rule = HazardsConfig().rule(kind)
    cells = f"`{kind}`", rule.urgency, int(rule.distance), rule.direction, int(rule.angle), rule.validity
    assert " | ".join(map(str, cells)) in page("hazards.md")


def test_every_drop_reason_is_listed_with_its_meaning():
    listed = re.findall(r"^\| `(\w+)` \| (.*) \|", page("drops.md"), re.MULTILINE)
    assert {name: text.lower() for name, text in listed} == {
        each: each.explanation.lower() for each in Reason
    }


@pytest.mark.parametrize("number", range(2))
def test_a_python_example_prints_what_the_page_says(number):
    code, output = re.findall(r"```python\n(.*?)```.*?```text\n(.*?)```", page("python.md"), re.DOTALL)[
        number
    ]
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == output


def test_every_example_config_is_valid(tmp_path):
    examples = [
        text for path in PAGES for text in re.findall(r"```toml\n(.*?)```", path.read_text(), re.DOTALL)
    ]
    examples += [path.read_text() for path in (ROOT / "systemd").glob("*.toml")]
    assert examples
    for example in examples:
        (tmp_path / "station.toml").write_text(example)
        assert load_settings(tmp_path / "station.toml") != Settings()


def test_every_link_leads_somewhere():
    links = [(path, link) for path in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", path.read_text())]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []


def test_the_page_on_services_names_the_whole_interface_and_shows_the_example_as_it_is():
    text = page("services.md")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    members = {name for name in vars(Service) if not name.startswith("_")}
    assert {*members, *toolkit.__all__, *TYPE_NAMES} - named == set()
    assert (ROOT / "examples/speed_watch.py").read_text() in text


def test_every_kind_of_event_is_listed():
    kinds = [kind.__name__ for kind in Event.__subclasses__() if kind.__module__ == Event.__module__]
    assert [name for name in kinds if f"`{name}`" not in page("python.md")] == []
