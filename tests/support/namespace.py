import ctypes
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.needs import tool

CLONE_NEWNET = 0x40000000


def ip(*commands):
    for command in commands:
        subprocess.run([tool("ip"), *command.split()], check=True)


@contextmanager
def network_namespace():
    """Moves this thread. The namespace goes when its last process does, so nothing is left behind."""
    tool("ip")
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as home:
        if libc.unshare(CLONE_NEWNET):
            pytest.skip(f"making a network namespace needs root ({os.strerror(ctypes.get_errno())})")
        try:
            ip("link set lo up")
            yield
        finally:
            assert libc.setns(home.fileno(), CLONE_NEWNET) == 0
