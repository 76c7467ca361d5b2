"""What runs the model and the hardware: co-simulation, studies and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpirs_sim.cosim.api import cosimulate, solve_rtl

__all__ = ["cosimulate", "solve_rtl"]


def __getattr__(name: str) -> Any:
    """Names load on first use, so that `gpirs --help` does not wait for Amaranth."""
    if name not in __all__:
        raise AttributeError(f"module 'gpirs_sim' has no attribute {name!r}")
    return getattr(import_module("gpirs_sim.cosim.api"), name)
