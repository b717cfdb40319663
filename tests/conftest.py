"""What every test shares: its markers, its order, a private environment, and no unnoticed fault."""

import gc
import itertools
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from noroshi.runtime.outbox import Outbox

pytest.register_assert_rewrite("support", "fuzz", "endurance", "released")

from support import markers  # noqa: E402
from support.daemon import Daemons  # noqa: E402
from support.effort import IS_QUICK, examples  # noqa: E402
from support.namespace import ip, network_namespace  # noqa: E402

settings.register_profile(
    "seeded",
    max_examples=examples(100),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A run in the background starts with these ignored, and so would every program that a test sends them to.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


markers.check_processes()


def pytest_ignore_collect(collection_path):
    """Spare a quick run the imports of files in which it would find nothing."""
    if IS_QUICK and collection_path.match("test_*.py"):
        return "\npytestmark = pytest.mark.slow\n" in collection_path.read_text() or None
    return (IS_QUICK and collection_path.match("http/page")) or None


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector off the imported modules and out of short tests, where it costs a fifth."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(1_000_000, 2, 5)
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the tests. Then leave the marked ones out of a quick run, or start their files first."""
    ranks = {}
    for item in items:
        markers.mark(item)
        rank = min(map(markers.MARKERS.index, markers.markers_of(item)), default=len(markers.MARKERS))
        ranks[item.path] = min(rank, ranks.get(item.path, rank))
    if IS_QUICK:
        config.hook.pytest_deselected(items=[item for item in items if markers.markers_of(item)])
        items[:] = [item for item in items if not markers.markers_of(item)]
    else:
        items.sort(key=lambda item: ranks[item.path])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Let a test and its fixtures start only what its markers name, and free its stations after it."""
    with markers.allowing(markers.markers_of(item)):
        result = yield
    gc.collect(0)
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything, so there a skip means that something is broken."""
    report = yield
    if report.skipped and os.environ.get("NOROSHI_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"NOROSHI_NO_SKIPS is set, and this test was skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def new_folders(tmp_path_factory):
    """Paths that do not exist yet. `tmp_path` is slower: it lists all the earlier ones to find a name."""
    parent = tmp_path_factory.mktemp("private")
    return (parent / str(number) for number in itertools.count())


@pytest.fixture(autouse=True)
def private_environment(monkeypatch, request, new_folders):
    """Keeps each test's virtual channels apart, and the developer's token out."""
    folder = request.getfixturevalue("tmp_path") if "tmp_path" in request.fixturenames else next(new_folders)
    folder.mkdir(exist_ok=True)
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.delenv("NOROSHI_TOKEN", raising=False)


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """A station survives an exception, which must still fail the test. One that expects some clears these."""
    caught, count = [], Outbox.fault
    monkeypatch.setattr(
        Outbox, "fault", lambda outbox, error, *rest: (caught.append(error), count(outbox, error, *rest))
    )
    yield caught
    if caught:
        raise caught[0]


@pytest.fixture
def daemons(tmp_path):
    with Daemons(tmp_path) as started:
        yield started


@pytest.fixture
def veth():
    """The test, and all that it starts, runs in a new network namespace with a veth from va to vb."""
    with network_namespace():
        ip("link add name va type veth peer name vb", "link set va up", "link set vb up")
        yield
