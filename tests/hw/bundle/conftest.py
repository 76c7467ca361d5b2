import shutil

import pytest

from gpirs import Config
from gpirs_hw import BlockUpdate, Core, generate
from gpirs_hw.bundle import contents


@pytest.fixture(scope="session")
def core():
    config = Config(iterations=2, width=14, widths={"channel": 16})
    return Core(3, 2, groups=[(0, 1)], config=config, lanes=2)


@pytest.fixture(scope="session")
def block():
    return BlockUpdate(3, 2, config=Config(width=16))


@pytest.fixture(scope="session")
def generated(core, block, tmp_path_factory):
    folder = tmp_path_factory.mktemp("two units")
    generate(core, folder / "core", "left")
    generate(block, folder / "block")
    return folder


@pytest.fixture(scope="session")
def header():
    """`header(unit)` is the text of ip.h, without the time that the Verilog takes."""

    def render(unit):
        known = contents.values(unit, "ip", 100)
        return (
            contents.environment().get_template(f"{known['interface']}/header.h.j2").render(known)
        )

    return render


@pytest.fixture
def folder(generated, tmp_path):
    """core/ holds the core `left`, and block/ holds `gpirs_block`."""
    return shutil.copytree(generated, tmp_path / "with space")
