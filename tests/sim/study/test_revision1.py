import numpy as np

from gpirs import Config, channels, twin
from gpirs.algorithm import programs
from gpirs.problem.layout import Layout
from gpirs_sim.study.revision1 import CONVERGED, DiagonalSeries


def inverted(series, matrix):
    n = len(matrix)
    m = programs.tracer(Layout(n, 1), Config())
    inverse, power = series.invert(m, m.input("block", "block", n, n, hermitian=True) * 1)
    m.output("inverse", "inverse", inverse * 1)
    words = matrix[np.triu_indices(n)].view(np.float64).reshape(1, -1, 2)
    return power * twin.run(m.program(), words).view(np.complex128).reshape(n, n)


def with_eigenvalues(*values):
    vectors = np.linalg.qr(channels.rayleigh(1, len(values), len(values)).channel[0])[0]
    matrix = vectors * values @ vectors.conj().T
    return (matrix + matrix.conj().T) / 2


def test_the_long_series_is_an_inverse():
    matrix = with_eigenvalues(1, 0.2, 1e-3, 1e-7)
    np.testing.assert_allclose(inverted(CONVERGED, matrix), np.linalg.inv(matrix), rtol=1e-6)


def test_the_diagonal_series_is_the_textbook_sum():
    matrix = with_eigenvalues(1, 0.5, 0.1, 0.01)
    start = np.diag(1 / np.diag(matrix))
    ratio = np.eye(4) - start @ matrix
    expected = (np.eye(4) + ratio + ratio @ ratio) @ start
    np.testing.assert_allclose(inverted(DiagonalSeries(), matrix), expected, atol=1e-12)
