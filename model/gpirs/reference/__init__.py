"""Floating-point references: the paper's Algorithm 1, baselines, and local optima of each utility.

Each takes `Problems` and returns a `Solution`: precoders and iteration counts.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpirs.base.errors import GpirsWarning
from gpirs.problem.config import Config
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems
from gpirs.reference import linear, mimo, paper, sdma, slsqp, wmmse
from gpirs.reference.common import Solution, by_layer, to_hottest_antenna

METHODS: dict[str, Callable[[Problems], Solution]] = {
    "paper": paper.solve,
    "mrt": linear.mrt,
    "rzf": linear.rzf,
    "rzf-equal": linear.rzf_equal,
    "sdma": sdma.solve,
    "wmmse": wmmse.solve,
    "mimo-wmmse": mimo.solve,
    "slsqp": slsqp.solve,
}
# The others see only whether a weight is 0.
WEIGHTED = "paper", "sdma", "wmmse", "mimo-wmmse", "slsqp"
# These send no shared stream, so it is nothing to them who would decode one.
PRIVATE = "mrt", "rzf", "rzf-equal", "sdma", "mimo-wmmse"


def solve(method: str, problems: Problems, config: Config) -> Solution:
    """Run one of METHODS.

    All heed `common = "none"`, and the power limit, if only by scaling down. "slsqp" also heeds
    the utility. For users with several antennas "wmmse" is "mimo-wmmse", and the others serve each
    user's strongest modes.
    """
    layout = problems.layout
    if config.common == "none":
        nobody = np.ones((len(problems), layout.users))
        problems = replace(problems, per_user={**problems.per_user, "residual": nobody})
    method = as_run(method, problems.layout)
    if layout.user_antennas > 1 and method != "mimo-wmmse":
        problems = by_layer(problems)
    if method == "slsqp":
        return slsqp.solve(problems, config.utility, config.power)
    precoders, iterations = METHODS[method](problems)
    return to_hottest_antenna(precoders) if config.power == "antenna" else precoders, iterations


def warn_of_ignored(method: str, problems: Problems, config: Config) -> None:
    """Issue one GpirsWarning, for the caller's caller, if `method` has no use for something."""
    method = as_run(method, problems.layout)
    heeded = {"power", "common", *["utility"] * (method == "slsqp")}
    if problems.errors.ndim == 2:  # variances are white under either setting
        heeded.add("errors")
    default = vars(Config())
    ignored = [
        f"config.{name}"
        for name, value in vars(config).items()
        if name not in heeded and value != default[name]
    ]
    if method != "slsqp":
        ignored += _ignored_inputs(method, problems)
    if ignored:
        warnings.warn(
            f"method {method} ignores {', '.join(ignored)}: only fixed and float heed them all",
            GpirsWarning,
            stacklevel=3,
        )


def as_run(method: str, layout: Layout) -> str:
    """The method that stands for this one at this size. Raises if there is none."""
    if method == "wmmse" and layout.user_antennas > 1:
        return "mimo-wmmse"
    if layout.rank > 1 and method not in PRIVATE:
        raise ValueError(
            f"method {method} takes no rank above 1; use fixed, float, {', '.join(PRIVATE)}"
        )
    return method


def _ignored_inputs(method: str, problems: Problems) -> list[str]:
    """Those that ask for something. An input that this does not know counts as ignored."""
    ignored = []
    if method not in WEIGHTED and (weights := problems.weights) is not None:
        weights = weights * problems.present
        if ((weights > 0) & (weights < weights.max(axis=1, keepdims=True))).any():
            ignored.append("weights other than 0")
    if problems.max_rate is not None and np.isfinite(problems.max_rate).any():
        ignored.append("max_rate")
    for name, values in problems.per_user.items():
        idle = values == INPUTS[name].unset
        if name == "residual":  # if nobody decodes the common stream, no method sends it
            idle |= (values == 1).all(axis=1, keepdims=True) | (method in PRIVATE)
        if name != "rank" and not idle.all():
            ignored.append(name)
    return ignored
