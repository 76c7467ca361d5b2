"""What users of each release have stored or written, as `make_fixtures.py` made it."""

import tarfile
from pathlib import Path

import pytest

REVISIONS = {"0.1": 1, "0.2": 2}


@pytest.fixture(params=REVISIONS)
def release(request):
    """A test runs for every release, unless it parametrizes this name itself."""
    return request.param


@pytest.fixture
def revision(release):
    return REVISIONS[release]


@pytest.fixture
def stored(release):
    return Path(__file__).with_name("fixtures") / release


@pytest.fixture
def unpacked(stored, tmp_path):
    """`unpacked(name)` is a fresh copy of one of the packed folders."""

    def unpack(name):
        with tarfile.open(*stored.glob(f"{name}.tar.*")) as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path / name

    return unpack
