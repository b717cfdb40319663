"""The few nl80211 and rtnetlink requests that an OCB radio needs. Failures are raised as OSError."""

import errno
import socket
import struct
from collections.abc import Awaitable, Iterable
from typing import Any, NamedTuple

from pyroute2 import AsyncIPRoute, NetlinkError
from pyroute2.iwutil import AsyncIW
from pyroute2.netlink import NLM_F_ACK, NLM_F_DUMP, NLM_F_REQUEST
from pyroute2.netlink.nl80211 import nl80211cmd

# nl80211's codes for types of interface.
TYPE_MONITOR = 6
TYPE_OCB = 11
WIDTH_CODES = {10: 7, 20: 0}

# nl80211's commands, and its code for a fixed power.
_GET_WIPHY = 1
_SET_WIPHY = 2
_GET_INTERFACE = 5
_SET_INTERFACE = 6
_NEW_INTERFACE = 7
_DEL_INTERFACE = 8
_GET_REG = 31
_GET_SURVEY = 50
_SET_MCAST_RATE = 92
_JOIN_OCB = 108
_POWER_FIXED = 2


class Interface(NamedTuple):
    """A wireless interface, as nl80211 describes it."""

    name: str
    number: int
    phy: int
    type: int
    mac: bytes
    frequency: int | None
    ssid: str | None
    power: int | None  # in hundredths of a dBm


class ChannelRules(NamedTuple):
    """What the regulatory domain allows on one channel. The power is in dBm."""

    flags: frozenset[str]  # of DISABLED, NO_IR, RADAR, NO_10MHZ, NO_20MHZ
    max_power: float | None


class Abilities(NamedTuple):
    """A card's interface modes, and its channels by their frequency in MHz."""

    modes: frozenset[str]
    channels: dict[int, ChannelRules]


class Survey(NamedTuple):
    """A channel's total and busy time, in milliseconds since the driver began to count."""

    total: int
    busy: int


class Netlink:
    """The netlink sockets. pyroute2 wraps only some commands, so all are built here in the one way."""

    def __init__(self) -> None:
        self._wireless = AsyncIW()
        self._rtnetlink = AsyncIPRoute()

    async def open(self) -> None:
        """Connect to nl80211."""
        try:
            await self._wireless.setup_endpoint()
        except NetlinkError:
            raise OSError(errno.ENODEV, "this kernel has no wireless support") from None

    def close(self) -> None:
        """Close both sockets."""
        self._wireless.close()
        self._rtnetlink.close()

    async def _ask(self, command: int, dump: bool = False, **attributes: object) -> list[Any]:
        message = nl80211cmd()
        message["cmd"] = command
        message["attrs"] = [[f"NL80211_ATTR_{name.upper()}", value] for name, value in attributes.items()]
        flags = NLM_F_REQUEST | (NLM_F_DUMP if dump else NLM_F_ACK)

        async def replies() -> list[Any]:
            return [
                each async for each in await self._wireless.nlm_request(message, self._wireless.prid, flags)
            ]

        return list(await _translated(replies()))

    async def interfaces(self) -> list[Interface]:
        """Return every wireless interface that has a name."""
        replies = await self._ask(_GET_INTERFACE, dump=True)
        return [_interface(reply) for reply in replies if reply.get_attr("NL80211_ATTR_IFNAME")]

    async def interface(self, name: str) -> Interface:
        """Return the wireless interface of that name."""
        try:
            number = socket.if_nametoindex(name)
        except OSError:
            raise OSError(errno.ENODEV, "") from None
        return _interface((await self._ask(_GET_INTERFACE, ifindex=number))[0])

    async def abilities(self, phy: int) -> Abilities:
        """Return the modes and channels of a card, by its wiphy index."""
        modes: set[str] = set()
        channels = {}
        # Without splitting, the kernel leaves out whatever does not fit one message.
        for reply in await self._ask(_GET_WIPHY, dump=True, wiphy=phy, split_wiphy_dump=b""):
            modes.update(reply.get_attr("NL80211_ATTR_SUPPORTED_IFTYPES") or ())
            for band in reply.get_attr("NL80211_ATTR_WIPHY_BANDS") or ():
                for channel in band.get_attr("NL80211_BAND_ATTR_FREQS") or ():
                    values = {
                        name.removeprefix("NL80211_FREQUENCY_ATTR_"): value
                        for name, value in channel["attrs"]
                    }
                    power = values.get("MAX_TX_POWER")
                    channels[values["FREQ"]] = ChannelRules(frozenset(values), power and power / 100)
        return Abilities(frozenset(modes), channels)

    async def country(self) -> str:
        """Return the two-letter code of the regulatory domain."""
        return str((await self._ask(_GET_REG))[0].get_attr("NL80211_ATTR_REG_ALPHA2"))

    async def survey(self, number: int, frequency: int) -> Survey | None:
        """Return the counters of the channel at `frequency` MHz, or None if the driver keeps none."""
        return read_survey(await self._ask(_GET_SURVEY, dump=True, ifindex=number), frequency)

    async def set_type(self, number: int, kind: int) -> None:
        """Set an interface's type, such as `TYPE_OCB`."""
        await self._ask(_SET_INTERFACE, ifindex=number, iftype=kind)

    async def add_monitor(self, beside: int, name: str) -> int:
        """Add a monitor interface on the same card as `beside`, and return its index."""
        replies = await self._ask(_NEW_INTERFACE, ifindex=beside, ifname=name, iftype=TYPE_MONITOR)
        return _interface(replies[0]).number

    async def delete(self, number: int) -> None:
        """Remove an interface."""
        await self._ask(_DEL_INTERFACE, ifindex=number)

    async def join(self, number: int, frequency: int, width: int) -> None:
        """Join an OCB channel of that frequency and width, in MHz."""
        await self._ask(_JOIN_OCB, ifindex=number, wiphy_freq=frequency, channel_width=WIDTH_CODES[width])

    async def set_power(self, number: int, dbm: float) -> None:
        """Fix the transmit power."""
        level = round(dbm * 100)
        await self._ask(
            _SET_WIPHY, ifindex=number, wiphy_tx_power_setting=_POWER_FIXED, wiphy_tx_power_level=level
        )

    async def set_broadcast_rate(self, number: int, megabits: float) -> None:
        """Set the data rate of multicast and broadcast frames."""
        await self._ask(_SET_MCAST_RATE, ifindex=number, mcast_rate=struct.pack("I", round(megabits * 10)))

    async def set_up(self, number: int, up: bool) -> None:
        """Bring an interface up or down."""
        await _translated(self._rtnetlink.link("set", index=number, state="up" if up else "down"))

    async def set_address(self, number: int, mac: bytes) -> None:
        """Set an interface's MAC address."""
        await _translated(self._rtnetlink.link("set", index=number, address=mac.hex(":")))


async def _translated(request: Awaitable[Any]) -> Any:
    """Await a request, and raise its NetlinkError as OSError."""
    try:
        return await request
    except NetlinkError as error:
        raise OSError(error.code, "") from None


def _interface(reply: Any) -> Interface:
    def attribute(name: str) -> Any:
        return reply.get_attr(f"NL80211_ATTR_{name}")

    return Interface(
        name=attribute("IFNAME"),
        number=attribute("IFINDEX"),
        phy=attribute("WIPHY"),
        type=attribute("IFTYPE"),
        mac=bytes.fromhex(attribute("MAC").replace(":", "")),
        frequency=attribute("WIPHY_FREQ"),
        ssid=attribute("SSID"),
        power=attribute("WIPHY_TX_POWER_LEVEL"),
    )


def read_survey(replies: Iterable[Any], frequency: int) -> Survey | None:
    """Return one channel's counters from the kernel's replies, or None if they are not there."""
    for reply in replies:
        info = reply.get_attr("NL80211_ATTR_SURVEY_INFO")
        if info is not None and info.get_attr("NL80211_SURVEY_INFO_FREQUENCY") == frequency:
            total, busy = (info.get_attr(f"NL80211_SURVEY_INFO_{name}") for name in ("TIME", "TIME_BUSY"))
            return None if total is None or busy is None else Survey(total, busy)
    return None


def busy_ratio(earlier: Survey | None, later: Survey | None) -> float | None:
    """Return the share of the time between two surveys for which the channel was busy.

    None unless the counters ran on. They start again when the card is reset.
    """
    if earlier is None or later is None or later.total <= earlier.total or later.busy < earlier.busy:
        return None
    return (later.busy - earlier.busy) / (later.total - earlier.total)
