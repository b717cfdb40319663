"""Makes the adapters and their device files, runs them, and prints their counts."""

import asyncio
import contextlib
import fcntl
import json
import math
import os
import sys
from pathlib import Path
from random import Random

from noroshi.geo import distance
from noroshi_platform.daemon.stopping import stop_signal, until_stopped
from noroshi_platform.errors import UserError, cause, printable
from noroshi_tools.t109_emulator.adapter import Adapter
from noroshi_tools.t109_emulator.channel import EmulatedChannel, Transceiver
from noroshi_tools.topology import parse_topology

MAX_ADAPTERS = 64  # on one channel


async def run_emulator(
    count: int, topology: str, reach: float | None, folder: Path, seconds: float | None, as_json: bool
) -> None:
    """Serve `count` adapters as `folder`/1 and so on, for `seconds` or until stopped.

    With a `reach`, in metres, two hear each other only if the positions that they sent are that near.
    """
    pairs = set(parse_topology(topology, count))
    adapters: list[Adapter] = []

    def hears(one: Transceiver, other: Transceiver) -> bool:
        low, high = sorted((one.number, other.number))
        here = adapters[low - 1].position
        there = adapters[high - 1].position
        in_reach = reach is None or (
            here is not None and there is not None and distance(here, there) <= reach
        )
        return in_reach and (low, high) in pairs

    channel = EmulatedChannel(asyncio.get_running_loop().call_at, hears, Random())
    stop = stop_signal()
    paths = [folder / str(number) for number in range(1, count + 1)]
    with contextlib.ExitStack() as undo:
        try:
            undo.callback(os.close, _lock_folder(folder))
            for number, path in enumerate(paths, 1):
                adapters.append(
                    undo.enter_context(contextlib.closing(Adapter(number, channel, reach is not None)))
                )
                _make_symlink(path, adapters[-1].device)
                undo.callback(path.unlink, missing_ok=True)
        except OSError as error:
            raise UserError(
                f"cannot make the adapters in {folder}: {cause(error)}; choose another --dir"
            ) from None
        for path in paths:
            print(printable(f"--radio t109:{path}"), file=sys.stderr if as_json else sys.stdout, flush=True)
        await until_stopped(asyncio.sleep(math.inf if seconds is None else seconds), stop=stop)
    rows = [
        {
            "device": str(path),
            "sent": each.sent,
            "received": each.received,
            "refused": each.refused,
            "overruns": each.overruns,
        }
        for path, each in zip(paths, adapters, strict=True)
    ]
    sent = sum(each.sent for each in adapters)
    summary = json.dumps({"adapters": rows, "collisions": channel.collisions})
    print(summary if as_json else f"{sent} frames sent; {channel.collisions} receptions lost to collisions")


def _lock_folder(folder: Path) -> int:
    """Make the folder and lock it against other emulators. Closing the returned handle frees it."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        raise OSError("another emulator is using it") from None
    return handle


def _make_symlink(path: Path, device: str) -> None:
    """Point `path` at a device. Only the symlink of an emulator that was killed is replaced."""
    if path.is_symlink() and path.readlink().match("/proc/*/fd/*"):
        path.unlink()
    path.symlink_to(device)
