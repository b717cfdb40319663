"""Runs a fuzzer's examples, and fails one that hangs or allocates without bound."""

import functools
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import Phase, given, seed, settings

from support.effort import SEED, examples

# Far beyond any sound example, even one that is the first to load an ASN.1 module.
_HANG_SECONDS, _MAX_OCTETS = 30, 64 * 1024**2


def fuzz(usual_count, **strategies):
    def decorate(test):
        @functools.wraps(test)
        def guarded(*arguments, **options):
            with _time_and_memory_limits():
                test(*arguments, **options)

        count = examples(usual_count)
        # A seed cannot be shrunk.
        chosen = settings(max_examples=count, derandomize=False, phases=[Phase.explicit, Phase.generate])
        return seed(SEED)(chosen(given(**strategies)(guarded)))

    return decorate


def _memory(field):
    return int(Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0]) * 1024


@contextmanager
def _time_and_memory_limits():
    # On CPU time, so that a busy machine cannot set it off.
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("it hangs"))
    signal.setitimer(signal.ITIMER_PROF, _HANG_SECONDS)
    limits, peak = resource.getrlimit(resource.RLIMIT_DATA), _memory("VmHWM")
    resource.setrlimit(resource.RLIMIT_DATA, (_memory("VmData") + 2 * _MAX_OCTETS, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, limits)
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    # A parser may have taken the MemoryError for bad input.
    assert _memory("VmHWM") - peak < _MAX_OCTETS, "it allocates without bound"
