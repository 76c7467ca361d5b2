"""What all tests share: seeded property tests, and the folder of real channel files."""

import os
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
