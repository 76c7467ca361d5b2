import math

import numpy as np
import pytest

from gpirs import Config, channels, fixed_point
from gpirs.fixed.model import Words
from gpirs.radio import Records, pack, scaler


def test_the_logarithm_is_within_half_a_step_of_its_table():
    x = np.unique(np.rint(np.geomspace(1, 2**40 - 1, 50_000)).astype(np.int64))
    assert abs(scaler.log2(x) / 2**14 - np.log2(x)).max() < math.log2(1 + 2**-11) + 2**-15


@pytest.mark.parametrize("errors", ["white", "full"])
def test_each_user_fills_the_format_and_keeps_its_ratios(errors):
    records, count, n, k = Records(6, 4, config=Config(errors=errors)), 200, 6, 4
    rng = np.random.default_rng(0)
    gain = 10 ** rng.uniform(-9, -5, (count, k))
    h, phi = channels.one_ring(count, n, k)
    phi = np.eye(n) * rng.uniform(0.01, 2, (count, k, 1, 1)) if records.white else phi
    h, phi = h * np.sqrt(gain[..., None]), phi * gain[..., None, None]
    weights = rng.uniform(1, 8, (count, k))
    problems = pack(records, h, 90, phi, weights=weights, max_rate=7.4)
    codes = scaler.core_codes(records, problems)

    unit = 1e9 * 2 ** (codes[:, :k, 0] / 2**11)  # as the noise was scaled
    power = (abs(h) ** 2).sum(-1) + np.trace(phi, axis1=-2, axis2=-1).real
    assert power * unit == pytest.approx(31 / 32, rel=2.5e-3)
    values = codes[:, k * (1 + records.white) :] @ [1, 1j] / 2**17
    assert abs(values[:, : k * n].reshape(h.shape) - h * np.sqrt(unit[..., None])).max() < 4e-4
    if records.white:
        variances = 2 ** (codes[:, k : 2 * k, 0] / 2**11)
        assert variances == pytest.approx(phi[..., 0, 0] * unit, rel=1.5e-3)
    else:
        upper = (phi * unit[..., None, None])[..., *np.triu_indices(n)]
        assert abs(values[:, k * n :] - upper.reshape(count, -1)).max() < 2e-4
    ratios = 2 ** (codes[:, :k, 1].astype(np.int16) / 256) / weights
    assert ratios / ratios[:, :1] == pytest.approx(1, rel=4e-3)
    assert (codes[:, :k, 1] >> 16 == round(7.4 * 256)).all()


@pytest.mark.parametrize("field", ["active", "weight", "channel"])
def test_an_absent_user_is_zeros_to_the_core(field):
    records = Records(2, 2, config=Config(errors="white"))
    problems = pack(records, [[1, 2j], [3, 4]], error_var=[0.1 * (field != "channel"), 0])
    problems["users"][field][0, 0] = 0
    absent, _, no_error, perfect, *rows = scaler.core_codes(records, problems)[0].tolist()
    assert absent == [40 << 11, 0x8000]
    assert no_error == perfect == [-(2**18) + 1, 0]
    assert rows[:2] == [[0, 0], [0, 0]]
    assert rows[2][0] / 2**17 == pytest.approx(0.6 * math.sqrt(31 / 32), rel=1e-3)


@pytest.mark.parametrize(
    ("noise", "exponent", "log"), [(0, -128, -40), (1, 127, -40), (2**32 - 1, -128, 40)]
)
def test_the_noise_stops_at_the_ends_of_its_range(noise, exponent, log):
    records = Records(1, 1)
    problems = pack(records, [[1]])
    problems["noise"], problems["users"]["exponent"] = noise, exponent
    assert scaler.core_codes(records, problems)[0, 0, 0] == log << 11


@pytest.mark.parametrize(("revision", "codes"), [(3, [1, 0]), (2, [0, 0])])
def test_a_tiny_covariance_is_told_from_none(revision, codes):
    records = Records(2, 2, config=Config(width=12, revision=revision))
    problems = pack(records, np.ones((2, 2)), error_var=[1e-6, 0])
    words = Words(records.program.inputs, scaler.core_codes(records, problems))
    assert words.raw("covariance")[0, :, 0, 0, 0].tolist() == codes
    assert not words.raw("covariance")[0, :, 1].any()


def test_an_impossible_covariance_saturates_with_its_sign():
    records = Records(2, 1)
    problems = pack(records, [[0, 0]])
    problems["users"]["covariance"] = [[1, 5], [32767, -32768], [-7, 0]]
    problems["users"]["shift"] = 200
    first, corner, negative = scaler.core_codes(records, problems)[0, 3:].tolist()
    assert first == [pytest.approx(31 / 32 * 2**17, rel=2e-3), 0]
    assert (corner, negative) == ([2**18 - 1, -(2**18) + 1], [0, 0])


@pytest.mark.parametrize("width", [12, 16, 18])
def test_no_precoder_grows_as_it_narrows(width):
    codes = np.arange(1 - 2 ** (width - 1), 2 ** (width - 1), dtype=np.int32)
    narrow = scaler.narrow_precoders(Records(1, 1, config=Config(width=width)), codes)
    assert (narrow == np.trunc(codes / 2 ** (width - 1) * 2**15)).all()


def test_a_user_with_several_antennas_is_scaled_as_a_whole():
    records, rng = Records(3, 2, user_antennas=4, rank=2), np.random.default_rng(0)
    h = rng.normal(size=(50, 2, 4, 3, 2)) @ [1, 1j] * np.geomspace(1, 0.1, 4)[:, None]
    problems = pack(records, h, 10, error_var=0.05, rank=[2, 1])
    words = Words(records.program.inputs, scaler.core_codes(records, problems))
    unit = 31 / 32 / ((abs(h) ** 2).sum((2, 3)) + 12 * 0.05)
    assert abs(words.values("channel") - h * np.sqrt(unit[..., None, None])).max() < 1e-3
    assert 2 ** words.values("variance") == pytest.approx(0.05 * unit, rel=4e-3)
    assert 2 ** words.values("noise") == pytest.approx(0.1 * unit, rel=4e-3)
    assert (words.values("rank") == [2, 1]).all()


def test_both_interfaces_give_the_core_the_same_words_for_the_further_inputs():
    config = Config(common="some", utility="guaranteed", log_fraction=7)
    records, h = Records(2, 3, config=config), np.ones((3, 2))
    asked = {"residual": [0, 2**-6, 1], "min_rate": [0, 2.5, 1000]}
    codes = scaler.core_codes(records, pack(records, h, **asked))
    for words in (
        Words(records.program.inputs, codes),
        fixed_point(h, config=config, **asked).inputs,
    ):
        assert words.values("residual").tolist() == [[0, 26, 32]]
        assert words.values("min_rate").tolist() == [[0, 2.5, 63]]
