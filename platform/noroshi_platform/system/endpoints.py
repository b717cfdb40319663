"""HOST:PORT as users type it."""

import ipaddress
import re
from typing import NamedTuple

from noroshi_platform.errors import UserError

DEFAULT_API = "127.0.0.1:8947"


class Endpoint(NamedTuple):
    """A host's name or IP address, and a TCP or UDP port."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_off(listen: str) -> bool:
    """Return whether a `listen` setting says not to listen at all."""
    return listen.lower() == "off"


def is_loopback(host: str) -> bool:
    """Return whether a host is a loopback address or "localhost", without resolving it."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def parse_endpoint(text: str, what: str, default_port: int | None = None) -> Endpoint:
    """Parse HOST:PORT or [IPv6]:PORT. Raises UserError, which names the setting as `what`."""
    pattern = r"(?:\[([0-9A-Fa-f:.]+(?:%[\w.-]+)?)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63}))(?::(\d{1,5}))?"
    match = re.fullmatch(pattern, text.strip(), re.ASCII)
    port = int(match[3]) if match and match[3] else default_port
    if match is None or port is None or port > 65_535:
        raise UserError(f"{what}: {text!r} is not HOST:PORT, such as 127.0.0.1:4000 or [::1]:4000")
    return Endpoint(match[1] or match[2], port)
