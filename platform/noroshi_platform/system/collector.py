"""Keeps Python's garbage collector from holding the loop.

Nearly all memory is freed by reference counts. The collector is only for cycles, but left to itself it walks
the whole road map and every table from time to time, which takes tenths of a second.
"""

import asyncio
import gc
import logging
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

_NEVER = 2**31 - 1  # collections, as a threshold that is never reached
_YOUNG_INTERVAL = 0.2  # seconds
_FULL_INTERVAL = 60.0  # seconds
_QUICK_TO_WALK = 50_000  # blocks of memory, which are about one for each object
_MORE_THAN_FULL_TABLES = 256  # MiB


@contextmanager
def loading() -> Iterator[None]:
    """Turn garbage collection off while lasting objects load, and leave them out of all later passes."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def collect_young() -> None:
    """Collect the garbage among the newest objects, while they are few.

    While entries replace each other the collector sees no growth, so its own next pass would be a long one.
    """
    gc.collect(1)


class Collector:
    """The garbage collector's schedule while a station runs.

    Within its block, older objects are never walked, and the rest only when that is quick or needed.
    """

    def __enter__(self) -> "Collector":
        self._thresholds = gc.get_threshold()
        gc.freeze()
        gc.set_threshold(*self._thresholds[:2], _NEVER)
        self._blocks_at_start = sys.getallocatedblocks()
        self._limit = _peak_memory() + _MORE_THAN_FULL_TABLES
        return self

    def __exit__(self, *_: object) -> None:
        gc.set_threshold(*self._thresholds)
        gc.unfreeze()

    async def run(self) -> None:
        """Collect young objects often and old ones seldom, until cancelled."""
        while True:
            for _ in range(round(_FULL_INTERVAL / _YOUNG_INTERVAL)):
                await asyncio.sleep(_YOUNG_INTERVAL)
                collect_young()
            self._collect_old()

    def _collect_old(self) -> None:
        """Make a full pass if there is little to walk, or so much memory in use that it may be garbage."""
        if sys.getallocatedblocks() - self._blocks_at_start <= _QUICK_TO_WALK:
            gc.collect()
        elif _peak_memory() > self._limit:
            started = time.thread_time()
            gc.collect()
            log.info("Collecting garbage held the station for %.2f s", time.thread_time() - started)
            self._limit = _peak_memory() + _MORE_THAN_FULL_TABLES / 2


def _peak_memory() -> float:
    """Return the most that this process has had resident, in MiB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
