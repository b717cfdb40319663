"""Whether a card can be used, and what to do if not. Nothing here changes anything, so `doctor` shares it."""

from noroshi_platform.config.settings import OcbConfig
from noroshi_platform.errors import UserError
from noroshi_platform.radios.ocb.netlink import TYPE_OCB, Abilities, Interface, Netlink
from noroshi_platform.system.privileges import missing_capabilities

MONITOR_PREFIX = "nrs-"
# The European and American ITS channels, in MHz.
_ITS_CHANNELS = range(5860, 5921, 10)
_FORBIDDING = {
    "DISABLED": "is disabled",
    "NO_IR": "may only be listened on (no-IR)",
    "RADAR": "needs radar detection, which OCB lacks,",
}


class CardError(UserError):
    """Why the card cannot be used, and what to do."""


async def find_card(netlink: Netlink, name: str) -> Interface:
    """Return the wireless interface of that name. Raises CardError if it is missing or in use."""
    try:
        await netlink.open()
        cards = [card for card in await netlink.interfaces() if not card.name.startswith(MONITOR_PREFIX)]
    except OSError:
        cards = []
    card = next((card for card in cards if card.name == name), None)
    if card is None:
        others = f"name one of {', '.join(sorted(card.name for card in cards))}" if cards else ""
        advice = others or "plug it in and load its driver, or try noroshi hwsim"
        raise CardError(f"there is no wireless card {name}; {advice}")
    if card.type != TYPE_OCB and card.ssid:
        raise CardError(
            f"{name} is in use on a Wi-Fi network; disconnect it, and have NetworkManager ignore it"
        )
    return card


def check_privileges() -> None:
    """Raise CardError unless this process may configure a card and open raw sockets."""
    if missing := missing_capabilities("CAP_NET_ADMIN", "CAP_NET_RAW"):
        raise CardError(
            f"this process lacks {' and '.join(missing)}; run it as root or as the systemd service"
        )


def check_modes(abilities: Abilities, config: OcbConfig) -> None:
    """Raise CardError unless the driver has OCB mode, and monitor mode if frames are injected."""
    if "ocb" not in abilities.modes:
        raise CardError("its driver has no OCB mode; use an ath9k card")
    if config.mode == "inject" and "monitor" not in abilities.modes:
        raise CardError('its driver has no monitor mode; set mode = "plain" under [ocb]')


def _obstacle(abilities: Abilities, frequency: int, width: int) -> str | None:
    """Return in words why the channel may not be used, or None if it may."""
    flags = abilities.channels[frequency].flags
    if f"NO_{width}MHZ" in flags and "DISABLED" not in flags:
        return f"may not be {width} MHz wide"
    return next((words for flag, words in _FORBIDDING.items() if flag in flags), None)


async def check_channel(netlink: Netlink, abilities: Abilities, config: OcbConfig) -> float:
    """Return the power to use, in dBm. Raises CardError if the channel is not allowed.

    The kernel would swallow frames on a forbidden channel without a word.
    """
    frequency = config.frequency
    if frequency not in abilities.channels:
        raise CardError(
            f"its driver does not list {frequency} MHz; choose another ocb.frequency"
            " (ath9k needs the 802.11p patches for 5.9 GHz)"
        )
    if obstacle := _obstacle(abilities, frequency, config.width):
        known = (each for each in _ITS_CHANNELS if each in abilities.channels)
        allowed = [str(each) for each in known if not _obstacle(abilities, each, config.width)]
        choose = (
            f"set ocb.frequency to {' or '.join(allowed)}" if allowed else "set your country with iw reg set"
        )
        raise CardError(
            f"{frequency} MHz {obstacle} in the regulatory domain (country {await netlink.country()});"
            f" {choose}, or install a regulatory database that matches your licence"
        )
    limit = abilities.channels[frequency].max_power
    # The limit is for 20 MHz, and the kernel allows half of it on half the width.
    return config.power if limit is None else min(config.power, limit - 3 * (config.width == 10))
