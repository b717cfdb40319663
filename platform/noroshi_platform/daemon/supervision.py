"""Keeps a long-running task going through its faults."""

import asyncio
from collections.abc import Awaitable, Callable

FIRST_PAUSE = 0.1  # seconds
LONGEST_PAUSE = 5.0  # seconds


async def keep_running(
    work: Callable[[], Awaitable[object]], on_fault: Callable[[Exception], object]
) -> None:
    """Run `work` until it returns or is cancelled. If it raises, tell `on_fault` and start it again.

    The pause before each new start doubles while the faults come in quick succession.
    """
    loop = asyncio.get_running_loop()
    pause = FIRST_PAUSE
    while True:
        started = loop.time()
        try:
            # In a task of its own, since a failed TaskGroup can leave its task marked as cancelled.
            await asyncio.ensure_future(work())
        except Exception as error:
            on_fault(error)
        else:
            return
        # A fault in the work's clean-up takes the place of the cancellation that led there.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        if loop.time() - started > LONGEST_PAUSE:
            pause = FIRST_PAUSE
        await asyncio.sleep(pause)
        pause = min(LONGEST_PAUSE, 2 * pause)
