"""`noroshi t109-emulator`: pseudo-terminals that behave as 760 MHz adapters on one channel."""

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
from noroshi_tools.t109_emulator.air import Air, Unit
from noroshi_tools.topology import parse_topology

MAX_ADAPTERS = 64


async def run_emulator(
    count: int, topology: str, reach: float | None, folder: Path, seconds: float | None, as_json: bool
) -> None:
    pairs = set(parse_topology(topology, count))
    adapters: list[Adapter] = []

    def hears(one: Unit, other: Unit) -> bool:
        low, high = sorted((one.number, other.number))
        here, there = adapters[low - 1].position, adapters[high - 1].position
        in_reach = reach is None or (
            here is not None and there is not None and distance(here, there) <= reach
        )
        return in_reach and (low, high) in pairs

    air, stop = Air(asyncio.get_running_loop().call_at, hears, Random()), stop_signal()
    paths = [folder / str(number) for number in range(1, count + 1)]
    with contextlib.ExitStack() as undo:
        try:
            undo.callback(os.close, _claim(folder))
            for number, path in enumerate(paths, 1):
                adapters.append(
                    undo.enter_context(contextlib.closing(Adapter(number, air, reach is not None)))
                )
                _link(path, adapters[-1].device)
                undo.callback(path.unlink, missing_ok=True)
        except OSError as error:
            raise UserError(
                f"cannot make the adapters in {folder}: {cause(error)}; choose another --dir"
            ) from None
        for path in paths:
            print(printable(f"--radio t109:{path}"), file=sys.stderr if as_json else sys.stdout, flush=True)
        await until_stopped(asyncio.sleep(math.inf if seconds is None else seconds), stop=stop)
    rows = [
        {"device": str(path)}
        | {name: getattr(each, name) for name in ("sent", "received", "refused", "overruns")}
        for path, each in zip(paths, adapters, strict=True)
    ]
    sent = sum(each.sent for each in adapters)
    summary = json.dumps({"adapters": rows, "collisions": air.collisions})
    print(summary if as_json else f"{sent} frames sent; {air.collisions} receptions lost to collisions")


def _claim(folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        raise OSError("another emulator is using it") from None
    return handle


def _link(path: Path, device: str) -> None:
    """Only the link of an emulator that was killed is replaced."""
    if path.is_symlink() and path.readlink().match("/proc/*/fd/*"):
        path.unlink()
    path.symlink_to(device)
