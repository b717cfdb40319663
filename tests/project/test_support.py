"""The helpers that keep the other tests honest: markers, ports and waits."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

from support import daemon, markers
from support.needs import ROOT
from support.ports import reserved_port
from support.waiting import eventually, repeating


def names_a_helper():
    return daemon.Daemons


def test_a_helper_that_is_named_through_others_gives_its_marker(request):
    class Item:
        _fixtureinfo = request.node._fixtureinfo
        function = staticmethod(globals()["names_a_helper"])
        add_marker = (added := []).append

    markers.mark(Item)
    assert Item.added == ["daemon"]


@pytest.mark.parametrize("words", ["python -m noroshi_tools run", "mosquitto", "bash vmrun"])
def test_an_unmarked_test_cannot_start_a_daemon_or_a_guest(tmp_path, words):
    program, *arguments = words.split()
    with pytest.raises(pytest.fail.Exception, match="this test starts a"):
        subprocess.Popen([tmp_path / program, *arguments])


def test_a_reserved_port_is_given_out_by_neither_the_kernel_nor_another_process():
    ours = {reserved_port(), reserved_port()}
    code = "from support.ports import reserved_port; print(reserved_port())"
    theirs = int(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "tests"))
    first, last = map(int, Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split())
    assert len({*ours, theirs}) == 3
    for port in ours:
        assert not first <= port <= last
        socket.create_server(("127.0.0.1", port)).close()


def test_a_wait_that_times_out_says_what_it_last_saw():
    events = ["added"]

    def status():
        return {"frames_received": 2}

    with pytest.raises(AssertionError) as failure:
        eventually(lambda: status()["frames_received"] == 3 and events, timeout=0)
    assert "status(): {'frames_received': 2}" in str(failure.value)
    assert "events: ['added']" in str(failure.value)


def test_an_error_in_a_repeated_step_reaches_the_test():
    with pytest.raises(ZeroDivisionError), repeating(lambda: 1 / 0):
        pass
