"""What all tests share: seeded property tests, the real channel files, and outside tools."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example may compile a kernel, and CI machines stall.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of other groups' channel files, whose licences keep them out of this project."""
    folder = os.environ.get("GPIRS_TEST_DATA")
    if not folder:
        pytest.skip("GPIRS_TEST_DATA is unset; it names the folder of real channel files")
    return Path(folder)


@pytest.fixture(scope="session")
def tool():
    """`tool(name)` is a program's path. Without it a test is skipped, except in CI."""

    def find(name):
        path = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
        if path is None:
            stop = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
            stop(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def icarus(tool):
    """`icarus(folder, *arguments)` compiles Verilog-2005 in a folder, and runs it."""

    def simulate(folder, *arguments):
        compile = [tool("iverilog"), "-g2005", "-o", "bench", *arguments]
        subprocess.run(compile, cwd=folder, check=True, timeout=300)
        command = [tool("vvp"), "-n", "bench"]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)

    return simulate
