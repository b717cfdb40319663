"""Waiting, and working meanwhile, in real time."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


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
