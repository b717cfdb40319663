"""Checks each radio without changing it, so that it is safe beside a running station."""

import socket
from collections.abc import AsyncIterator
from pathlib import Path
from typing import cast

from noroshi_platform.config.settings import OcbConfig, Settings
from noroshi_platform.errors import UserError, cause
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.packet_socket import require_carrier
from noroshi_platform.radios.schemes import split_spec
from noroshi_platform.radios.t109.adapter import AdapterRadio
from noroshi_platform.system.privileges import missing_capabilities
from noroshi_tools.doctor.finding import Finding, from_error

_ADAPTER_PATIENCE = 2.0  # seconds
# A 100-octet message with its framing, ten times a second.
_ENOUGH_BAUD = 921_600  # baud
_BAUD_PER_VEHICLE = 11_700  # baud for each vehicle heard


async def check_radio(radio: Radio, settings: Settings) -> list[Finding]:
    """Examine a radio as its row in the table of schemes says, and then the privileges that it needs."""
    scheme, argument = split_spec(radio.name)
    match scheme.doctor_check if scheme else "open":
        case "card":
            findings = [finding async for finding in _check_card(argument, settings.ocb)]
        case "interface":
            findings = [_check_interface(argument)]
        case "adapter":
            findings = [await _check_adapter(cast(AdapterRadio, radio), settings.t109.baud)]
        case "open":
            findings = [await _check_opening(radio)]
    if scheme and scheme.privileges:
        findings.append(_check_privileges(*scheme.privileges))
    return findings


async def _check_opening(radio: Radio) -> Finding:
    try:
        await radio.open()
    except UserError as error:
        # A running station holds its own port.
        return from_error("radio", error, "warning" if "in use" in str(error) else "failed")
    finally:
        await radio.close()
    return Finding("radio", "ok", f"{radio.name} can be opened")


async def _check_adapter(radio: AdapterRadio, baud: int) -> Finding:
    try:
        status = await radio.probe(_ADAPTER_PATIENCE)
    except OSError as error:
        refusal = UserError(f"{radio.name}: {cause(error)}")
        return from_error("radio", refusal, "warning" if "in use" in str(error) else "failed")
    finally:
        await radio.close()
    if status is None:
        fix = "check the device and t109.baud; a vendor's own unit needs a bridge"
        return Finding("radio", "failed", f"{radio.name} does not answer at {baud} baud", fix)
    if baud < _ENOUGH_BAUD:
        detail = (
            f"{radio.name} answers, but {baud} baud carries only about {baud // _BAUD_PER_VEHICLE} vehicles"
        )
        return Finding("radio", "warning", detail, f"set t109.baud to {_ENOUGH_BAUD} or more")
    return Finding("radio", "ok", f"{radio.name} answers at {baud} baud")


def _check_privileges(*needed: str) -> Finding:
    if missing := missing_capabilities(*needed):
        detail = f"this user lacks {' and '.join(missing)}"
        return Finding("privileges", "warning", detail, "run the station as root or as the systemd service")
    return Finding("privileges", "ok", f"this user has {' and '.join(needed)}")


def _check_interface(name: str) -> Finding:
    names = [each for _, each in socket.if_nameindex()]
    if name not in names:
        return Finding("radio", "failed", f"there is no interface {name}", f"name one of {', '.join(names)}")
    try:
        with socket.socket(socket.AF_UNIX) as sock:
            require_carrier(sock, name)
    except OSError as error:
        return from_error("radio", UserError(f"{name}: {cause(error)}"))
    return Finding("radio", "ok", f"{name} is up")


async def _check_card(name: str, config: OcbConfig) -> AsyncIterator[Finding]:
    from noroshi_platform.radios.ocb import checks
    from noroshi_platform.radios.ocb.netlink import Netlink

    netlink = Netlink()
    check = "radio"
    try:
        card = await checks.find_card(netlink, name)
        abilities = await netlink.abilities(card.phy)
        checks.check_modes(abilities, config)
        yield _check_switches(name) or Finding(check, "ok", f"{name} has OCB mode")
        if config.mode == "plain":
            detail = "in plain mode all broadcasts are best effort, and new senders' first frames are lost"
            yield Finding(check, "warning", detail, 'use mode = "inject" if the driver can')
        check = "regulatory"
        power = await checks.check_channel(netlink, abilities, config)
        allowed = f"{config.frequency} MHz is allowed in country {await netlink.country()}"
        if power < config.power:
            yield Finding(
                check, "warning", f"{allowed}, at {power:g} dBm at most", f"set ocb.power to {power:g}"
            )
        else:
            yield Finding(check, "ok", allowed)
    except UserError as error:
        yield from_error(check, error)
    except OSError as error:
        yield Finding(check, "failed", f"cannot ask {name}: {cause(error)}", "see dmesg")
    finally:
        netlink.close()


def _check_switches(name: str) -> Finding | None:
    """Return a failure if rfkill has switched the card off."""
    for switch in Path("/sys/class/net", name, "phy80211").glob("rfkill*"):
        for kind, fix in (("hard", "turn its switch on"), ("soft", "run: rfkill unblock wifi")):
            if (switch / kind).read_text().strip() == "1":
                return Finding("radio", "failed", f"{name} is switched off (rfkill)", fix)
    return None
