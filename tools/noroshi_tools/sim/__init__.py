"""The simulator: unmodified stations in virtual time, on SUMO's traffic and a modelled radio channel."""

from importlib.util import find_spec

from noroshi_platform.errors import UserError

_NEEDED = ("sumo", "sumolib", "numpy", "scipy", "pyproj", "PIL", "matplotlib")


def require_extra() -> None:
    """Raise UserError unless the packages of the `sim` extra are installed."""
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise UserError(
            f"the simulator needs {', '.join(missing)}; in Noroshi's folder, run: pip install '.[sim]'"
        )
