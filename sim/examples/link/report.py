"""Outcomes as tables. Drops are the independent draws: the blocks of one drop fail together."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs_sim import statistics
from gpirs_sim.records import Table
from gpirs_sim.statistics import Estimate
from link.air import Outcome
from link.precoders import BASELINE

Z = NormalDist().inv_cdf((1 + statistics.CONFIDENCE) / 2)


class ErrorRate(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.1%} ({100 * self.low:.1f}–{100 * self.high:.1f})"


def error_rate(lost: NDArray, sent: NDArray) -> ErrorRate | None:
    """From each drop's counts of blocks; None if none was sent.

    The interval is Wilson's, for the number of independent blocks that would scatter as much as
    these drops do. Where they show no scatter, each drop counts as one block.
    """
    if not sent.any():
        return None
    p, n = lost.sum() / sent.sum(), np.count_nonzero(sent)
    if variance := np.sum((lost - p * sent) ** 2) / sent.sum() ** 2:
        n = min(p * (1 - p) / variance, sent.sum())
    centre, spread = p + Z**2 / (2 * n), Z * math.sqrt(p * (1 - p) / n + (Z / (2 * n)) ** 2)
    low, high = (np.clip((centre + side * spread) / (1 + Z**2 / n), 0, 1) for side in (-1, 1))
    return ErrorRate(p, low, high)


def percent_over(values: NDArray, reference: NDArray) -> Estimate:
    """By how much one mean exceeds another, on the same drops."""
    ratio = statistics.ratio(values, reference)
    return Estimate(100 * (ratio.value - 1), 100 * ratio.margin)


def table(title: str, outcomes: Mapping[str, Outcome]) -> Table:
    """A row for each method. Each is compared with the first, and with the baseline.

    A user is served if it is sent a block of its own.
    """
    bits = {name: outcome.delivered().sum(axis=1) for name, outcome in outcomes.items()}
    references = next(iter(outcomes)), BASELINE
    rows = []
    for name, outcome in outcomes.items():
        row = [
            name,
            f"{statistics.mean(bits[name]):.2f}",
            f"{outcome.delivered()[:, 0].mean():.2f}",
        ]
        for other in references:
            comparable = other != name and bits[other].any()
            row.append(f"{percent_over(bits[name], bits[other]):+.1f}" if comparable else "")
        for blocks in np.s_[:, :1], np.s_[:, 1:]:
            lost, sent = (each[blocks].sum(axis=(1, 2)) for each in (outcome.lost, outcome.sent))
            row.append(str(error_rate(lost, sent) or ""))
        rows.append([*row, f"{outcome.sent[:, 1:].any(axis=1).mean():.0%}"])
    columns = ["method", "bits a symbol", "of them common", *(f"% over {r}" for r in references)]
    return Table([*columns, "common BLER", "private BLER", "users served"], rows, title)
