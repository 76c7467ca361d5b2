import numpy as np
import pytest
from scipy.optimize import linprog

import gpirs
from gpirs import rates
from gpirs.problem.problems import Problems


def divided(streams, utility, groups=(), **given):
    problems = Problems.of(np.ones((3, 2)), groups=groups, **given)
    return rates.divide(problems, np.array([streams], float), utility)[0]


@pytest.mark.parametrize(
    ("utility", "given", "expected"),
    [
        ("sum", {}, [2, 3, 7]),
        ("sum", {"weights": [2, 2, 1]}, [2.5, 3.5, 6]),
        ("sum", {"weights": [2, 1, 1], "residual": [1, 0.5, 0]}, [1, 3.5, 7.5]),
        ("sum", {"user_max_rate": [1.5, 9, 4]}, [1.5, 2.5, 4.5]),
        ("sum", {"residual": 1}, [1, 2, 6]),
        ("fair", {}, [3, 3, 6]),
        ("fair", {"weights": [1, 1, 4]}, [2, 2, 8]),
        ("fair", {"weights": [0, 1, 1]}, [0, 5, 6]),
        ("fair", {"residual": [1, 0, 0]}, [1, 5, 6]),
        ("guaranteed", {"min_rate": [2.5, 0, 0]}, [3, 2.5, 6.5]),
        ("guaranteed", {"min_rate": [5, 4, 0]}, [3, 3, 6]),
        ("guaranteed", {"min_rate": [5, 4, 0], "residual": [1, 0, 0]}, [1, 4.5, 6.5]),
    ],
)
def test_worked_divisions(utility, given, expected):
    assert divided([3, 1, 2, 6], utility, **given) == pytest.approx(expected)


def test_a_group_shares_its_stream_and_a_user_adds_up_its_layers():
    assert divided([3, 2, 1, 2, 6], "sum", [(0, 2)]) == pytest.approx([3, 3, 8])
    problems = Problems.of(np.ones((2, 2, 3)), rank=[2, 1], max_rate=4)
    assert rates.divide(problems, np.array([[2.0, 5, 1, 3, 7]]))[0] == pytest.approx([6, 4])


@pytest.mark.parametrize("seed", range(8))
def test_each_division_solves_its_linear_program(seed):
    rng = np.random.default_rng(seed)
    streams, weights = rng.uniform(0, 3, (1, 6)), rng.uniform(1, 4, 5)
    residual, floors = np.r_[0, rng.choice([0, 0, 1], 4)], rng.uniform(0, 2, 5)
    problems = Problems.of(np.ones((5, 2)), weights=weights, residual=residual, min_rate=floors)
    common, private, eye = streams[0, 0], streams[0, 1:], np.eye(5)
    shares = [(0, common * (1 - r)) for r in residual]

    def best(gain, rows, most):
        """Over the shares, and unknowns ≥ 0 after them."""
        rows = np.vstack([rows, np.arange(len(gain)) < 5])
        bounds = shares + [(0, None)] * (len(gain) - 5)
        return -linprog(-gain, rows, np.r_[most, common], bounds=bounds).fun

    level = best(np.eye(6)[5], np.c_[-eye, weights], private)
    assert rates.utility(problems, streams, "fair") == pytest.approx(level)
    total = weights @ private + best(weights, eye[:0], [])
    assert rates.utility(problems, streams, "sum") == pytest.approx(total)
    missed = -best(np.r_[0 * floors, -np.ones(5)], np.c_[-eye, -eye], private - floors)
    each = rates.divide(problems, streams, "guaranteed")
    assert rates.shortfall(problems, each) == pytest.approx(missed)
    assert rates.met(problems, each) == (missed < 1e-9)
    if missed < 1e-9:
        total = weights @ private + best(weights, -eye, private - floors)
        assert rates.utility(problems, streams, "guaranteed") == pytest.approx(total)


def test_an_absent_user_is_owed_nothing_and_is_not_the_least():
    problems = Problems.of(np.ones((2, 2, 2)), weights=[[2, 0], [0, 0]], min_rate=1)
    streams = np.ones((2, 3))
    assert rates.utility(problems, streams, "fair") == pytest.approx([1, 0])
    assert rates.met(problems, rates.divide(problems, streams, "guaranteed")).all()


def test_the_public_form_takes_its_utility_from_what_it_is_given():
    """One antenna: the common stream carries log2(1 + 12/4) = 2, and user 0's own carries 2."""
    arguments = np.ones((2, 1)), np.sqrt([[[12, 3, 0]]] * 3), 0
    assert rates.user_rates(*arguments).tolist() == [pytest.approx([3, 1])] * 3
    for given in {"utility": "fair"}, {"config": gpirs.Config(utility="fair")}:
        assert rates.user_rates(*arguments, **given)[0] == pytest.approx([2, 2])
    assert rates.user_rates(*arguments, min_rate=[0, 1])[0] == pytest.approx([2.5, 1.5])
    with pytest.raises(ValueError, match="unknown utility 'fare'; did you mean 'fair'"):
        rates.user_rates(*arguments, utility="fare")
