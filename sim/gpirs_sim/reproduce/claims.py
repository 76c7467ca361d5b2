"""The gains that the paper claims, and how they come out here."""

from dataclasses import dataclass

import numpy as np

from gpirs_sim import statistics
from gpirs_sim.reproduce import plan
from gpirs_sim.reproduce.measure import Results
from gpirs_sim.reproduce.plan import PAPER, SDMA, WMMSE, Case, Method
from gpirs_sim.statistics import Estimate


@dataclass(frozen=True)
class Claim:
    """GPI-RS with `layers` beats `over` by `gain`. Over None means over itself with no groups."""

    text: str
    gain: float
    case: Case
    over: Method | None
    layers: int = 1

    def methods(self, ours: Method) -> tuple[Method, Method]:
        return ours.two_layers() if self.layers == 2 else ours, self.over or ours

    def measured(self, results: Results, ours: Method, score: str) -> Estimate:
        ratio = results.ratio(self.case, *self.methods(ours), score)
        return Estimate(ratio.value - 1, ratio.margin)


CLAIMS = (
    Claim("Over WMMSE-SAA, 6×4", 0.24, plan.SMALL, WMMSE),
    Claim("Over WMMSE-SAA, 12×8", 0.19, plan.MEDIUM, WMMSE),
    Claim("Over SDMA, 32×16", 0.30, plan.LARGE, SDMA),
    Claim("Over WMMSE-SAA, τp = 0.1", -0.05, Case(training=0.1), WMMSE),
    Claim("Over WMMSE-SAA, τp = 8", 0.27, Case(training=8), WMMSE),
    Claim("With groups over without", 0.17, plan.CLUSTERED, None, layers=2),
    Claim("With groups over WMMSE-SAA", 0.31, plan.CLUSTERED, WMMSE, layers=2),
)
# Algorithm 1's CPU time as a share of WMMSE-SAA's.
TIME_SHARES = {plan.SMALL: 0.074, plan.MEDIUM: 0.066}
# How often α is raised before the paper's one example converges, by SNR.
ALPHA_RAISES = {0: 0, 20: 1, 40: 2}


def measurable(results: Results) -> list[Claim]:
    return [claim for claim in CLAIMS if results.draws(claim.case, *claim.methods(PAPER))]


def verdict(claimed: float, measured: Estimate) -> str:
    """Where our interval lies, seen from the paper's number."""
    if np.isnan(measured.margin):
        return "unknown"
    if measured.low <= claimed <= measured.high:
        return "agrees"
    return "higher" if measured.value > claimed else "lower"


def seconds(results: Results, case: Case, method: Method) -> np.ndarray:
    """Each draw's CPU time, averaged over the SNRs as in the paper's table."""
    return np.mean([results[at, method.alone()]["seconds"] for at in plan.over_snr(case)], axis=0)


def time_share(results: Results, case: Case, method: Method) -> Estimate:
    return statistics.ratio(seconds(results, case, method), seconds(results, case, WMMSE))


def race(results: Results, case: Case) -> dict[int, Estimate]:
    """The expected objective's achieved rate over WMMSE-SAA's, by iterations."""
    return {
        count: results.ratio(case, plan.EXPECTED.after(count), WMMSE, "achieved")
        for count in plan.RACE_ITERATIONS
    }


def first_to_reach(level: float, ratios: dict[int, Estimate]) -> int | None:
    """The fewest iterations whose ratio is `level` or more, whatever its interval."""
    return next((count for count, ratio in ratios.items() if ratio.value >= level), None)
