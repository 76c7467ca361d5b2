"""What users of the first release have stored or written, as `make_fixtures.py` made it."""

import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored():
    return Path(__file__).with_name("fixtures").joinpath("0.1")


@pytest.fixture
def unpacked(stored, tmp_path):
    """`unpacked(name)` is a fresh copy of one of the packed folders."""

    def unpack(name):
        with tarfile.open(stored / f"{name}.tar.gz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path / name

    return unpack
