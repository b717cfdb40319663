"""Tasks that are started again after a fault."""

import asyncio
import signal
from contextlib import asynccontextmanager

import aiohttp
import pytest

from noroshi_platform.config.settings import Settings
from noroshi_platform.daemon.logs import StationLog
from noroshi_platform.daemon.run import run_daemon
from noroshi_platform.daemon.supervision import keep_running
from noroshi_platform.http.server import Server
from support.daemon import HERE
from support.ports import reserved_port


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


def test_a_daemon_counts_the_faults_of_a_chore_and_of_its_api_and_serves_again(monkeypatch, faults):
    summarise, running, port = StationLog.summarise, Server.running, reserved_port()

    async def failing_chore(log):
        if not any(isinstance(each, KeyError) for each in faults):
            raise KeyError("chore")
        await summarise(log)

    @asynccontextmanager
    async def failing_server(server, listening):
        monkeypatch.setattr(Server, "running", running)
        async with running(server, listening):
            raise OSError("server")
        yield

    async def scenario():
        settings = Settings(radio=("virtual:test",), position=HERE, listen=f"127.0.0.1:{port}")
        daemon = asyncio.create_task(run_daemon(settings))
        for _ in range(2000):
            await asyncio.sleep(0.01)
            if len(faults) == 2:
                break
        async with (
            aiohttp.ClientSession() as session,
            session.get(f"http://{settings.listen}/v1/status") as reply,
        ):
            status = await reply.json()
        signal.raise_signal(signal.SIGTERM)
        await daemon
        return status

    monkeypatch.setattr(StationLog, "summarise", failing_chore)
    monkeypatch.setattr(Server, "running", failing_server)
    assert asyncio.run(scenario())["faults"] == 2
    assert {type(each) for each in faults} == {KeyError, OSError}
    faults.clear()
