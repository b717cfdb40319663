"""The shipped package and unit, under real systemd in a QEMU guest."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from noroshi.wire.dissect import dissect
from noroshi.wire.radiotap import from_radiotap
from noroshi_tools.hwsim.command import VMRUN
from support.daemon import noroshi
from support.guest import Observations, guest_environment
from support.needs import ROOT, tool


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    environment, out = (
        guest_environment(VMRUN_SYSTEMD="1", VMRUN_MEM="1536"),
        tmp_path_factory.mktemp("service"),
    )
    for name in ("systemd-analyze", "dbus-daemon", "dpkg-deb", "/usr/bin/python3"):
        tool(name)
    subprocess.run([ROOT / "systemd/debian/build", sys.executable, out], check=True, capture_output=True)
    assert noroshi("pki", "init", out / "pilot", "--tickets", 2).returncode == 0
    script = shlex.join([sys.executable, str(Path(__file__).with_name("service_script.py"))])
    return Observations(
        out, subprocess.run(["bash", VMRUN, out, script], env=environment, capture_output=True, text=True)
    )


def assert_sends_cams_as_before(guest, step):
    message = dissect(from_radiotap(bytes.fromhex(guest[step]["frame"]))).message
    assert (message.type, message.station_id) == ("cam", guest["install"]["station_id"])


def test_the_unit_becomes_ready_sends_cams_and_feeds_its_watchdog(guest):
    assert_sends_cams_as_before(guest, "install")
    assert "systemctl enable --now noroshi" in guest["install"]["said"]
    assert guest["install"]["later"] == ["0", "On the air; 0 stations known"]
    assert guest["install"]["ipv6_off"] == "1"


def test_it_runs_unprivileged_with_two_capabilities(guest):
    process = guest["install"]["process"]
    assert "0" not in process["Uid"].split()
    assert {int(process[name], 16) for name in ("CapEff", "CapBnd")} == {1 << 12 | 1 << 13}


def test_systemd_scores_it_3_or_lower(guest):
    assert float(re.search(r": (\d+\.\d)", guest["install"]["security"])[1]) <= 3.0


@pytest.mark.parametrize(("step", "restarts", "result"), [("kill", "1", "signal"), ("hang", "2", "watchdog")])
def test_it_comes_back(guest, step, restarts, result):
    assert_sends_cams_as_before(guest, step)
    assert guest[step]["restarts"] == restarts
    assert f"Failed with result '{result}'" in guest["remove"]["journal"]


def test_upgrading_keeps_config_and_state(guest):
    assert_sends_cams_as_before(guest, "upgrade")
    assert guest["upgrade"]["same_config"]


def test_it_signs_with_keys_installed_as_the_manual_says(guest):
    assert (
        dissect(from_radiotap(bytes.fromhex(guest["sign"]["frame"]))).packet.envelope.signer == "certificate"
    )


def test_removing_it_frees_the_card_and_keeps_the_users_files(guest):
    assert "nrs-wlan0" not in guest["remove"]["interfaces"]
    assert guest["remove"]["kept"] == [True, True]
