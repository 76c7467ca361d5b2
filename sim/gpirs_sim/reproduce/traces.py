"""The paper's two pictures of how the algorithm works: its convergence and its soft minimum."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

import gpirs
from gpirs import rates
from gpirs.problem.problems import Real
from gpirs.reference import paper
from gpirs_sim.reproduce import measure
from gpirs_sim.reproduce.plan import FIXED, Case

CONVERGENCE_SNRS_DB = (0, 20, 40)
FIXED_ITERATIONS = (1, 2, 4, 8, 16, 32, 64)
ALPHAS = (0.1, 0.5, 1.0)


class Convergence(NamedTuple):
    """Algorithm 1 on the draws of one case, with the fixed-point model beside it.

    residual:    (iterations, draws), ‖f_t − f_(t−1)‖; NaN once a draw has stopped
    bound:       (iterations, draws), the sum-rate bound; a draw that has stopped keeps its last
    fixed_bound: (len(FIXED_ITERATIONS), draws)
    """

    case: Case
    residual: Real
    bound: Real
    fixed_bound: Real

    @property
    def iterations(self) -> Real:
        return np.isfinite(self.residual).sum(axis=0)

    @property
    def raises(self) -> Real:
        """How often each draw's α was raised."""
        return (self.iterations - 1) // paper.ROUND

    @property
    def converged(self) -> Real:
        return np.nanmin(self.residual, axis=0) <= paper.TOLERANCE


def convergence(case: Case, draws: int, seed: int, config: gpirs.Config) -> Convergence:
    problems = case.problems(draws, seed)
    iterates = paper.iterates(problems)
    f = next(iterates)[1].copy()
    residual, bound = [], []
    for running, latest in iterates:
        residual.append(np.full(draws, np.nan))
        residual[-1][running] = np.linalg.norm(latest - f[running], axis=(1, 2))
        f[running] = latest
        bound.append(rates.bound(problems, f).sum(axis=1))
    fixed = (measure.precoders(problems, FIXED.after(t), config)[0] for t in FIXED_ITERATIONS)
    fixed_bound = [rates.bound(problems, f).sum(axis=1) for f in fixed]
    return Convergence(case, np.array(residual), np.array(bound), np.array(fixed_bound))


def two_user_rates(share: Real) -> Real:
    """(shares, 2): two users' rates at 10 dB, as one antenna gives the first `share` of its power.

    The paper gives no numbers for this example. The users' gains here are 1 and 1/4.
    """
    amplitudes = np.sqrt(np.stack([0 * share, share, 1 - share], axis=-1))
    return rates.stream_rates([[1.0], [0.5]], amplitudes[:, None], snr_db=10)[:, 1:]


def soft_minimum(values: Real, alpha: float) -> Real:
    """The paper's LogSumExp over the last axis: −α log mean exp(−x/α)."""
    return -alpha * logsumexp(-values / alpha, axis=-1, b=1 / values.shape[-1])
