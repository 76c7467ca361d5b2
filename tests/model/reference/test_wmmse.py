import sys
from itertools import islice

import numpy as np
import pytest
from scipy.io import loadmat

from gpirs import rates
from gpirs.base.errors import GpirsWarning, MissingToolError
from gpirs.channels import CLUSTERED_ANGLES, CLUSTERED_GROUPS, one_ring
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems
from gpirs.reference import paper, qcqp, wmmse

cvxpy = pytest.importorskip("cvxpy")


def clustered(snr_db, groups=()):
    channel, error_cov = one_ring(1, angles=CLUSTERED_ANGLES)
    return Problems.of(channel, snr_db, error_cov, groups)


def test_with_perfect_csit_it_reaches_other_authors_rates(real_data):
    file = loadmat(real_data / "solved_2x2.mat")
    problems = Problems.of(file["channel_bs_user_complex"].T.conj()[:40], 20)
    found = rates.bound(problems, wmmse.solve(problems)[0]).sum(axis=1)
    stored = file["sumrate"][0, :40]
    assert (found > 0.999 * stored).all()
    assert found.mean() == pytest.approx(stored.mean(), rel=1e-3)


@pytest.mark.parametrize("groups", [(), CLUSTERED_GROUPS])
def test_it_climbs_the_achieved_rate_to_beyond_algorithm_1(groups):
    problem = clustered(20, groups)
    path, objective = zip(*wmmse.iterates(problem), strict=True)
    assert (np.diff(objective) >= 0).all()
    assert len(path) < wmmse.MAX_ITERATIONS

    def score(precoders):
        return rates.achieved(problem, precoders, samples=20_000).sum()

    assert objective[-1] == pytest.approx(score(path[-1][None]), rel=0.015)
    assert score(path[-1][None]) > score(paper.solve(problem)[0])


@pytest.mark.parametrize("groups", [(), CLUSTERED_GROUPS])
def test_every_plain_step_gains(groups):
    """A step that loses is dropped and ends the plain method, so only true gains get this far."""
    steps = islice(wmmse.iterates(clustered(40, groups), momentum=False), 25)
    assert (np.diff([rate for _, rate in steps]) > 0).sum() == 24


def test_momentum_gets_past_where_the_plain_method_stalls():
    plain = [rate for _, rate in wmmse.iterates(clustered(40), momentum=False)]
    assert any(rate > 1.005 * plain[-1] for _, rate in wmmse.iterates(clustered(40)))


def test_the_cap_holds(monkeypatch):
    monkeypatch.setattr(wmmse, "MAX_ITERATIONS", 3)
    assert wmmse.solve(clustered(40))[1] == [3]


def test_a_failing_solver_is_reported(monkeypatch):
    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.warns(GpirsWarning, match="solver failed"):
        precoders, _ = wmmse.solve(clustered(20))
    assert np.linalg.norm(precoders) == pytest.approx(1)


def test_a_missing_extra_and_too_large_a_size_are_refused(monkeypatch):
    with pytest.raises(ValueError, match="too large"):
        qcqp.Step(Layout(128, 64))
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(MissingToolError, match='pip install "cvxpy"'):
        qcqp.Step(Layout(2, 2))
