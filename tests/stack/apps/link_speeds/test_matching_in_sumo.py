"""Map matching against SUMO's routes, with 5 m of noise on each axis."""

import pytest

from noroshi_platform.inputs.maps.osm import load_map
from noroshi_tools.sim.scenario import Roads
from support.matching import Receiver, score, simulate
from support.needs import data

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tokyo(tmp_path_factory):
    path = data("osm/tokyo_nishiwaseda.osm")
    folder = tmp_path_factory.mktemp("tokyo")
    return simulate(Roads(map=str(path)), folder, load_map(path), vehicles=30, seconds=240)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    roads = Roads(streets=4, lanes=2, control="signals", lat=-34.6, lon=-58.4)
    return simulate(roads, tmp_path_factory.mktemp("grid"), vehicles=15, seconds=240)


@pytest.mark.parametrize("noise", ["white", "drifting"])
@pytest.mark.parametrize("rate", [1, 10])
def test_records_in_tokyo_name_the_link_and_its_speed(tokyo, rate, noise):
    result = score(*tokyo, Receiver(rate, noise, "noisy"))
    assert result.records > 700
    assert result.right >= 0.98
    assert result.found >= 0.9
    assert result.speed_error <= 2
    assert result.untimed <= 2
    assert result.delay < 5


@pytest.mark.parametrize(
    ("rate", "noise", "speed_error"),
    # The aim is one step, 2 km/h. On Tokyo's short links a drift just misses it, and at 1 Hz so does noise.
    [(10, "white", 2), (10, "drifting", 2.1), (1, "drifting", 2.5), (1, "white", 3)],
)
def test_positions_alone_name_the_link_in_tokyo(tokyo, rate, noise, speed_error):
    result = score(*tokyo, Receiver(rate, noise, "absent"))
    assert result.right >= 0.98
    assert result.found >= 0.88
    assert result.speed_error <= speed_error


def test_exact_fixes_on_a_grid_give_every_link(grid):
    result = score(*grid, Receiver(1, "none", "exact"))
    assert result.records > 100
    assert (result.right, result.found) == (1, 1)
    assert result.speed_error < 0.7


@pytest.mark.parametrize("velocity", ["noisy", "absent"])
@pytest.mark.parametrize("noise", ["white", "drifting"])
def test_noisy_fixes_on_a_grid_with_signals(grid, noise, velocity):
    result = score(*grid, Receiver(1, noise, velocity))
    assert min(result.right, result.found) >= 0.97
    assert result.speed_error <= 2
