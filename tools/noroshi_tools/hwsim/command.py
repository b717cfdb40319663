"""Runs a plan on this machine or in a QEMU guest, and prints its summary."""

import contextlib
import json
import os
import platform
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import msgspec

from noroshi_platform.config.file import load_settings
from noroshi_platform.errors import UserError, cause
from noroshi_tools.hwsim import kernel
from noroshi_tools.hwsim.plan import Plan
from noroshi_tools.hwsim.stations import SUMMARY, run_here

VMRUN = Path(__file__).with_name("vmrun")
_GUEST_TOOLS = {
    "qemu-system-x86_64": "qemu-system-x86",
    "busybox": "busybox-static",
    "cpio": "cpio",
    "depmod": "kmod",
    "xz": "xz-utils",
}
_MEGABYTES = 768  # of the guest's memory, before its stations
_MEGABYTES_EACH = 128  # for each station


def run_hwsim(plan: Plan, out: Path | None, force_qemu: bool, as_json: bool) -> int:
    """Run a plan, in QEMU if this machine cannot, and return the exit status."""
    plan.pairs()  # refuses a bad topology before anything starts
    settings = load_settings(Path(plan.config) if plan.config else None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="noroshi-hwsim-") as scratch:
        folder = (out or Path(scratch)).resolve()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for earlier in (SUMMARY, "air.pcap"):
                (folder / earlier).unlink(missing_ok=True)
        except OSError as error:
            raise UserError(f"cannot write in {folder}: {cause(error)}; choose another --out") from None
        status = 0
        with contextlib.suppress(KeyboardInterrupt):
            here = not force_qemu and kernel.is_usable() and kernel.opens_channel(settings.ocb)
            status = run_here(plan, folder) if here else _run_in_guest(plan, folder)
        if (folder / SUMMARY).exists():
            _print_summary(json.loads((folder / SUMMARY).read_text()), as_json)
    return status


def _run_in_guest(plan: Plan, out: Path) -> int:
    if platform.machine() != "x86_64" or not kernel.find_tool("apt-get"):
        raise UserError(
            "the QEMU guest needs Debian on x86-64; elsewhere run as root, with mac80211_hwsim free"
        )
    if missing := [package for tool, package in _GUEST_TOOLS.items() if not kernel.find_tool(tool)]:
        raise UserError(f"the QEMU guest needs: apt-get install {' '.join(missing)} wireless-regdb")
    print("Starting a QEMU guest. Each station takes about 20 s to start there.", file=sys.stderr)
    inside = [sys.executable, "-m", "noroshi_tools.hwsim", str(out), msgspec.json.encode(plan).decode()]
    search = shlex.quote(f"{Path(sys.argv[0]).absolute().parent}:{Path(sys.executable).parent}")
    library = f"PYTHONPATH={shlex.quote(os.environ.get('PYTHONPATH', ''))}"
    environment = {"VMRUN_TIMEOUT": "0", "VMRUN_MEM": str(_MEGABYTES + _MEGABYTES_EACH * plan.radios)}
    environment["VMRUN_CPUS"] = str(min(plan.radios, os.cpu_count() or 1))
    command = ["bash", str(VMRUN), str(out), f"{library} PATH={search}:$PATH exec {shlex.join(inside)}"]
    with subprocess.Popen(command, env=environment | os.environ, stdout=sys.stderr, process_group=0) as guest:
        try:
            status = guest.wait()
            return status if status in (0, 2) else 1
        finally:
            if guest.poll() is None:
                os.killpg(guest.pid, signal.SIGTERM)


def _print_summary(summary: dict[str, list[dict[str, object]]], as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary))
        return
    for row in summary["stations"]:
        line = "Station {station_id} on {interface} ({state}): {frames_sent} sent, {frames_received} received"
        print(f"{line.format_map(row)}; hears {row['hears'] or 'nobody'}")
