"""The only internal names that these tests use. When one moves, mend it here."""

import msgspec
import typer.main

from noroshi_tools.cli.app import app
from noroshi_tools.sim.scenario import Scenario, load_scenario

try:
    from noroshi_platform.config.file import load_settings
    from noroshi_platform.config.settings import Settings
except ModuleNotFoundError:  # So that the tests also run on dde6c53 itself.
    from noroshi_platform.config_file import load_settings
    from noroshi_platform.settings import Settings

# The type of each kind of TOML file, from which the recorder lists its keys.
FILE_TYPES = {"config": Settings, "scenario": Scenario}


def read_file(kind, path):
    """Return what a "config" or a "scenario" file sets, with all defaults, as plain values under its keys."""
    load = {"config": load_settings, "scenario": load_scenario}[kind]
    return msgspec.json.decode(msgspec.json.encode(load(path)))


def root_command():
    """Return the `noroshi` command as a Click group."""
    return typer.main.get_command(app)
