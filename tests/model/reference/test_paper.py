"""Algorithm 1 against the paper's own notation: one long vector f and full stacked matrices."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from gpirs import rates
from gpirs.channels import CLUSTERED_ANGLES, CLUSTERED_GROUPS, one_ring
from gpirs.problem.problems import Problems
from gpirs.reference import paper

LAYERS = [(), CLUSTERED_GROUPS, ((2, 0),)]


def draw(count, snr_db, groups=(), **channel):
    estimate, error_cov = one_ring(count, **channel)
    return Problems.of(estimate, snr_db, error_cov, groups)


def stacked_pairs(problem):
    """For each stream, the pair (A, B) of every user who decodes it."""
    groups, users = problem.layout.groups, range(problem.layout.users)
    audiences = [users, *groups, *([k] for k in users)]
    blocks = np.eye(len(audiences))
    pairs = [[] for _ in audiences]
    for k in users:
        h = problem.channel[0, k].conj()
        signal, present = np.outer(h, h.conj()), blocks.copy()
        for s in (s for s, audience in enumerate(audiences) if k in audience):
            a = np.kron(present, signal + problem.error[0, k])
            a += problem.noise[0] * np.eye(len(a))
            pairs[s].append((a, a - np.kron(np.diag(blocks[s]), signal)))
            present[s, s] = 0
    return pairs


def form(f, matrix):
    return (f.conj() @ matrix @ f).real


def stream_rates(f, stream):
    return np.array([np.log2(form(f, a) / form(f, b)) for a, b in stream])


def stacked_step(f, pairs, alpha):
    a_kkt = b_kkt = 0
    for stream in pairs:
        for weight, (a, b) in zip(softmax(-stream_rates(f, stream) / alpha), stream, strict=True):
            a_kkt += weight * a / form(f, a)
            b_kkt += weight * b / form(f, b)
    f = np.linalg.inv(b_kkt) @ a_kkt @ f
    return f / np.linalg.norm(f)


def gradient(f, pairs, alpha, step=1e-6):
    def objective(f):
        return sum(-alpha * logsumexp(-stream_rates(f, stream) / alpha) for stream in pairs)

    moves = step * np.concatenate([np.eye(len(f)), 1j * np.eye(len(f))])
    return np.array([objective(f + move) - objective(f - move) for move in moves]) / (2 * step)


def trajectory(problem, **options):
    return [f[0].T.ravel() for _, f in paper.iterates(problem, **options)]


@pytest.mark.parametrize("groups", LAYERS)
@pytest.mark.parametrize(("snr_db", "alpha"), [(5, 0.1), (15, 0.5), (30, 0.5)])
def test_every_step_is_lemma_1_or_corollary_1_on_the_papers_schedule(groups, snr_db, alpha):
    problem = draw(1, snr_db, groups, seed=4)
    pairs, path = stacked_pairs(problem), trajectory(problem, tolerance=0)
    for done in (0, 1, 2, 49, 50, 99, 100, 399):
        expected = stacked_step(path[done], pairs, alpha + 0.5 * (done // 50))
        np.testing.assert_allclose(path[done + 1], expected, atol=1e-9)
    assert len(path) == 401


def test_it_starts_from_mrt_and_stops_at_the_first_short_step():
    problem = draw(1, 20, ((2, 0),))
    h, path = problem.channel[0].conj(), trajectory(problem)
    start = np.concatenate([h.sum(axis=0), h[0] + h[2], *h])
    np.testing.assert_allclose(path[0], start / np.linalg.norm(start))
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    assert steps[-1] <= 0.01 < steps[:-1].min()
    precoders, iterations = paper.solve(problem)
    assert iterations[0] == len(steps)
    np.testing.assert_array_equal(precoders[0].T.ravel(), path[-1])


@pytest.mark.parametrize("groups", LAYERS[:2])
def test_the_gradient_vanishes_where_it_converges(groups):
    problem = draw(1, 15, groups, angles=CLUSTERED_ANGLES, seed=1)
    pairs, path = stacked_pairs(problem), trajectory(problem, tolerance=1e-7)
    alpha = 0.5 + 0.5 * ((len(path) - 2) // 50)
    assert np.linalg.norm(gradient(path[0], pairs, alpha)) > 1
    assert np.linalg.norm(gradient(path[-1], pairs, alpha)) < 1e-3


# Means, their standard errors and mean iterations from a separate prototype, on other draws.
@pytest.mark.parametrize(
    ("antennas", "users", "count", "snr_db", "rate", "error", "iterations"),
    [
        (6, 4, 500, 0, 3.95, 0.02, 17),
        (6, 4, 500, 10, 8.68, 0.04, 38),
        (6, 4, 500, 20, 12.31, 0.05, 109),
        (6, 4, 500, 30, 14.20, 0.06, 136),
        (6, 4, 500, 40, 14.98, 0.06, 87),
        (12, 8, 60, 0, 7.72, 0.06, 17),
        (12, 8, 60, 10, 17.48, 0.11, 15),
        (12, 8, 60, 20, 24.03, 0.15, 127),
        (12, 8, 60, 30, 27.58, 0.17, 257),
        (12, 8, 60, 40, 29.12, 0.18, 230),
        (32, 16, 8, 0, 17.6, 0.3, 14),
        (32, 16, 8, 10, 40.9, 0.5, 14),
        (32, 16, 8, 20, 57.3, 0.7, 82),
        (32, 16, 4, 30, 64.3, 0.8, 374),
        (32, 16, 4, 40, 67.6, 0.7, 396),
    ],
)
def test_mean_rates_match_the_prototypes(antennas, users, count, snr_db, rate, error, iterations):
    problems = draw(count, snr_db, antennas=antennas, users=users)
    precoders, counts = paper.solve(problems)
    assert_mean(rates.bound(problems, precoders).sum(axis=1), rate, error)
    assert_mean(counts, iterations, 0.05 * iterations)


@pytest.mark.parametrize(
    ("snr_db", "one", "two"), [(20, 10.67, 12.03), (30, 12.12, 14.69), (40, 12.72, 16.26)]
)
def test_clustered_rates_match_the_prototypes(snr_db, one, two):
    for groups, rate in ((), one), (CLUSTERED_GROUPS, two):
        problems = draw(300, snr_db, groups, angles=CLUSTERED_ANGLES)
        assert_mean(rates.bound(problems, paper.solve(problems)[0]).sum(axis=1), rate, 0.08)


def assert_mean(values, expected, error):
    """Within three standard errors of the difference."""
    ours = values.std(ddof=1) / np.sqrt(len(values))
    assert values.mean() == pytest.approx(expected, abs=3 * np.hypot(error, ours))
