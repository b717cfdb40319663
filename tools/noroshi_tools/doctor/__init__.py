"""`noroshi doctor`: what would keep a station off the air, and how to fix it."""

import asyncio
import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noroshi_platform.api.server import Api
from noroshi_platform.config_file import load_settings, naming_lines
from noroshi_platform.daemon import make_can_bus
from noroshi_platform.errors import UserError, blaming, printable
from noroshi_platform.osm import load_map
from noroshi_platform.position import make_position_source
from noroshi_platform.radios import make_radios
from noroshi_platform.settings import Settings
from noroshi_tools.doctor.finding import Finding, from_error
from noroshi_tools.doctor.position import check_position_and_clock
from noroshi_tools.doctor.radios import check_radio

SERVICE_CONFIG = Path("/etc/noroshi/station.toml")
_NO_CERTIFICATES = Finding(
    "certificates",
    "warning",
    "none: this version neither signs nor verifies, so production cars ignore what it sends",
)


def run_doctor(config: Path | None, flags: dict[str, Any], as_json: bool) -> int:
    """The exit status: 2 if the config is at fault, 1 if anything else is."""
    logging.disable()
    if config is None and os.access(SERVICE_CONFIG, os.F_OK):
        config = SERVICE_CONFIG
    findings = asyncio.run(_examine(config, flags))
    failed = {finding.check for finding in findings if finding.state == "failed"}
    if as_json:
        print(json.dumps({"ok": not failed, "checks": [finding._asdict() for finding in findings]}))
    for finding in () if as_json else findings:
        state = "FAILED" if finding.state == "failed" else finding.state
        print(printable(f"{state:8} {finding.check:13} {finding.detail}"))
        if finding.fix:
            print(printable(f"{'':22} Fix: {finding.fix}"))
    return 2 if "config" in failed else int(bool(failed))


async def _examine(config: Path | None, flags: dict[str, Any]) -> list[Finding]:
    try:
        settings = load_settings(config, flags)
    except UserError as error:
        return [from_error("config", error)]
    faults: list[Finding] = []

    def made(setting: str, make: Any) -> Any:
        try:
            with naming_lines(config, flags), blaming(setting):
                return make()
        except UserError as error:
            faults.append(from_error("config", error))
            return None

    radios = made("radio", lambda: make_radios(settings))
    source = made("position", lambda: make_position_source(settings.position))
    bus = made("can", lambda: make_can_bus(settings))
    made("listen", lambda: Api(settings.listen, settings.api.token))
    made("map", lambda: settings.map and load_map(Path(settings.map)))
    findings = faults or [Finding("config", "ok", f"{config} is valid" if config else "the flags are valid")]
    findings += _check_folders(settings)
    for radio in radios or ():
        findings += await check_radio(radio, settings)
    if source is not None:
        findings += await check_position_and_clock(source, settings)
    if bus is not None:
        problem = bus.probe()
        advice = "bring it up, as with: ip link set can0 up type can bitrate 500000 listen-only on"
        ok = Finding("can", "ok", f"{bus.name} can be read")
        findings.append(Finding("can", "failed", f"{bus.name}: {problem}", advice) if problem else ok)
    return [*findings, _NO_CERTIFICATES]


def _check_folders(settings: Settings) -> Iterator[Finding]:
    folders = [Path(settings.record).parent] if settings.record else []
    if settings.state_dir:
        path = Path(settings.state_dir).absolute()
        folders.append(next(each for each in (path, *path.parents) if os.access(each, os.F_OK)))
    for folder in folders:
        if not os.access(folder, os.W_OK | os.X_OK):
            yield Finding(
                "files", "warning", f"this user cannot write in {folder}", "make sure that the station can"
            )
