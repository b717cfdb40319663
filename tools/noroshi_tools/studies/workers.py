"""Where a study's runs are made: in local processes, or on a Dask cluster."""

import importlib
import logging
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from typing import cast

from noroshi_platform.errors import UserError
from noroshi_tools.studies.study import Case, Measures, Study

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT = 10  # seconds
_stopped = False


def load_study(name: str) -> Study:
    """Import the package of one of `NAMES`, and return its `STUDY`."""
    return cast(Study, importlib.import_module(f"noroshi_tools.studies.{name.replace('-', '_')}").STUDY)


def run_case(name: str, seed: int, case: Case) -> Measures:
    """Run one case with one seed, in a worker."""
    if _stopped:
        raise SystemExit
    return load_study(name).run(seed, **case)


def _stop(*_: object) -> None:
    """End a worker by an exception, which unlike SIGTERM's default ends SUMO and removes the run's files."""
    global _stopped
    _stopped = True
    raise SystemExit


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _stop)


@contextmanager
def local_processes(jobs: int) -> Iterator[Executor]:
    """Yield a pool of so many processes, all of which are ended if the study is cut short."""
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _prepare_worker) as pool:
        # The signal's default would leave the workers running.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            pool.shutdown(cancel_futures=True)
            raise


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """Yield an executor on the Dask scheduler at `address`. Raises UserError if none answers."""
    if find_spec("distributed") is None:
        raise UserError("--scheduler needs Dask; run: pip install distributed")
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    try:
        # A client that is given nonsense hangs as it is thrown away.
        get_address_host_port(address)
        client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise UserError(
            f"no Dask scheduler answers at {address} ({error}); give one as tcp://HOST:8786"
        ) from None
    with client:
        if not client.nthreads():
            log.warning("The cluster has no workers yet; waiting for one")
        try:
            yield client.get_executor(pure=False)
        except ModuleNotFoundError as error:
            raise UserError(f"the cluster lacks {error.name}; install Noroshi's sim extra on it") from None
