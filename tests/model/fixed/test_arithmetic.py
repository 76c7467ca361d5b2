"""Each rule of the model against fxpmath, fractions or big integers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp

from gpirs.fixed import arithmetic
from gpirs.fixed.tables import tables

FXPMATH = {"nearest": "nearest_posinf", "even": "around", "floor": "floor"}
EXACT = {"nearest": lambda x: math.floor(x + Fraction(1, 2)), "even": round, "floor": math.floor}


@pytest.mark.parametrize("rounding", FXPMATH)
@pytest.mark.parametrize("drop", [1, 2, 5])
def test_rounding_of_every_small_value_agrees_with_fxpmath(rounding, drop):
    codes = np.arange(-512, 512)
    expected = Fxp(codes / 2**drop, True, 12, 0, rounding=FXPMATH[rounding]).val
    mode = arithmetic.ROUNDINGS[rounding]
    assert [arithmetic.shorten(code, drop, mode) for code in codes] == expected.tolist()


@pytest.mark.parametrize("rounding", EXACT)
def test_rounding_of_wide_ties_agrees_with_fractions(rounding):
    mode = arithmetic.ROUNDINGS[rounding]
    for whole in -(2**30) - 1, -(2**30), -1, 0, 2**30 - 1, 2**30:
        for off in -1, 0, 1:
            code = (whole << 31) + (1 << 30) + off
            assert arithmetic.shorten(code, 31, mode) == EXACT[rounding](Fraction(code, 2**31))


def test_saturation_is_fxpmaths_but_for_the_most_negative_code():
    codes = np.arange(-100, 100)
    expected = Fxp(codes, True, 6, 0, overflow="saturate").val
    assert [arithmetic.saturate(code, 31) for code in codes] == np.maximum(expected, -31).tolist()


def test_the_exponentials_table_is_the_floor_by_big_integers():
    size = 1 << 8
    for index, entry in enumerate(tables(8).exp.tolist()):
        assert entry**size <= (4 * size) ** size << index < (entry + 1) ** size


@pytest.mark.parametrize("fraction", [6, 11, 14])
def test_log2_is_within_the_bound_that_the_power_backoff_assumes(fraction):
    wide = np.random.default_rng(0).integers(1, 2**62, 2000) >> np.arange(2000) % 40
    for exact in [*range(1, 2 << fraction), *wide.tolist(), 2**62 - 1]:
        code = arithmetic.log2(exact, 20, fraction, tables(fraction).log)
        assert abs(code - (math.log2(exact) - 20) * 2**fraction) < 1.25


@pytest.mark.parametrize("exact", [0, -1, -(2**62)])
def test_log2_of_nothing_is_the_lowest_code(exact):
    assert arithmetic.log2(exact, 20, 11, tables(11).log) == -(2**18 - 1)


def test_exp2_rounds_down_and_never_wraps():
    for log in range(-256 << 6, 256 << 6, 7):
        code, exact = arithmetic.exp2(log, 10, 6, tables(6).exp), 2 ** (log / 64 + 10)
        assert code >= 2**31 if exact >= 2**31 else exact * (1 - 2**-8) - 1 < code <= exact


def test_log_add_follows_the_formula_in_either_order():
    for apart in range(0, 20 << 11, 13):
        codes = {
            arithmetic.log_add(x, y, 11, tables(11).softplus)
            for x, y in [(-5000, -5000 - apart), (-5000 - apart, -5000)]
        }
        assert len(codes) == 1
        slope = 1 / (1 + 2 ** (apart / 2048))  # the table's steps are 16 codes wide
        assert (
            abs(codes.pop() + 5000 - 2048 * math.log2(1 + 2 ** (-apart / 2048))) < 8 * slope + 0.5
        )
