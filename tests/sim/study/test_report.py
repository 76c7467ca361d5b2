"""What the report says and draws of losses that are made up, so that its answers are known."""

import numpy as np
import pytest

from gpirs import Config
from gpirs_sim.statistics import Estimate
from gpirs_sim.study import Study
from gpirs_sim.study.measuring.tally import CAUSES
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting import figures, words
from gpirs_sim.study.reporting.findings import Findings, Outcome


def findings(loss, *sweeps, margin=0.1, **settings):
    """`loss` takes a point's configuration and its SNR."""
    plan, outcomes = Plan(Study(sweeps=sweeps, compare=[], **settings)), {}
    for point in plan.points:
        lost = Estimate(loss(point.config, point.scenario.snr_db), margin)
        rate = Estimate(point.scenario.snr_db + (point.scenario.training or 0), 0.1)
        causes = dict.fromkeys(CAUSES, Estimate(0.0, 0.0))
        outcomes[point] = Outcome(rate, rate, lost, 30 * abs(lost.value), causes, 0.0, [])
    return Findings(plan, outcomes)


def halving(config, snr_db):
    """0.3% at 12 bits and 10 dB; each bit halves it, and each 10 dB doubles it."""
    return 0.3 * 2 ** (12 - config.width + (snr_db - 10) / 10)


@pytest.mark.parametrize("base", [11, 14, 18])
def test_the_headline_is_the_fewest_bits_that_hold_at_every_snr(base):
    sweeps = {"width": [15, 11, 14, 13, 12], "snr_db": [30, 10]}, {"width": [9, 13], "snr_db": 0}
    headline, worst, *_ = words.conclusions(findings(halving, *sweeps, config=Config(width=base)))
    assert headline.startswith(
        "14 bits: the fewest bits within a loss of 0.5% at each of 10 and 30"
    )
    assert worst == "At its worst (30 dB, τp = 4) that has a loss of 0.30% ± 0.10."


@pytest.mark.parametrize(
    ("widths", "margin", "expected"),
    [
        ([13, 14, 15], 0.25, "15 bits: the fewest"),
        ([10, 12], 0.1, "Nothing that was tried stays within a loss of 0.5% at 30 dB"),
        ([10, 12], 0.1, "Nearest: 12 bits."),
        ([16, 18], 0.1, "Less was not tried"),
    ],
)
def test_the_decision_takes_the_whole_interval_and_admits_the_ends(widths, margin, expected):
    found = findings(halving, {"width": widths}, margin=margin)
    assert expected in " ".join(words.conclusions(found)[:2])


def test_other_settings_that_are_swept_with_the_width_are_part_of_the_decision():
    def loss(config, snr_db):
        return halving(config, snr_db) * 4 / config.iterations

    found = findings(loss, {"width": [12, 13, 14], "iterations": [2, 8, 9]})
    assert words.conclusions(found)[0].startswith("13 bits, 8 iterations: the fewest bits")


def test_a_sweep_of_the_width_alone_decides_before_one_with_other_settings():
    def loss(config, snr_db):
        return 0 if config.rounding == "even" else halving(config, snr_db)

    mixed = {"width": [12, 14], "rounding": ["even", "floor"]}
    assert words.conclusions(findings(loss, mixed))[0].startswith("12 bits, even rounding: ")
    assert words.conclusions(findings(loss, mixed, {"width": [13, 14]}))[0].startswith("14 bits: ")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.5, "has a loss of 0.50% ± 0.10"),
        (-0.5, "has a loss of -0.50% ± 0.10"),
        (-0.05, "has a loss of -0.05% ± 0.10 (no measurable difference)"),
    ],
)
def test_a_loss_has_one_sign_and_is_no_gain_inside_its_interval(value, expected):
    assert words.loses(Estimate(value, 0.1)) == expected


def test_the_heat_map_has_a_border_along_the_budget():
    found = findings(halving, {"width": [11, 12, 13, 14], "snr_db": range(0, 70, 10)})
    (axes,) = figures.sweep(found.plan, found.sweeps()[0]).axes
    (border,) = (each for each in axes.collections if each.get_label() == "budget, 0.5%")
    # The rows run from 60 dB down. At 30, 20 and 10 dB it takes 14, 13 and 12 bits.
    expected = [[[3, 3], [3, 4]], [[2, 4], [2, 5]], [[1, 5], [1, 6]]]
    np.testing.assert_array_equal(border.get_segments(), expected)


def test_neighbouring_panels_have_one_scale_that_holds_both():
    found = findings(halving, {"width": [12, 14]}, {"snr_db": [0, 10]}, {"training": [1, 50]})
    left, right = figures.sweep(found.plan, found.sweeps()[0]).axes
    assert (left.get_ylim(), left.get_yscale()) == (right.get_ylim(), right.get_yscale())
    assert right.get_ylim()[1] > 36
    left, right, *losses = figures.comparisons(found).axes
    assert left.get_ylim() == right.get_ylim()
    assert left.get_ylim()[1] > 80
    assert losses[0].get_ylim() == losses[1].get_ylim()
