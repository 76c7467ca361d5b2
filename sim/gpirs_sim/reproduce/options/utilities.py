"""Fairness and guaranteed rates against SLSQP."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from gpirs import rates
from gpirs.problem.problems import Problems, Real
from gpirs_sim.reproduce.options.cases import Cases, Named
from gpirs_sim.reproduce.options.lines import Figures, Line, Sheet, asking, ratio, solved

COUNT = 20
WEIGHT_OCTAVES = 2
FLOOR_SHARES = 0.5, 0.8  # of the rate that the reference gives every user when it is fair

_WORST = (("worst problem", "worst", min, ".3f"),)


def fairness(cases: Cases) -> Iterator[Line]:
    sheets = (
        Sheet("The least user's rate over SLSQP's", "ratio", _WORST),
        Sheet('The least user\'s rate over that with common = "none"', "over_none"),
    )
    for name, problems in _channels(cases):
        yield Line(sheets, {"channels": name}, problems, _fair)


def weighted_fairness(cases: Cases) -> Iterator[Line]:
    title = (
        f"The least rate over its weight, for weights within {2**WEIGHT_OCTAVES}:1, over SLSQP's"
    )
    for name, problems in _channels(cases):
        weighted = replace(problems, weights=2 ** cases.uniform(problems, 0, WEIGHT_OCTAVES))
        yield Line((Sheet(title, "ratio", _WORST),), {"channels": name}, weighted, _fair)


def floors(cases: Cases) -> Iterator[Line]:
    setting = "with floors at {} to {} of the fair optimum".format(*FLOOR_SHARES)
    sheets = (
        Sheet(f"The sum rate over SLSQP's, {setting}", "ratio"),
        Sheet("The share of those problems in which every floor is met", "met"),
    )
    for name, problems in _channels(cases):
        measure = partial(_guaranteed, cases.uniform(problems, *FLOOR_SHARES))
        yield Line(sheets, {"channels": name}, problems, measure)


def _channels(cases: Cases) -> Named:
    files = (cases.file(stem, COUNT) for stem in ("uma_8x4", "uma_32x8"))
    drawn = (cases.rayleigh(*size, COUNT) for size in ((2, 2), (4, 4), (2, 4)))
    return chain(cases.one_ring(COUNT), *files, *drawn)


def _least(problems: Problems, method: str, common: str = "all") -> Real:
    found = solved(problems, method, utility="fair", common=common)
    return rates.utility(problems, found.rates, "fair")


def _fair(problems: Problems) -> Figures:
    ours, best = _least(problems, "fixed"), _least(problems, "slsqp")
    over_none = ratio(ours, _least(problems, "fixed", "none"))
    return {"ratio": ratio(ours, best), "worst": float((ours / best).min()), "over_none": over_none}


def _guaranteed(shares: Real, problems: Problems) -> Figures:
    owed = asking(problems, min_rate=shares * _least(problems, "slsqp")[:, None])
    ours, best = (solved(owed, method, utility="guaranteed") for method in ("fixed", "slsqp"))
    return {"ratio": ratio(ours.sum_rate, best.sum_rate), "met": float(ours.met.mean())}
