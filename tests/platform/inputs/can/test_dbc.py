import asyncio
import struct

import can
import pytest
from msgspec.structs import replace

from noroshi_platform.config.file import load_settings
from noroshi_platform.config.settings import CanSignalConfig
from noroshi_platform.errors import UserError
from noroshi_platform.inputs.can.can_bus import CanBus
from noroshi_platform.inputs.can.dbc import SignalMap
from support.needs import ROOT

CONFIG = load_settings(ROOT / "tests/support/can.toml").can
DBC = (ROOT / "tests/support/car.dbc").read_text(encoding="utf-8")
BODY = 0x18FEF100


def chassis(speed=5400, acceleration=-350, yaw=100):
    return struct.pack("<Hh", speed, acceleration) + struct.pack(">h", yaw) + bytes(2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_values_come_in_si_units_however_the_file_was_saved(tmp_path, encoding):
    (tmp_path / "car.dbc").write_bytes(DBC.replace("\n", "\r\n").encode(encoding))
    values = SignalMap(replace(CONFIG, dbc=str(tmp_path / "car.dbc"))).read(256, False, chassis())
    assert values == pytest.approx({"speed": 15, "acceleration": -3.5, "yaw_rate": -5.7296}, abs=1e-4)


@pytest.mark.parametrize(("raw", "speed"), [(0, 0), (29_999, None), (65_535, None)])
def test_an_error_code_is_no_speed(raw, speed):
    assert SignalMap(CONFIG).read(256, False, chassis(speed=raw))["speed"] == speed


def test_switches_multiplexing_and_frames_that_say_nothing():
    signals = SignalMap(CONFIG)
    assert [signals.read(BODY, True, bytes([raw, 0]))["left_turn"] for raw in (0, 1, 2, 3, 7)] == [
        0,
        1,
        0,
        1,
        0,
    ]
    assert signals.read(512, False, b"\1\1") == {"airbag": True}
    for identifier, extended, data in (
        (512, False, b"\2\1"),
        (512, False, b"\x09\1"),
        (256, True, chassis()),
        (256, False, b"\1"),
    ):
        assert signals.read(identifier, extended, data) == {}


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ({"name": "speed", "signal": "VehicleSped"}, "did you mean 'VehicleSpeed'"),
        ({"name": "speed", "signal": "Counter"}, "Chassis.Counter or Body.Counter"),
        ({"name": "speed", "signal": "Chassis.Counter"}, "give its scale to m/s"),
        ({"name": "siren", "signal": "Indicator", "on": ("9",)}, "too few"),
        ({"name": "airbag", "signal": "Indicator"}, "values that mean on"),
        ({"name": "left_turn", "signal": "Indicator", "on": ("Lef",)}, "did you mean 'left'"),
    ],
)
def test_a_mapping_that_does_not_fit_the_file_is_refused(signal, words):
    with pytest.raises(UserError, match=words):
        SignalMap(replace(CONFIG, signals=(CanSignalConfig(**signal),)))


def test_what_is_no_dbc_file_or_interface_is_refused(tmp_path):
    (tmp_path / "car.dbc").write_text(DBC.replace("0|16@1+", "zero"))
    with pytest.raises(UserError, match="line 10"):
        SignalMap(replace(CONFIG, dbc=str(tmp_path / "car.dbc")))
    with pytest.raises(UserError, match="did you mean 'socketcan'"):
        CanBus(replace(CONFIG, interface="socket_can"))


def test_an_adapter_with_no_file_descriptor_is_read():
    async def scenario():
        reports = asyncio.Queue()
        task = asyncio.create_task(CanBus(replace(CONFIG, interface="virtual")).run(reports.put_nowait))
        with can.Bus("vcan0", "virtual") as bus:
            bus.send_periodic(can.Message(arbitration_id=BODY, data=b"\x09\0"), 0.02)
            values = await asyncio.wait_for(reports.get(), 20)
        task.cancel()
        return values

    assert asyncio.run(scenario()) == {"left_turn": True, "siren": True}


def test_a_named_value_is_unavailable_wherever_an_offset_puts_it(tmp_path):
    shifted = (
        DBC.replace("16|16@1- (0.01,0)", "16|16@1+ (0.1,-12.7)")
        + 'VAL_ 256 LongAccel 0 "Init" 127 "Zero" ;\n'
    )
    (tmp_path / "car.dbc").write_text(shifted, encoding="utf-8")
    signals = SignalMap(replace(CONFIG, dbc=str(tmp_path / "car.dbc")))
    values = [signals.read(256, False, chassis(acceleration=raw))["acceleration"] for raw in (0, 127, 137)]
    assert values == [None, pytest.approx(0), pytest.approx(1)]
