"""Config and scenario files that a release read are still read, and mean the same."""

import tomllib

import pytest

from noroshi_platform.errors import UserError
from released import keys
from released.records import assert_none, differences, read

KINDS = ("config", "scenario")


@pytest.fixture(autouse=True)
def no_secrets(monkeypatch):
    """Keeps out the variables that override a file's keys."""
    for name in ("NOROSHI_TOKEN", "NOROSHI_BACKHAUL_KEY", "NOROSHI_MQTT_PASSWORD"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("kind", KINDS)
def test_whole_files_and_defaults_mean_the_same(release, kind):
    paths = sorted(release.glob(f"toml/{kind}-*.toml"))
    assert paths
    for path in paths:
        assert_none(differences(read(path.with_suffix(".json")), keys.read(kind, path), f"{path.name}: "))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_from_windows_is_read(release, encoding, tmp_path):
    source, path = release / "toml/config-station.toml", tmp_path / "station.toml"
    path.write_text(source.read_text(), encoding, newline="\r\n")
    assert_none(differences(read(source.with_suffix(".json")), keys.read("config", path)))


@pytest.mark.parametrize("kind", KINDS)
def test_every_choice_and_bound_is_accepted(release, kind, tmp_path):
    faults = []
    for number, line in enumerate((release / f"toml/{kind}-lines.txt").read_text().splitlines()):
        path = tmp_path / f"{number}.toml"
        path.write_text(line)
        try:
            faults += differences(tomllib.loads(line), keys.read(kind, path))
        except UserError as error:
            faults.append(f"`{line}` is refused: {error}")
    assert_none(faults)
