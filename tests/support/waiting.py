"""Waiting, and working meanwhile, in real time."""

import inspect
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

_MAX_SHOWN = 3000  # characters of each value


def eventually(condition, timeout=20):
    """Return the condition's first true value. A timeout says what the last try saw."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        if result := condition():
            return result
        time.sleep(0.02)
    result, seen = _watched(condition)
    if not result:
        lines = [f"  {name}: {_shown(value)}" for name, value in seen.items()]
        raise AssertionError("\n".join([f"still {result!r} after {timeout} s; the last try saw", *lines]))
    return result


def _shown(value):
    text = repr(value)
    half = _MAX_SHOWN // 2
    return text if len(text) <= _MAX_SHOWN else f"{text[:half]} ... {text[-half:]}"


def _watched(condition):
    """Call the condition, and also return its variables and what its own calls returned."""
    seen = {}
    here = inspect.currentframe()

    def note(frame, event, value):
        caller = frame.f_back
        if event != "return" or (frame.f_code.co_name.startswith("<") and caller is not here):
            return
        while caller is not None and caller.f_code.co_name in ("<genexpr>", "<listcomp>", "<setcomp>"):
            caller = caller.f_back
        if caller is here:
            seen.update((name, each) for name, each in frame.f_locals.items() if not callable(each))
        elif caller is not None and caller.f_back is here:
            seen[f"{len(seen) + 1}. {frame.f_code.co_name}()"] = value

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        result = condition()
    finally:
        sys.setprofile(before)
    return result, seen


@contextmanager
def paused(*processes):
    """Stop these processes for the block, which begins only once each of their threads has stopped."""
    try:
        for process in processes:
            process.send_signal(signal.SIGSTOP)
        eventually(lambda: _states(processes) <= {"T"})
        yield
    finally:
        for process in processes:
            process.send_signal(signal.SIGCONT)


def outlast(limit, margin=0.2):
    """Sleep for longer than `limit` seconds, for a time limit that is already running.

    A busy machine can only lengthen the sleep, so this is no race, unlike a sleep that waits for work.
    """
    time.sleep(limit + margin)


def _states(processes):
    states = set()
    for process in processes:
        for thread in Path(f"/proc/{process.pid}/task").iterdir():
            with suppress(FileNotFoundError, ProcessLookupError):
                states.add((thread / "stat").read_text().rpartition(")")[2].split()[0])
    return states


@contextmanager
def repeating(step, interval=0.0):
    """Call `step` in a thread until the block ends, with `interval` seconds between calls."""
    done = threading.Event()

    def repeat():
        step()
        while not done.wait(interval):
            step()

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(repeat)
        try:
            yield
        finally:
            done.set()
        running.result()
