"""Running until SIGINT, SIGTERM or SIGHUP says to stop."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any


def stop_signal() -> asyncio.Event:
    """Return an event that SIGINT, SIGTERM or SIGHUP sets."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # nohup's choice to ignore a closing terminal stands.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def until_stopped(*work: Coroutine[Any, Any, object], stop: asyncio.Event | None = None) -> None:
    """Run until a stop signal, or until one piece of the work ends or fails."""
    tasks = [asyncio.create_task(each) for each in ((stop or stop_signal()).wait(), *work)]
    done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)
    for task in done:
        task.result()
