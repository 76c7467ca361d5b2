"""The block update, against LAPACK."""

import numpy as np
import pytest

from gpirs import Config, channels
from gpirs.fixed.model import Words, run
from gpirs.frozen.revision1 import programs, taps
from gpirs.frozen.revision1.series import Series
from gpirs.problem.config import MAX_SERIES
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems


def converged(series, eigenvalues):
    """What the series makes of each eigenvalue: 1 where it inverts."""
    for sigma, scale in series.steps:
        assert 0 <= eigenvalues.min() <= eigenvalues.max() <= sigma < 1
        eigenvalues = eigenvalues * (sigma - eigenvalues) * scale
    return eigenvalues


@pytest.mark.parametrize("length", range(1, MAX_SERIES + 1))
def test_the_series_never_overshoots_or_leaves_its_format(length):
    series = Series.of(length)
    result = converged(series, np.geomspace(1e-9, series.ceiling, 20_000))
    assert 0.98 < result.max() <= 1


def test_six_factors_do_the_work_of_nine_plain_ones():
    series = Series.of(6)
    small = np.geomspace(1e-6, 1e-2, 100)
    assert (converged(series, small * series.ceiling) > 1 - (1 - small) ** 2**9).all()


def test_the_block_update_solves_a_well_conditioned_system():
    rng, n = np.random.default_rng(0), 5
    program = programs.block(Layout(n, 1), Config(width=24, revision=1))
    q = np.linalg.qr(channels.gaussians(rng, 50, n, n))[0]
    block = (q * rng.uniform(0.05, 0.7, (50, 1, n))) @ q.conj().mT
    residual, precoder = channels.gaussians(rng, 2, 50, n) / 16
    values = np.concatenate([block[:, *np.triu_indices(n)], residual, precoder], axis=1)
    codes = Words.quantize(program.inputs, np.stack([values.real, values.imag], -1)).codes
    words, saturated = run(program, codes)

    assert not saturated.any()
    assert np.abs(words.values("inverse") @ block - np.eye(n)).max() < 0.01
    step = np.linalg.solve(block, residual[..., None])[..., 0]
    assert np.allclose(words.values("precoder") - precoder, step, atol=0.02)


def test_blocks_of_real_solves_lie_where_the_series_converges():
    draws = channels.one_ring(64, seed=1)
    problems = Problems.of(draws.channel, np.linspace(0, 40, 64), draws.error_cov)
    config = Config(revision=1)
    words = Words(programs.block(problems.layout, config).inputs, taps.blocks(problems, config))
    eigenvalues = np.linalg.eigvalsh(words.values("block"))
    assert eigenvalues.min() > -1e-4
    assert 0.3 < eigenvalues.max() <= Series.of(6).ceiling
    assert words.raw("residual").any(axis=(1, 2)).all()
