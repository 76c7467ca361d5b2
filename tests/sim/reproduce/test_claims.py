"""Tables and verdicts from made-up rates, whose right answers are plain."""

import math

import numpy as np
import pytest

from gpirs_sim.reproduce import claims, plan, tables
from gpirs_sim.reproduce.measure import Results
from gpirs_sim.reproduce.plan import EXPECTED, PAPER, WMMSE
from gpirs_sim.statistics import Estimate

FIELDS = "bound,achieved,iterations,seconds"


def made_up(effort):
    """Every method gets the draw's rate times a factor; WMMSE takes 1 s and the others 0.1."""
    results = Results()
    for (case, method), count in plan.make(effort).items():
        draw, ones = 10.0 + np.arange(count), np.ones(count)
        bound, achieved = (0.8, 1.25) if method.name == "wmmse" else (1, 1)
        if method.objective == "expected":
            achieved = 1.3 - 1 / (method.iterations or 12)
        seconds = ones if method == WMMSE else ones / 10
        columns = [draw * bound * method.layers, draw * achieved, ones, seconds]
        results[case, method] = np.rec.fromarrays(columns, names=FIELDS)
    return results


def test_claims_compare_the_right_methods_on_the_draws_they_share():
    results = made_up(plan.QUICK)
    for score, expected in (
        ("bound", [0.25, 0.25, 0, 0.25, 0.25, 1, 1.5]),
        ("achieved", [-0.2, -0.2, 0, -0.2, -0.2, 0, -0.2]),
    ):
        gains = [claim.measured(results, PAPER, score).value for claim in claims.CLAIMS]
        assert gains == pytest.approx(expected)
    assert claims.time_share(results, plan.MEDIUM, PAPER).value == pytest.approx(0.1)


def test_a_curve_from_few_draws_stands_on_all_the_draws():
    mean = made_up(plan.QUICK).mean(plan.SMALL, WMMSE, "bound")
    assert mean.value == pytest.approx(0.8 * (10 + 199 / 2))


def test_drawing_level():
    ratios = claims.race(made_up(plan.QUICK), plan.SMALL)
    assert [claims.first_to_reach(level, ratios) for level in (0.99, 1, 1.1)] == [16, 32, None]


@pytest.mark.parametrize(
    ("value", "margin", "word"),
    [(0.2, 0.05, "agrees"), (0.2, 0.01, "lower"), (0.3, 0.01, "higher"), (1, math.nan, "unknown")],
)
def test_verdicts_go_by_the_interval(value, margin, word):
    assert claims.verdict(0.24, Estimate(value, margin)) == word


def test_every_table_of_rates_names_its_score():
    for table in tables.tables(made_up(plan.FULL), []):
        assert any(word in table.title for word in ("bound", "achieved", "both scores", "CPU time"))
        assert {len(row) for row in table.rows} == {len(table.columns)}


def test_without_wmmse_nothing_speaks_of_it():
    results = made_up(plan.QUICK.without_wmmse())
    assert not any(method.needs_cvxpy for _, method in results)
    assert results.draws(plan.LARGE, EXPECTED) == plan.QUICK.draws[2]
    assert "WMMSE" not in "".join(table.markdown() for table in tables.tables(results, []))
