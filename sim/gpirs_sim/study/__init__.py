"""Quantization studies: what each bit, iteration and series factor is worth in sum rate.

    results = run(Study(sweeps=[{"width": [10, 12, 14]}]), "my-study")
    tuning = tune(Study(max_loss=0.5))

docs/studies.md describes both.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpirs_sim.study.results import Results
    from gpirs_sim.study.runner import run
    from gpirs_sim.study.settings import Study
    from gpirs_sim.study.tuner import tune
    from gpirs_sim.study.tuning import Tuning

__all__ = ["Results", "Study", "Tuning", "run", "tune"]

# Names load on first use, so that a study's workers hold neither Matplotlib nor Amaranth.
_MODULES = dict(zip(__all__, ("results", "settings", "tuning", "runner", "tuner"), strict=True))


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
