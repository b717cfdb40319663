"""A radio that exists only as a driver and a row of the table of schemes."""

import asyncio

import pytest

from noroshi_platform.config.file import load_settings
from noroshi_platform.config.settings import Settings
from noroshi_platform.errors import UserError
from noroshi_platform.radios import make_radio, schemes
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.schemes import Scheme
from noroshi_tools.doctor.radios import check_radio


class ToyRadio(Radio):
    def __init__(self, device, settings):
        super().__init__(f"toy:{device}")

    async def open(self):
        pass

    async def close(self):
        pass

    def _transmit(self, frame, priority):
        pass


@pytest.fixture(autouse=True)
def row(monkeypatch):
    toy = Scheme(prefix="toy", argument="DEVICE", make=ToyRadio, is_path=True, privileges=("CAP_NET_RAW",))
    monkeypatch.setattr(schemes, "SCHEMES", [*schemes.SCHEMES, toy])


def test_the_row_makes_the_radio_whatever_the_case_and_spaces():
    assert make_radio(" Toy : /dev/a:b ", Settings()).name == "toy:/dev/a:b"


def test_a_refusal_lists_the_row():
    with pytest.raises(UserError, match=r"use ocb:IFACE, t109:DEVICE, .*, virtual:NAME or toy:DEVICE$"):
        make_radio("wifi:wlan0", Settings())


def test_only_a_path_starts_from_the_config_file(tmp_path):
    path = tmp_path / "station.toml"
    path.write_text('radio = ["toy:line", "virtual:line"]\n')
    assert load_settings(path).radio == (f"toy:{tmp_path}/line", "virtual:line")


def test_the_doctor_opens_the_radio_and_asks_for_its_privileges():
    async def examine():
        return await check_radio(make_radio("toy:a", Settings()), Settings())

    opening, privileges = asyncio.run(examine())
    assert (opening.state, opening.detail) == ("ok", "toy:a can be opened")
    assert "CAP_NET_RAW" in privileges.detail
