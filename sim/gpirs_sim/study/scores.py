"""What a study judges: one number for each problem, of which more is better."""

import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from gpirs import rates
from gpirs.api import Result
from gpirs.problem.config import Config, check_choice
from gpirs.problem.problems import Problems, Real

Score = str | Callable[..., Any]

# The first two say how a stream's rate is measured, and leave the utility to the configuration.
# The others say what is made of the users' rates, and leave the measure to its objective.
SCORES = {
    "bound": "the paper's bound",
    "achieved": "the achieved rate",
    "sum": "the sum rate",
    "fair": "the least user's rate",
    "guaranteed": "the sum rate where all floors are met",
    "geometric-mean": "the geometric mean of the users' rates",
}
MEASURES = "bound", "achieved"


def check(score: object) -> None:
    """A file keeps a function's label, MODULE:NAME, which opens but cannot be run."""
    if not (callable(score) or (isinstance(score, str) and ":" in score)):
        check_choice("score", score, SCORES)


def chosen(score: Score | None, config: Config) -> Score:
    """The configuration's own, unless another is given."""
    if isinstance(score, str) and score not in SCORES:
        raise ValueError(
            f"this study was scored by the function {score}, and a file never loads code; give it "
            "again, with score= or --score MODULE:NAME"
        )
    if score is None:
        return _measure(config) if config.utility == "sum" else config.utility
    return score


def label(score: Score) -> str:
    if isinstance(score, str):
        return score
    named = score if hasattr(score, "__qualname__") else type(score)
    return f"{named.__module__}:{named.__qualname__}"


def fingerprint(score: Score) -> str:
    """Of a function's source, where there is one: a resumed run must not mix two versions."""
    try:
        return hashlib.sha256(inspect.getsource(score).encode()).hexdigest()  # type: ignore[arg-type]
    except (OSError, TypeError):
        return ""


class Judge:
    """A score, with all that it takes from the configuration.

    measure: "bound" or "achieved"
    utility: one of the other SCORES, or a function
    """

    def __init__(self, score: Score, config: Config) -> None:
        self.measure = str(score) if score in MEASURES else _measure(config)
        self.utility: Score = config.utility if score in MEASURES else score
        self._division = config.utility

    @property
    def is_sum(self) -> bool:
        return self.utility == "sum"

    @property
    def quantity(self) -> str:
        """For an axis or a column."""
        names = {"sum": "sum rate", "fair": "least rate", "geometric-mean": "geometric mean"}
        return (
            "score" if callable(self.utility) else f"{names.get(self.utility, 'rate')} (bit/s/Hz)"
        )

    def __str__(self) -> str:
        if self.is_sum:
            return SCORES[self.measure]
        what = label(self.utility) if callable(self.utility) else SCORES[self.utility]
        return what + ", achieved" * (self.measure == "achieved")

    def __call__(self, problems: Problems, result: Result) -> Real:
        """`result.rates` are by this judge's measure."""
        if callable(self.utility):
            return _checked(self.utility, problems, result)
        if self.is_sum:
            return rates.credited(problems, result.rates).sum(axis=1)
        if self.utility == "geometric-mean":
            return _geometric_mean(problems, result.rates)
        worth = rates.utility(problems, result.rates, self.utility)
        if self.utility == "guaranteed":
            return worth * rates.met(problems, rates.divide(problems, result.rates, "guaranteed"))
        return worth

    def result(self, problems: Problems, precoders: Any, stream_rates: Real) -> Result:
        """What a function is shown. The iterations and the flags are not kept for it."""
        each = rates.divide(problems, stream_rates, self._division)
        unknown = np.zeros(len(problems), np.int64), np.zeros(len(problems), np.bool_)
        return Result.of(
            (len(problems),), precoders, stream_rates, *unknown, each, rates.met(problems, each)
        )


def _measure(config: Config) -> str:
    return "bound" if config.objective == "bound" else "achieved"


def _geometric_mean(problems: Problems, stream_rates: Real) -> Real:
    """Weighted. The division that is fair is also the best for Σ weight_k log R_k."""
    weights = problems.input("weights") * problems.present
    total = weights.sum(axis=1, keepdims=True)
    shares = weights / np.where(total > 0, total, 1)
    return (rates.divide(problems, stream_rates, "fair") ** shares).prod(axis=1) * (total[:, 0] > 0)


def _checked(function: Callable[..., Any], problems: Problems, result: Result) -> Real:
    wanted = inspect.signature(function).parameters
    name = f"the score {label(function)}"
    try:
        found = function(result, problems=problems) if "problems" in wanted else function(result)
        values = np.asarray(found, np.float64)
    except Exception as error:  # whatever the user's code raises
        raise ValueError(
            f"{name} failed with {type(error).__name__}: {error}. It is given a gpirs.Result, as "
            "in `lambda result: result.user_rates.min(axis=-1)`"
        ) from error
    if values.shape != (len(problems),):
        raise ValueError(
            f"{name} must give one number for each problem, {(len(problems),)}, and gave the shape "
            f"{values.shape}; reduce over the users with axis=-1"
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(
            f"{name} gave {values.min()}. A loss is a share of the reference's score, so it must "
            "be finite and not negative; for a sum of logarithms, use the score geometric-mean"
        )
    return values
