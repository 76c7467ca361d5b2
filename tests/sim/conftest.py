"""What the co-simulation tests share: simulators, and a core that they run in a second or two."""

import os

import pytest

from gpirs import Config
from gpirs.base.errors import MissingToolError
from gpirs_hw import Core
from gpirs_hw.verilog import convert
from gpirs_sim.cosim.simulators import Simulator


@pytest.fixture(scope="session")
def need():
    """`need(name)` is `name` if that simulator works here. If not it skips, or in CI fails."""

    def need(name):
        try:
            return Simulator.choose(name).name
        except MissingToolError as error:
            in_ci = os.environ.get("CI", "").lower() in ("true", "1")
            (pytest.fail if in_ci else pytest.skip)(str(error))

    return need


@pytest.fixture(scope="session")
def small_core():
    """Of revision 1, which takes the fewest cycles: these tests are of the benches."""
    config = Config(2, width=12, series=1, common_series=1, log_fraction=6, revision=1)
    return Core(2, 1, config=config)


@pytest.fixture(scope="session")
def small_verilog(small_core):
    return convert(small_core, "good")
