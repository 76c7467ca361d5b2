"""All of the link but Sionna's part, which test_modem.py covers."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import gpirs
import link
from link import air, cells, mcs, precoders, report, run
from link.mcs import SCHEMES, SILENT, SYMBOLS


class Uncoded:
    """Signs on I and Q, which carry the schemes up to 4. It notes the noise that it is told of."""

    def __init__(self):
        self.told = []

    def modulate(self, scheme, bits):
        signs = 1.0 - 2 * bits[:, np.arange(2 * SYMBOLS) % scheme.payload]
        return np.ascontiguousarray(signs).view(complex) / np.sqrt(2)

    def demodulate(self, scheme, symbols, noise):
        self.told.append(noise)
        return symbols.view(float)[:, : scheme.payload] < 0


def send(gains, schemes, noise=1e-6, modem=None, cancels=True):
    gains, schemes = np.array([gains], complex), np.array([schemes])
    return air.transmit(modem or Uncoded(), gains, schemes, noise, 0, cancels)


def test_the_schemes_have_the_standards_efficiencies():
    assert len(SCHEMES) == 28
    printed = {0: 0.2344, 4: 1.1758, 5: 1.4766, 11: 2.7305, 20: 5.3320, 27: 7.4063}
    assert [SCHEMES[i].efficiency for i in printed] == pytest.approx([*printed.values()], abs=1e-4)


@pytest.mark.parametrize("backoff_db", [0, 4, 7.5])
def test_the_fastest_scheme_within_the_backed_off_capacity_is_chosen(backoff_db):
    sinr_db = np.arange(-15, 35, 0.13)
    chosen = mcs.choose(np.log2(1 + 10 ** (sinr_db / 10)), backoff_db)
    for index, left in zip(chosen, sinr_db - backoff_db, strict=True):
        fit = [i for i, s in enumerate(SCHEMES) if s.efficiency <= np.log2(1 + 10 ** (left / 10))]
        assert index == max(fit, default=SILENT)
    assert set(chosen) == {SILENT, *range(28)}
    assert mcs.choose(mcs.cap(backoff_db) - np.array([1 / 16, 1 / 8]), backoff_db).tolist() == [
        27,
        26,
    ]


def test_a_common_stream_is_cancelled_whatever_its_phase():
    outcome = send([[9j, 1, 0], [-7, 0, 1j]], [4, 2, 3])
    assert outcome.right.all()
    assert outcome.delivered() * SYMBOLS == pytest.approx(np.array([[338 - 16, 173 + 252 - 32]]))


def test_a_lost_common_block_takes_the_users_own_with_it():
    """User 1 has no noise and no crosstalk: with the true common block it would be right."""
    outcome = send([[9, 1, 0], [0.8, 0, 1]], [4, 2, 3])
    assert outcome.lost[0].tolist() == [[False, True], [False, True]]
    assert outcome.delivered() * SYMBOLS == pytest.approx(np.array([[322 / 2, 157]]))


def test_a_phone_that_does_not_cancel_is_drowned_and_has_no_share_of_the_common_block():
    outcome = send([[9j, 1, 0], [-7, 0, 1j]], [4, 2, 3], cancels=[True, False])
    assert outcome.sent[0].tolist() == [[True, False], [True, True]]
    assert outcome.lost[0].tolist() == [[False, False], [False, True]]
    assert outcome.delivered() * SYMBOLS == pytest.approx(np.array([[338 - 16, 173 - 16]]))
    assert not send([[9j, 1]], [4, 2], cancels=False).delivered().any()


def test_two_antennas_separate_two_layers_that_one_cannot():
    mixed = [[0, 1, 1j], [0, 1.2, -1]]
    outcome = send([mixed], [SILENT, 2, 3])
    assert outcome.delivered() * SYMBOLS == pytest.approx(np.array([[0, 173 + 252 - 32]]))
    assert send([mixed[:1]], [SILENT, 2, 3]).lost.any()


def test_a_silent_stream_neither_disturbs_nor_counts():
    outcome = send([[5, 1, 5], [5, 0, 1]], [SILENT, 2, SILENT])
    assert outcome.sent[0].tolist() == [[False, False], [True, False]]
    assert not outcome.lost.any()
    assert outcome.delivered() * SYMBOLS == pytest.approx(np.array([[0, 157]]))


def test_a_block_sent_with_no_gain_is_lost():
    assert send([[0, 0]], [2, 2]).lost.all()


def test_the_demappers_are_told_the_sinr_that_the_scores_give():
    channel = gpirs.channels.rayleigh(1, 3, 2).channel[0]
    f, modem = gpirs.channels.rayleigh(1, 3, 3, seed=1).channel[0], Uncoded()
    send(channel @ f, [1, 1, 1], noise=0.1, modem=modem)
    common, own = np.log2(1 + 1 / np.array(modem.told))
    assert [common.min(), *own] == pytest.approx(gpirs.stream_rates(channel, f, 10))


def test_so_they_are_with_two_antennas_and_a_phone_that_does_not_cancel():
    channel = gpirs.channels.rayleigh(2, 5, 2).channel
    f, modem = gpirs.channels.rayleigh(1, 5, 5, seed=1).channel[0], Uncoded()
    send(channel @ f, [1] * 5, noise=0.1, modem=modem, cancels=[True, False])
    common, *layers = (np.log2(1 + 1 / told) for told in modem.told)
    expected = gpirs.stream_rates(channel, f, 10, rank=2, residual=[0, 1])
    assert [*common, *np.ravel(layers, "F")] == pytest.approx(expected)


def test_the_noise_has_its_variance():
    gains, schemes = np.tile([[0, 1j]], (2000, 1, 1)), np.tile([SILENT, 0], (2000, 1))
    lost = air.transmit(Uncoded(), gains, schemes, 0.2, 0).lost[:, 1]
    assert lost.mean() == pytest.approx(1 - stats.norm.cdf(0.2**-0.5) ** 51, abs=0.035)


def test_an_estimate_has_the_error_that_it_claims_and_is_uncorrelated_with_it():
    channel = gpirs.channels.rayleigh(500, 32, 2).channel * [[1], [30]]
    known, variance = cells.estimate(channel, 0.2, seed=1)
    error = channel - known
    assert variance.mean(axis=0) == pytest.approx([0.2, 180], rel=0.03)
    assert np.mean(abs(error) ** 2, axis=(0, 2)) == pytest.approx([0.2, 180], rel=0.03)
    assert abs(np.mean(error * known.conj(), axis=(0, 2)) / [1, 900]).max() < 0.01


def test_independent_blocks_get_wilsons_interval():
    for lost in 0, 7, 50:
        wilson = stats.binomtest(lost, 50).proportion_ci(method="wilson")
        rate = report.error_rate(np.arange(50) < lost, np.ones(50, int))
        assert rate == pytest.approx((lost / 50, *wilson))
    assert report.error_rate(np.zeros(3), np.zeros(3)) is None


def test_the_interval_holds_when_blocks_fail_together():
    """Counting the 8 blocks of a drop as independent would cover about 55 times in 100."""
    rng, sent = np.random.default_rng(0), np.full(200, 8)
    rates = [
        report.error_rate(rng.binomial(8, rng.beta(0.02, 0.18, 200)), sent) for _ in range(1000)
    ]
    assert 0.93 < np.mean([rate.low < 0.1 < rate.high for rate in rates]) < 0.97


def test_a_core_is_adapted_by_its_own_rates_and_the_others_by_their_bound():
    known = cells.estimate(gpirs.channels.rayleigh(20, 4, 2).channel, 0.01, seed=1)
    plans = dict(precoders.plans(known, 20, 8, [10]))
    assert list(plans) == ["fixed, 10 bits", "common=none", "paper", "rzf-equal"]
    for name, (f, rates) in plans.items():
        bound = gpirs.stream_rates(known.channel, f, 20, error_var=known.error_var)
        assert np.allclose(rates, bound) == (name in ("paper", "rzf-equal"))
        assert np.median(abs(rates - bound)) < 0.2


@pytest.mark.parametrize(("shape", "cancelling"), [((2,), 0), ((2,), 1), ((2, 2), 0)])
def test_the_core_that_suits_the_phones_reports_rates_that_they_can_have(shape, cancelling):
    channel = gpirs.channels.rayleigh(20, 6, int(np.prod(shape))).channel.reshape(20, *shape, 6)
    known, phones = cells.estimate(channel, 0.2, seed=1), precoders.Phones(cancelling, len(shape))
    plans = dict(precoders.plans(known, 30, 8, [18], phones=phones))
    given = {"error_var": known.error_var, "rank": 2 if shape[1:] else None}

    def excess(name):
        f, rates = plans[name]
        true = gpirs.stream_rates(known.channel, f, 30, residual=~phones.cancels(2), **given)
        return (rates - true).max()

    assert excess("fixed, 18 bits") < 0.1 < 1 < excess("common=all")


def test_the_table_counts_bits_and_blocks():
    schemes = np.tile([[SILENT], [4]], (4, 1, 1))
    right = np.ones((4, 2, 1), bool)
    half = right & np.array([1, 0, 1, 0], bool)[:, None, None]
    outcomes = {"a": air.Outcome(schemes, right), "rzf-equal": air.Outcome(schemes, half)}
    ours, theirs = report.table("", outcomes).rows
    assert ours[:4] == ["a", "1.12 ± 0.00", "0.00", ""]
    assert ours[4].startswith("+100.0 ± ")
    assert theirs[3].startswith("-50.0 ± ")
    assert ours[5:] == ["", "0.0% (0.0–49.0)", "100%"]
    assert theirs[5:] == ["", "50.0% (15.0–85.0)", "100%"]


@pytest.mark.parametrize("arguments", ["--width 18,7", "--error nan", "--drops 1e3", "--snr-db 1,"])
def test_bad_numbers_are_refused_by_name(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        run.main(arguments.split())
    assert f"argument {arguments.split()[0]}: " in capsys.readouterr().err


def test_the_folder_runs_as_a_program(tmp_path):
    command = [sys.executable, *link.__path__, "--help"]
    assert "--rtl" in subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)
