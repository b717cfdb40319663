"""Runs the command line in a fork of the test's process, which spares `make quick` the imports."""

import importlib
import logging
import os
import select
import signal
import subprocess
import sys
import traceback
from contextlib import ExitStack

# What most commands import once they run.
_PRELOADED = ("noroshi_tools.cli.app", "noroshi_platform.daemon.run", "rich.console", "rich.table")


def run_forked(arguments, timeout):
    """Return what `subprocess.run` would for `noroshi` with these arguments."""
    for name in _PRELOADED:
        importlib.import_module(name)
    with ExitStack() as stack:
        outputs = [stack.enter_context(os.fdopen(os.memfd_create(name))) for name in ("stdout", "stderr")]
        if not (child := os.fork()):
            status = 1
            try:
                status = _main(arguments, *outputs)
            finally:
                os._exit(status)
        status = _wait(child, arguments, timeout)
        for output in outputs:
            output.seek(0)
        return subprocess.CompletedProcess(arguments, status, *(output.read() for output in outputs))


def _main(arguments, stdout, stderr):
    from noroshi_tools.cli import main

    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(stdout.fileno(), 1)
    os.dup2(stderr.fileno(), 2)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    sys.argv = ["noroshi", *arguments]
    logging.root.handlers.clear()
    try:
        main()
    except SystemExit as end:
        return end.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def _wait(child, arguments, timeout):
    handle = os.pidfd_open(child)
    try:
        if not select.select([handle], [], [], timeout)[0]:
            raise subprocess.TimeoutExpired(arguments, timeout)
    finally:
        os.close(handle)
        # This does nothing to one that has ended.
        os.kill(child, signal.SIGKILL)
        _, status = os.waitpid(child, 0)
    return os.waitstatus_to_exitcode(status)
