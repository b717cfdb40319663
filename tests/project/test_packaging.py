import json
import shutil
import subprocess
import sys

import pytest

from support.needs import ROOT, tool


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_install_works_outside_the_checkout(tmp_path, way):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    if way == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, cwd=source)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = [tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
            run(*git, *step, cwd=source)
        package = f"git+file://{source}"
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", "--no-compile", package, cwd=tmp_path)
    shutil.rmtree(source)
    summary = json.loads(
        run("venv/bin/noroshi", "demo", "--headless", "--seconds", "2", "--json", cwd=tmp_path)
    )
    assert summary["frames_received"] > 0
    run(
        "venv/bin/python",
        "-c",
        "import noroshi_tools.scapy_layers, noroshi_platform.inputs.position.nmea",
        cwd=tmp_path,
    )


def test_the_platform_folder_does_not_hide_the_standard_library():
    assert run(sys.executable, "-c", "import platform; print(platform.system())", cwd=ROOT) == "Linux\n"
