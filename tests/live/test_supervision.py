"""Tasks that are started again after a fault."""

import asyncio

import pytest

from noroshi_platform.supervision import keep_running


def test_work_that_raises_is_reported_and_started_again_until_it_returns():
    starts, reported = [], []

    async def fail():
        await asyncio.sleep(0)
        raise KeyError(len(starts))

    async def work():
        starts.append(None)
        if len(starts) < 3:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(fail())

    asyncio.run(keep_running(work, reported.append))
    assert [group.exceptions[0].args for group in reported] == [(1,), (2,)]


def test_a_fault_in_the_clean_up_does_not_undo_a_cancellation():
    reported = []

    async def scenario():
        started = asyncio.Event()

        async def work():
            try:
                started.set()
                await asyncio.Future()
            finally:
                raise OSError("cannot close")

        task = asyncio.create_task(keep_running(work, reported.append))
        await started.wait()
        task.cancel()
        await task

    with pytest.raises(asyncio.CancelledError):
        asyncio.run(scenario())
    assert list(map(str, reported)) == ["cannot close"]
