"""Loopback ports for programs that must be told theirs before they start."""

import socket
from pathlib import Path

_LOWEST = 20_000
_claims = []


def reserved_port():
    """Return a TCP and UDP port that nothing else will take while this process lives.

    It lies outside the range from which the kernel picks, and other test processes see the claim on it.
    Where a program can bind port 0 and say what it got, prefer that.
    """
    first, last = map(int, Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split())
    for port in (*range(_LOWEST, first), *range(last + 1, 65_536), *range(1024, min(first, _LOWEST))):
        claim = socket.socket(socket.AF_UNIX)
        try:
            # An abstract name has one owner, and leaves no file behind.
            claim.bind(f"\0noroshi-test-port-{port}")
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(type=kind) as trial:
                    trial.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return port
    raise OSError(f"no port outside the kernel's range of {first} to {last} is free")
