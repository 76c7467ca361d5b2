"""This machine, as a unit sees it. The functions are those of `gpirs_hw.units.live`."""

from typing import Any, NoReturn

from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs_hw.base.frames import Framing
from gpirs_hw.budget.area import Area
from gpirs_hw.revision1.compiler.tasks import check_products, fewest_products
from gpirs_hw.revision1.estimate import estimate as on_ecp5
from gpirs_hw.revision1.geometry import Geometry
from gpirs_hw.revision1.machine.top import Machine

PART = "engine"


def check_size(layout: Layout, config: Config) -> None:
    check_products(fewest_products(layout, config.bounds(layout)[1]))


def build(
    framing: Framing,
    layout: Layout,
    lanes: int | None,
    processors: int | None,
    pairs: bool,
    *,
    target: str | None,
) -> Machine:
    """It is the same for every target."""
    if processors not in (None, 1) or pairs:
        raise ValueError(
            "the machine of revision 1 has no processors and no pairs; give lanes alone, or use "
            "revision 3"
        )
    return Machine(framing, Geometry.of(layout.antennas, lanes))


def sustaining(*_: Any, **__: Any) -> NoReturn:
    raise ValueError("a core of revision 1 is sized by its lanes; give those, or use revision 3")


def geometry(machine: Machine) -> Geometry:
    return machine.geometry


def estimate(machine: Machine, family: str) -> Area:
    if family != "ecp5":
        raise ValueError(f"revision 1 has no estimate for {family}; use ecp5, or synthesise it")
    return on_ecp5(machine)
