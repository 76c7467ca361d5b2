"""Quantization studies: what each bit, iteration and series factor is worth, by any score.

    results = run(Study(sweeps=[{"width": [10, 12, 14]}]), "my-study")
    tuning = tune(Study(max_loss=0.5))

docs/studies.md describes both.
"""

from typing import TYPE_CHECKING

from gpirs.base import lazy

if TYPE_CHECKING:
    from gpirs_sim.study.results import Results
    from gpirs_sim.study.runner import run
    from gpirs_sim.study.search.tuner import tune
    from gpirs_sim.study.search.tuning import Tuning
    from gpirs_sim.study.settings import Study

__all__ = ["Results", "Study", "Tuning", "run", "tune"]

# Names load on first use, so that a study's workers hold neither Matplotlib nor Amaranth.
__getattr__ = lazy.loader(
    __name__,
    {
        "results": ["Results"],
        "runner": ["run"],
        "settings": ["Study"],
        "search.tuner": ["tune"],
        "search.tuning": ["Tuning"],
    },
)
