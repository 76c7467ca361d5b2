"""Folding several steps into one instruction must not change what a formula means."""

import operator
import random

import numpy as np
import pytest

from gpirs.arrays import logs
from gpirs.arrays.logs import Logs

N = 3
STEPS = [
    *[(operator.add,) * 2, (operator.sub,) * 2] * 3,
    (logs.maximum, np.maximum),
    (logs.minimum, np.minimum),
    (logs.log_add, np.logaddexp2),
    (lambda x, _: x >> 1, lambda x, _: x / 2),
    (lambda x, y: (x - y) >> 2, lambda x, y: (x - y) / 4),
    (lambda x, _: 0.25 - x,) * 2,
]
LOOKS = {
    0: [lambda x: x],
    1: [lambda x: x, lambda x: x[1], lambda x: x[:, None]],
    2: [*[lambda x: x] * 3, lambda x: x.T, lambda x: x[1], lambda x: x[:, 2], lambda x: x[:1]],
}
FOLDS = {logs.log_sum: np.logaddexp2.reduce, logs.largest: np.max, logs.least: np.min}


def numbers(seed, *shape):
    return np.random.default_rng(seed).uniform(-1, 1, shape)


@pytest.mark.parametrize("seed", range(100))
def test_random_formulas_whose_operands_are_overwritten(sheet, seed):
    draw = random.Random(seed)
    arrays = [numbers([seed, n], *shape) for n, shape in enumerate([(N, N), (N, N), (N,), (N,)])]
    pool = [(sheet.given(array), array) for array in arrays]

    def operand():
        traced, array = draw.choice(pool[-3:] if draw.random() < 0.6 else pool)
        look = draw.choice(LOOKS[array.ndim] if min(array.shape, default=N) == N else LOOKS[0])
        return look(traced), np.asarray(look(array))

    for _ in range(12):
        (x, a), (y, b) = operand(), operand()
        step, formula = draw.choice(STEPS)
        pool.append((step(x, y), np.array(formula(a, b))))
        if a.ndim and draw.random() < 0.2:
            fold = draw.choice(list(FOLDS))
            pool.append((fold(x).copy(), np.array(FOLDS[fold](a, axis=-1))))
        if draw.random() < 0.3:
            (target, array), (source, values) = draw.choice(pool[:2]), draw.choice(pool[4:])
            target.set(source)
            array[...] = values

    results = sheet.results(*(traced.copy() for traced, _ in pool))
    for result, (_, array) in zip(results, pool, strict=True):
        np.testing.assert_allclose(result, array, atol=1e-12)


def test_three_operands_and_a_shift_are_one_instruction(sheet):
    a, b, c = numbers(0, 3, N)
    x, y, z = map(sheet.given, (a, b, c))
    [result] = sheet.results(logs.maximum(z, (x - y) >> 1))
    np.testing.assert_allclose(result, np.maximum(c, (a - b) / 2))
    assert len(sheet.program.setup) == 1


def test_a_sum_from_before_the_loop_is_not_taken_again_within_it(sheet):
    a, b = numbers(0, 2, N)
    x, y = sheet.given(a), sheet.given(b)
    before = x + y
    with sheet.m.repeat(3):
        x.set(before + x)
    np.testing.assert_allclose(sheet.results(x)[0], a + 3 * (a + b))


@pytest.mark.parametrize("fold", FOLDS)
@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (12,), (2, 1), (3, 5)])
def test_a_fold_of_a_sum_takes_each_element_once(sheet, fold, shape):
    a, b = numbers(0, 2, *shape)
    [result] = sheet.results(fold(sheet.given(a) + sheet.given(b)).copy())
    np.testing.assert_allclose(result, FOLDS[fold](a + b, axis=-1))


def test_the_first_of_equal_largest_is_chosen(sheet):
    [mask] = sheet.results(logs.first_largest(sheet.given(np.array([1.0, 3, 2, 3, 3]))))
    assert mask.tolist() == [-128, 0, -128, -128, -128]


@pytest.mark.parametrize(("flag", "kept"), [(-0.5, True), (0.0, False), (0.5, False)])
def test_a_guard_holds_back_what_is_set_and_nothing_else(sheet, flag, kept):
    x = sheet.given(np.array([1.0, 2]))
    with logs.where_positive(Logs.of(sheet.m, flag)):
        doubled = logs.maximum(x + x, 0)
        x.set(doubled)
    results = [result.tolist() for result in sheet.results(x, doubled)]
    assert results == [[1, 2] if kept else [2, 4], [2, 4]]


def test_an_antilog_is_not_folded_into_what_uses_it(sheet):
    x = np.array([0.5, -1, 2])
    traced = sheet.given(x)
    (result,) = sheet.results(logs.maximum(logs.antilog(traced + 1), 2))
    np.testing.assert_allclose(result, np.maximum(2 ** (x + 1), 2))


def test_each_row_has_its_first_largest(sheet):
    (mask,) = sheet.results(logs.first_largest(sheet.given(np.array([[1.0, 3, 3], [2, 0, 1]]))))
    assert (mask == 0).tolist() == [[False, True, False], [True, False, False]]


@pytest.mark.parametrize("shape", [(1,), (5,), (2, 3)])
def test_a_total_is_the_plain_sum(sheet, shape):
    x = np.random.default_rng(0).normal(size=shape)
    (result,) = sheet.results(logs.total(sheet.given(x) + 1).copy())
    np.testing.assert_allclose(result, (x + 1).sum(-1))
