"""Which Linux capabilities this process has."""

import re
from pathlib import Path

# Their bit numbers in CapEff.
_BITS = {"CAP_NET_ADMIN": 12, "CAP_NET_RAW": 13}


def missing_capabilities(*names: str) -> list[str]:
    """Return those of the named capabilities that are not in this process's effective set."""
    match = re.search(
        r"^CapEff:\s*(\w+)", Path("/proc/self/status").read_text(errors="replace"), re.MULTILINE
    )
    effective = int(match[1], 16) if match else 0
    return [name for name in names if not effective >> _BITS[name] & 1]
