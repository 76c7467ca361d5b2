"""A user's own parts reach the model and a core's identity, and are never loaded from a file."""

from dataclasses import replace

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.algorithm import programs
from gpirs.algorithm.directions import Directions
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts
from gpirs.api import solve_twin
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems

CHANNEL, LAYOUT = gpirs.channels.rayleigh(20, 4, 2, seed=7).channel, Layout(4, 2)


class Unmoved(Powers):
    def water_fill(self, gains, link):
        return link.q


class Renamed(Powers):
    pass


class Matched(Directions):
    def private(self, prices, draft):
        draft.set(self.u[:, self.cell.private] * 1)


UNMOVED = Parts(powers=Unmoved)


def test_the_model_and_the_twin_run_the_same_variant():
    fixed, twin = (gpirs.solve(CHANNEL, method=m, parts=UNMOVED) for m in ("fixed", "float"))
    assert fixed.sum_rate == pytest.approx(twin.sum_rate, rel=0.01)
    assert fixed.sum_rate.mean() < 0.97 * gpirs.solve(CHANNEL).sum_rate.mean()
    codes = gpirs.fixed_point(CHANNEL, parts=UNMOVED).outputs
    assert np.array_equal(codes.values("precoders"), fixed.precoders)


def test_a_variant_may_do_without_the_private_block():
    channel = gpirs.channels.rayleigh(20, 3, 3, seed=7).channel
    f = gpirs.solve(channel, 0, parts=Parts(directions=Matched)).precoders[..., 1:]
    norms = np.linalg.norm(channel, axis=2) * np.linalg.norm(f, axis=1)
    assert np.allclose(abs(channel @ f).diagonal(0, 1, 2), norms, atol=1e-3)


def test_a_fingerprint_follows_the_program_and_not_its_names():
    configs = Config(), Config(parts=Parts(powers=Renamed)), Config(parts=UNMOVED), Config(3)
    stock, renamed, *others = (programs.core(LAYOUT, config).fingerprint for config in configs)
    assert stock == renamed
    assert len({stock, *others}) == 3


def test_a_file_keeps_the_names_and_asks_for_the_code(tmp_path):
    Config(parts=UNMOVED).save(tmp_path / "config.toml")
    loaded = Config.load(tmp_path / "config.toml")
    with pytest.raises(ValueError, match=r"Unmoved.*never loads code.*--parts MODULE:NAME"):
        gpirs.solve(CHANNEL, config=loaded)
    assert loaded.with_parts(UNMOVED) == Config(parts=UNMOVED)


def test_a_variant_of_revision_2_keeps_that_revisions_other_parts():
    problems, config = Problems.of(CHANNEL), Config(revision=2)
    stock, renamed, newest = (
        solve_twin(programs.twin(LAYOUT, *each), problems).precoders
        for each in [(config,), (config, Parts(powers=Renamed)), (replace(config, revision=3),)]
    )
    assert np.array_equal(stock, renamed)
    assert not np.allclose(stock, newest)


@pytest.mark.parametrize(
    ("parts", "named"),
    [(Unmoved, "must be a gpirs"), ("mine:PARTS", "not the text"), (Parts(best=Unmoved), "Best")],
)
def test_what_is_no_variant_is_refused(parts, named):
    with pytest.raises(ValueError, match=named):
        gpirs.solve(CHANNEL, parts=parts)
