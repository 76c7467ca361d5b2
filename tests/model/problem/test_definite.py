import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpirs.problem import definite


def with_eigenvalues(rng, values):
    shape = (*values.shape, values.shape[-1])
    basis, _ = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))
    return (basis * values[..., None, :]) @ basis.conj().mT


@given(st.integers(2, 12), st.integers(0, 69), st.integers(-60, 60), st.integers(0, 2**32))
def test_the_threshold_is_on_the_least_eigenvalue(size, position, exponent, seed):
    rng = np.random.default_rng(seed)
    values = rng.exponential(size=(70, size)) ** 4 * 10.0**exponent
    values[:, 0] = -0.9 * definite.TOLERANCE * np.linalg.norm(values[:, 1:], axis=1)
    assert definite.first_fault(with_eigenvalues(rng, values)) is None
    values[[position, -1], 0] *= 1.1 / 0.9
    matrices = with_eigenvalues(rng, values)
    assert definite.first_fault(matrices.reshape(10, 7, size, size)) == divmod(position, 7)
    assert "not positive semidefinite" in definite.explain(matrices[position])


@pytest.mark.parametrize(("size", "rank"), [(1, 0), (6, 0), (6, 1), (32, 3), (128, 2)])
def test_singular_covariances_computed_in_single_precision_pass(size, rank):
    factor = np.random.default_rng(0).normal(size=(5, size, 2 * rank)).astype(np.float32)
    factor = factor.view(np.complex64)
    assert definite.first_fault((factor @ factor.conj().mT).astype(complex)) is None


@pytest.mark.parametrize("matrix", [[[2, 1j], [1j, 2]], [[2, 1], [0, 2]], [[2 + 1j, 0], [0, 2]]])
def test_not_hermitian(matrix):
    matrix = np.array(matrix, complex)
    assert definite.first_fault(matrix) == ()
    assert "not Hermitian" in definite.explain(matrix)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, complex(0, np.inf), 1e200])
def test_a_wild_value_is_found_in_any_place(value):
    for place in np.ndindex(3, 3):
        matrices = np.tile(np.eye(3, dtype=complex), (2, 1, 1))
        matrices[1][place] = value
        assert definite.first_fault(matrices) == (1,)
