"""The twin's own exp2 and log2, and its rows of problems. The other files here test its steps."""

import numpy as np

import gpirs
from gpirs.arrays import logs, values


def test_its_functions_are_the_c_librarys_to_rounding(sheet):
    x = np.concatenate([np.random.default_rng(0).uniform(-90, 90, 2000), np.arange(-90.0, 90, 0.5)])
    traced = sheet.given(x)
    raised, lowered, added, taken = sheet.results(
        values.exp2("x", traced),
        values.log2(sheet.given(2**x + 0j)),
        logs.log_add(traced, 1),
        logs.log_subtract(traced, -91),
    )
    np.testing.assert_allclose(raised, 2**x, rtol=1e-15)
    np.testing.assert_allclose(lowered, x, rtol=3e-16, atol=3e-16)
    np.testing.assert_allclose(added, np.logaddexp2(x, 1), rtol=1e-15)
    np.testing.assert_allclose(taken, np.log2(2**x - 2.0**-91), rtol=1e-15, atol=1e-15)
    whole = x == x.round()
    assert np.array_equal(raised[whole], 2 ** x[whole])


def test_a_problem_does_not_depend_on_its_neighbours():
    channel, error_cov = gpirs.channels.one_ring(19, 3, 2)
    together = gpirs.solve(channel, 20, error_cov, method="float").precoders
    for where in slice(8, 9), slice(3, None), slice(0):
        alone = gpirs.solve(channel[where], 20, error_cov[where], method="float").precoders
        assert np.array_equal(alone, together[where])
