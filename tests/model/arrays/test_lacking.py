"""What the language lacks is refused with what to write instead, and that advice is right."""

import math

import numpy as np
import pytest

from gpirs.arrays import logs, values
from gpirs.arrays.lacking import NotInLanguageError

WORDS = vars(logs) | vars(values) | {"np": np, "math": math}
# x and y are Logs, a and b are Values, and s is a Sum, all 2×2.
ADVICE = {
    "x >> 1": ["x / 2", "np.sqrt(x)", "x ** 0.5", "x >> y", "x >> 0.5", "x >> -1"],
    "x + x": ["x * 2", "2 * x", "x * y", "x << 1", "np.ones(2) * x", "np.square(x)"],
    "maximum(x, -x)": ["abs(x)", "np.abs(x)"],
    "exp2(signal, x)": ["2 ** x", "np.exp2(x)", "a * x", "a @ x", "log2(x)", "log_power(x)"],
    "log_sum(": ["x.sum()", "np.sum(x)", "np.logaddexp2(x, y)", "x @ y"],
    "largest(x)": ["x.max()", "np.max(x)", "np.maximum(x, y)", "np.clip(x, 0, 1)"],
    "first_largest": ["np.argmax(x)", "x.argmin()"],
    "at_least(x, y)": [
        *("x > y", "x <= 0", "0 < x", "x == 0", "x != y", "a == b", "s > 0", "np.zeros(2) < x"),
        *("1 if x else 0", "not a", "s or 0", "x and y", "max(x, y)", "x & y", "~x"),
        *("np.where(True, x, y)", "x[y]", "a[[0, 1]]", "a[np.array([True, False])]"),
        "x[0.5]",
    ],
    "add(signal, a, b)": ["a + b", "a - b", "-a", "s + s", "s - a", "1 + a", "sum([a, b])"],
    "-log2(divisor)": ["a / b", "a / 2", "1 / a", "s / 2", "np.ones(2) / a"],
    "x.conj() * x": ["abs(a)", "a ** 2", "np.abs(a)", "np.linalg.norm(a)", "abs(s)"],
    "log2(x)": ["np.log2(a)", "a.real", "np.sqrt(a)", "x + a", "maximum(a, 0)", "largest(a)"],
    "(x * 1).sum(axis)": ["a.sum(0)", "np.mean(a)"],
    "a @ b": ["np.dot(a, b)", "np.einsum('ij,jk', a, b)", "np.multiply(a, b)"],
    "Neumann": ["np.linalg.inv(a)", "np.linalg.solve(a, b)"],
    "np.log2(c)": ["a * 3", "a * -1", "s * 0", "a * 1j", "a * np.ones(2)", "a.set(1)"],
    "narrow(signal, x)": ["s * a", "a * s", "s * s", "a @ s", "s @ a", "s[0]", "s.T", "round(x)"],
    "no number is known": ["float(x)", "math.log2(x)", "np.array(a)", "range(x)", "x.item()"],
    "assign to its slices": ["np.stack([x, y])", "np.concatenate([a, b])", "a.reshape(4)"],
    "Python `for`": ["x[::2]", "a[:, ::-1]", "x[:, None] + y", "narrow('x', a[:, None] * b)"],
    "`:` for each axis": ["a[..., 0]"],
    "selects nothing": ["x[2:]"],
    "use x": ["narrow('mine', s)"],
    "take one element": ["where_positive(x).__enter__()"],
    "docs/architecture.md": ["np.tanh(x)", "a.unheard_of"],
}


@pytest.fixture
def names(sheet):
    real, imaginary = np.random.default_rng(0).normal(size=(2, 2, 2, 2))
    given = dict(zip("xyab", [*real, *real + 1j * imaginary], strict=True))
    traced = {name: sheet.given(array) for name, array in given.items()}
    return given, WORDS | traced | {"s": traced["a"] * traced["b"], "signal": "x", "m": sheet.m}


@pytest.mark.parametrize("advice", ADVICE)
def test_the_error_says_what_to_write(names, advice):
    for code in ADVICE[advice]:
        with pytest.raises(ValueError, match="See ") as raised:  # the command line's exit status 2
            eval(code, names[1])
        assert advice in str(raised.value), code


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("x >> 1", "x / 2"),
        ("maximum(x, -x)", "abs(x)"),
        ("maximum(0, x)", "np.maximum(0, x)"),
        ("np.ones(2) - x", "1 - x"),
        ("log_add(x, 0)", "np.log2(1 + 2**x)"),
        ("narrow(signal, np.float64(2) * (0.25 * a))", "a / 2"),
        ("narrow(signal, add(signal, a, less=b))", "a - b"),
        ("narrow(signal, add(signal, a, a.conj()) * 0.5)", "a.real"),
        ("narrow(signal, a * exp2(signal, -log2(b.conj() * b)))", "a / abs(b)**2"),
        ("narrow(signal, a * exp2(signal, Logs.of(m, np.log2(3))))", "3 * a"),
        ("log2(a.conj() * a) >> 1", "np.log2(abs(a))"),
        ("narrow(signal, (a * 1).sum(0))", "a.sum(0)"),
    ],
)
def test_the_advice_gives_what_was_meant(sheet, names, written, meant):
    given, traced = names
    (result,) = sheet.results(eval(written, traced))
    np.testing.assert_allclose(result, eval(meant, given | {"np": np}), atol=1e-12)


def test_the_error_is_of_pythons_kind_and_quotes_the_line(names):
    x = names[1]["x"]
    with pytest.raises(TypeError, match=r"test_lacking.py:\d+: half = x / 2  #"):
        half = x / 2  # noqa: F841
    with pytest.raises(IndexError):
        x[::2]
    assert not hasattr(x, "real")
    assert x not in (None, "text")
    assert len({x, x}) == 1
    assert np.shape(x) == (len(list(names[1]["a"])), 2)


def test_loops_and_conditions_do_not_nest(sheet, names):
    one = names[1]["x"][0, 0]
    with pytest.raises(NotInLanguageError, match="needs its loop"):
        sheet.m.program()
    with sheet.m.repeat(2), logs.where_positive(one):
        with pytest.raises(NotInLanguageError, match="unroll"), sheet.m.repeat(2):
            pass
        with pytest.raises(NotInLanguageError, match="minimum"), logs.where_positive(one):
            pass
