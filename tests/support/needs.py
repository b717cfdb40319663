"""What a test needs from outside the project. Where it is absent, the test is skipped with the reason."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("NOROSHI_TEST_DATA") or ROOT.parent / "shared" / "data")


def data(name):
    if not (DATA / name).exists():
        pytest.skip(f"the third-party file {name} is not in {DATA}; set NOROSHI_TEST_DATA")
    return DATA / name


def data_names(pattern):
    return sorted(str(path.relative_to(DATA)) for path in DATA.glob(pattern)) or [pattern]


def tool(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if found is None:
        pytest.skip(f"{name} is not installed")
    return found


def flexstack_python():
    python = ROOT / ".venv-flexstack" / "bin" / "python"
    if not python.exists():
        pytest.skip("FlexStack is not installed; `make test` installs it")
    return python
