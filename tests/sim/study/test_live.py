from types import SimpleNamespace

import numpy as np

from gpirs import Config, channels
from gpirs.algorithm import programs
from gpirs.arrays import twin
from gpirs.arrays.logs import NOTHING, Logs
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, exp2, narrow
from gpirs.problem.layout import Layout
from gpirs_sim.study.live import CONVERGED, Diagonal, Exact, Undamped


def traced(step, value):
    """`step` on one 4×4 block or on four logarithms, in the twin."""
    m = Tracer(programs.formats(Layout(4, 4), Config()), 14, "nearest")
    x = Values.empty(m, "block", 4, 4, hermitian=True) if value.ndim == 2 else Logs.empty(m, 4)
    m.input("x", x.view)
    with m.repeat(1):
        y = step(x).view
    m.output("y", y)
    return twin.run(m.program(), {"x": value[None]})["y"][0]


def inverted(kind, *eigenvalues):
    vectors = np.linalg.qr(channels.rayleigh(1, 4, 4).channel[0])[0]
    matrix = vectors * eigenvalues @ vectors.conj().T

    def invert(block):
        cell = object.__new__(kind)
        cell.m, cell.series = block.m, CONVERGED
        inverse, power = cell.invert(block)
        return narrow("output", inverse * exp2("scale", power))

    return matrix, traced(invert, matrix)


def test_the_long_series_is_an_inverse():
    matrix, inverse = inverted(Exact, 1, 0.2, 1e-3, 1e-7)
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), rtol=1e-6)


def test_the_diagonal_series_is_the_textbook_sum():
    matrix, inverse = inverted(Diagonal, 1, 0.5, 0.1, 0.01)
    start = np.diag(1 / np.diag(matrix))
    ratio = np.eye(4) - start @ matrix
    np.testing.assert_allclose(inverse, (np.eye(4) + ratio + ratio @ ratio) @ start, atol=1e-12)


def test_the_undamped_shares_follow_the_rates_of_the_users_present():
    def shares(rates):
        powers = object.__new__(Undamped)
        powers.cell = SimpleNamespace(audience=[Logs.of(rates.m, np.array([0, 0, 0, NOTHING]))])
        return powers.soft_minimum(0, rates)

    expected = np.array([64, 8, 1, 0]) / 73
    np.testing.assert_allclose(2 ** traced(shares, np.array([1.0, 2, 3, 0])), expected, atol=1e-12)
