"""The methods that are compared. Each gives precoders, and a rate for every stream."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import gpirs
from gpirs.problem.problems import Complex, Problems, Real
from gpirs_sim.cosim.api import fixed_point_rtl
from link import no_common
from link.cells import Estimates

BASELINE = "rzf-equal"


class Plan(NamedTuple):
    precoders: Complex  # (drops, antennas, streams)
    rates: Real  # (drops, streams)


def plans(
    known: Estimates, snr_db: float, cap: float, widths: Sequence[int], rtl: bool = False
) -> Iterator[tuple[str, Plan]]:
    """A core's rates are the ones in its answer. Those of the float methods are their bound."""
    channel, error_var = known
    core = fixed_point_rtl if rtl else gpirs.fixed_point
    for width in widths:
        config = gpirs.Config(errors="white", width=width)
        answer = core(channel, snr_db, config=config, error_var=error_var, max_rate=cap).outputs
        name = f"{'RTL' if rtl else 'fixed'}, {width} bits"
        yield name, Plan(answer.values("precoders"), answer.values("rates"))

    problems = Problems.of(channel, snr_db, error_var=error_var, max_rate=cap)
    results = {"paper": gpirs.solve(channel, snr_db, method="paper", error_var=error_var)}
    results["no common"] = no_common.solve(problems, gpirs.Config(errors="white"))
    results[BASELINE] = gpirs.solve(channel, snr_db, method=BASELINE, error_var=error_var)
    for name, result in results.items():
        yield name, Plan(result.precoders, result.rates)
