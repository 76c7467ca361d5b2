"""Floating-point references: the paper's Algorithm 1 and the baselines it is compared with.

Each takes `Problems` and returns a `Solution`: precoders and iteration counts.
"""

import warnings
from collections.abc import Callable

import numpy as np

from gpirs.base.errors import GpirsWarning
from gpirs.problem.config import Config
from gpirs.problem.problems import Problems
from gpirs.reference import linear, paper, sdma, wmmse
from gpirs.reference.common import Solution, to_hottest_antenna

METHODS: dict[str, Callable[[Problems], Solution]] = {
    "paper": paper.solve,
    "mrt": linear.mrt,
    "rzf": linear.rzf,
    "rzf-equal": linear.rzf_equal,
    "sdma": sdma.solve,
    "wmmse": wmmse.solve,
}
# The others see only whether a weight is 0.
WEIGHTED = "paper", "sdma", "wmmse"


def solve(method: str, problems: Problems, config: Config) -> Solution:
    """Run one of METHODS. Of the configuration it heeds the power limit, by scaling down."""
    precoders, iterations = METHODS[method](problems)
    return to_hottest_antenna(precoders) if config.power == "antenna" else precoders, iterations


def warn_of_ignored(method: str, problems: Problems, config: Config) -> None:
    """Issue one GpirsWarning, for the caller's caller, if `method` has no use for something."""
    default = vars(Config(power=config.power))
    if problems.errors.ndim == 2:  # variances are white under either setting
        default["errors"] = config.errors
    ignored = [f"config.{name}" for name, value in vars(config).items() if value != default[name]]
    if method not in WEIGHTED and (weights := problems.weights) is not None:
        weights = weights * problems.present
        if ((weights > 0) & (weights < weights.max(axis=1, keepdims=True))).any():
            ignored.append("weights other than 0")
    if problems.max_rate is not None and np.isfinite(problems.max_rate).any():
        ignored.append("max_rate")
    if ignored:
        warnings.warn(
            f"method {method} ignores {', '.join(ignored)}: only fixed and float heed them all",
            GpirsWarning,
            stacklevel=3,
        )
