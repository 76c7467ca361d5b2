import math

import numpy as np
import pytest
from scipy import stats

from gpirs_sim.statistics import Estimate, PairedSums, extended_mean, mean, ratio


def test_mean_has_students_interval():
    values = np.random.default_rng(0).normal(12, 2, 7)
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    estimate = mean(values)
    assert (estimate.low, estimate.high) == pytest.approx(tuple(interval))


def test_ratio_interval_holds_the_truth_95_times_in_100():
    rng = np.random.default_rng(1)
    reference = rng.normal(10, 2, (2000, 30))
    values = 0.8 * reference + rng.normal(4, 0.5, reference.shape)
    estimates = map(ratio, values, reference)
    assert 0.935 < np.mean([e.low <= 1.2 <= e.high for e in estimates]) < 0.965


def test_ratio_keeps_its_digits_when_the_pairs_nearly_agree():
    rng = np.random.default_rng(2)
    reference, noise = rng.normal(10, 2, 1000), rng.normal(0, 1, 1000)
    coarse, fine = ratio(reference + noise, reference), ratio(reference + 1e-9 * noise, reference)
    assert fine.margin * 1e9 == pytest.approx(coarse.margin, rel=1e-5)


def test_a_few_paired_draws_give_a_tight_interval_that_holds_the_truth():
    rng = np.random.default_rng(4)
    reference = rng.normal(10, 2, (1000, 500))
    values = 1.1 * reference[:, :12] + rng.normal(1, 0.4, (1000, 12))
    estimates = list(map(extended_mean, values, reference))
    assert 0.93 < np.mean([e.low <= 12 <= e.high for e in estimates]) < 0.985
    assert estimates[0].margin < mean(values[0]).margin / 2
    assert extended_mean(values[0], reference[0, :12]) == mean(values[0])


def test_sums_of_chunks_give_the_estimates_of_the_whole():
    values, reference = np.random.default_rng(3).normal(10, 2, (2, 100))
    chunks = map(PairedSums.of, np.array_split(values, 7), np.array_split(reference, 7))
    sums = sum(chunks, PairedSums())
    assert sums.ratio() == pytest.approx(ratio(values, reference))
    assert sums.mean() == pytest.approx(mean(values))
    assert sums.reference_mean() == pytest.approx(mean(reference))


def test_too_few_draws_give_no_interval():
    assert f"{mean([3.0]):.1f}" == "3.0"
    assert math.isnan(mean([]).value)
    assert math.isnan(ratio([1, 2], [0, 0]).value)


def test_estimates_format_both_numbers():
    assert f"{Estimate(0.042, 0.003):+.1%}" == "+4.2% ± 0.3%"


def test_unpaired_arrays_are_refused():
    with pytest.raises(ValueError, match="one shape"):
        ratio([1, 2], [1])
