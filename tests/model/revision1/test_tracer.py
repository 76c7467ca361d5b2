"""The traced language means what NumPy means."""

import numpy as np
import pytest

from gpirs.frozen.revision1 import twin
from gpirs.frozen.revision1.trace.expressions import trace_of_product
from gpirs.frozen.revision1.trace.logarithms import first_largest, log_sum
from gpirs.frozen.revision1.trace.program import Format, Op
from gpirs.frozen.revision1.trace.tracer import Tracer


@pytest.fixture
def m():
    return Tracer({"x": Format(18, 4)}, 11, "nearest")


def run(m, *inputs):
    words = np.concatenate([np.ravel(array) for array in inputs]).astype(complex)
    return twin.run(m.program(), words.view(float).reshape(1, -1, 2)).view(complex).ravel()


def gaussian(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)).view(complex)[..., 0]


def test_matrix_expressions(m):
    A, B, mask = gaussian(3, 2), gaussian(3, 4), np.eye(2, 4, dtype=bool)
    a, b = m.input("a", "x", 3, 2), m.input("b", "x", 3, 4)
    m.output("c", "x", a.H @ b * 2 - b[:2].where(mask) + m.constant(0.25))
    assert np.allclose(run(m, A, B), (2 * A.conj().T @ B - B[:2] * mask + 0.25).ravel())


def test_hermitian_matrices_cost_half_and_mean_the_whole(m):
    A = gaussian(3, 2)
    a = m.input("a", "x", 3, 2)
    gram = m.hermitian("x", a @ a.H)
    m.output("gram", "x", gram * 1)
    m.log_output("norm", [m.log2(trace_of_product(gram, gram))])
    *result, norm = run(m, A)
    assert np.allclose(result, (A @ A.conj().T).ravel())
    assert np.isclose(2**norm, np.linalg.norm(A @ A.conj().T) ** 2)
    assert (m.program().ops[:, 0] == Op.DOT_REAL).sum() == 3


def test_the_loop_carries_variables_and_unused_work_is_dropped(m):
    x = m.input("x", "x", 1)
    power, unused = m.variable("x", x * 1), m.variable("x", x * 1)
    with m.repeat(4):
        m.assign(unused, unused * x)
        m.assign(power, power * x)
    m.output("power", "x", power * 1)
    assert np.allclose(run(m, [1 + 1j]), (1 + 1j) ** 5)
    assert m.program().finish - m.program().loop == 1


def test_logarithms(m):
    logs = m.log_input("logs", 4)
    m.log_output("sum", [log_sum(logs) >> 1])
    m.output("first", "x", m.exp2("x", first_largest(logs)) * 1)
    assert np.allclose(run(m, [1, 3, 3, -2]), [np.log2(18.25) / 2, 0, 1, 0, 0])


def test_what_hardware_cannot_do_for_free_is_refused(m):
    with pytest.raises(ValueError, match="powers of two"):
        m.input("x", "x", 1) * 3
    with pytest.raises(ValueError, match="fraction bits"):
        m.constant(0.1)
