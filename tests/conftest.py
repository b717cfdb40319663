import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from noroshi.runtime.outbox import Outbox

pytest.register_assert_rewrite("support")

from support.daemon import Daemons  # noqa: E402
from support.namespace import ip, network_namespace  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A run in the background starts with these ignored, and so would every program that a test sends them to.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything, so there a skip means that something is broken."""
    report = yield
    if report.skipped and os.environ.get("NOROSHI_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"NOROSHI_NO_SKIPS is set, and this test was skipped: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def private_environment(monkeypatch, tmp_path):
    """Keeps each test's virtual channels apart, and the developer's token out."""
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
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
    """The test, and all that it starts, runs in a new network namespace with a link from va to vb."""
    with network_namespace():
        ip("link add name va type veth peer name vb", "link set va up", "link set vb up")
        yield
