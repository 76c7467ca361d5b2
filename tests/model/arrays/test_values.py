"""The notation of complex arrays means what NumPy's does."""

import numpy as np
import pytest

from gpirs.arrays import values
from gpirs.arrays.formats import Format
from gpirs.arrays.logs import Logs
from gpirs.arrays.tracer import Tracer

FORMULAS = {
    "matrices": lambda a, b: a @ b.conj().T,
    "a vector": lambda a, b: a.T @ b[:, 1],
    "elements": lambda a, b: a.conj() * b[1] * 0.25,
    "outer": lambda a, b: a[0][:, None] * b[2].conj(),
    "columns": lambda a, b: (a * b).sum(0),
    "all": lambda a, b: (a.conj() * b.conj()).sum(),
    "scaled, then summed": lambda a, b: (a * b * 4).sum(-1),
    "diagonal": lambda a, b: (a @ b.T).diagonal(),
    "slices": lambda a, b: a[1:, 2:] @ b[:2, 1:],
}


def matrices(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("name", FORMULAS)
def test_products(sheet, name):
    a, b = matrices(2, 3, 4)
    [result] = sheet.results(values.narrow("x", FORMULAS[name](sheet.given(a), sheet.given(b))))
    np.testing.assert_allclose(result, FORMULAS[name](a, b))


def test_sums_complements_and_powers(sheet):
    a, b = matrices(2, 3, 3)
    x, y = sheet.given(a), sheet.given(b)
    rest = values.complement(2, values.hermitian("x", x @ x.H))
    total = values.narrow("x", values.add("x", rest, x @ y, less=y))
    total, powers = sheet.results(total, values.log_power(y, 0))
    np.testing.assert_allclose(total, 2 * np.eye(3) - a @ a.conj().T + a @ b - b)
    np.testing.assert_allclose(2**powers, np.linalg.norm(b, axis=0) ** 2)


def test_floating_products_count_their_doublings(sheet):
    a = matrices(3, 3) / 8
    x = sheet.given(a)
    for _ in range(3):
        x, a = values.hermitian("x", x @ x.H, floating=True), a @ a.conj().T
    doublings = values.exponent(sheet.m)
    small, more = values.Values.empty(sheet.m, "x", 3, 3), Logs.of(sheet.m, 2.5)
    more = values.lifted(small, x * 1, more)
    scaled, doublings, more = sheet.results(small, doublings, more)
    assert doublings > 0
    assert more == 2
    np.testing.assert_allclose(scaled / np.trace(scaled), a / np.trace(a))


def test_a_sum_that_could_overflow_int64_is_refused():
    wide = values.Values.empty(Tracer({"x": Format(26, 0)}, 11, "floor"), "x", 4096)
    values.log_power(wide[:2048])
    with pytest.raises(ValueError, match="could overflow int64"):
        values.log_power(wide)


def test_a_stack_has_a_diagonal_for_each_matrix(sheet):
    stack = matrices(2, 3, 3)
    (result,) = sheet.results(values.narrow("x", sheet.given(stack).diagonal()))
    np.testing.assert_allclose(result, np.einsum("kii->ki", stack))
