"""What runs the model and the hardware: co-simulation, studies and the command line."""

from typing import TYPE_CHECKING

from gpirs.base import lazy

if TYPE_CHECKING:
    from gpirs_sim.cosim.api import cosimulate, solve_rtl

__all__ = ["cosimulate", "solve_rtl"]

# Names load on first use, so that `gpirs --help` does not wait for Amaranth.
__getattr__ = lazy.loader(__name__, {"cosim.api": __all__})
