"""All but the last test run without Sionna, on plane waves."""

import json
import sys

import numpy as np
import pytest

from cell import blocks, report, run, schedulers, slots, soundings, tracks
from cell.schedulers import Core, Pairing
from gpirs.channels import Prediction, gaussians
from link.mcs import SCHEMES, SILENT


def waves(places, antennas, users, seed):
    """A drop as `tracks.draw` gives it, at `places` in wavelengths."""
    rng = np.random.default_rng(seed)
    cosines = np.cos(rng.uniform(0, np.pi, (10, users)))
    turns = np.exp(2j * np.pi * places[:, None, None] * cosines)
    paths = gaussians(rng, 10, 4, 1, users, 2, antennas) / np.sqrt(10)
    return np.einsum("tpk,psfkmn->tsfkmn", turns, paths).astype(np.complex64)


def draw(antennas, users, kmh, periods, seed):
    return waves(tracks._places(kmh, periods), antennas, users, seed)


def moving(kmh, periods, drops=3):
    samples = np.stack([draw(4, 3, kmh, periods, seed) for seed in range(drops)], axis=1)
    return tracks.Tracks(samples).at(kmh, periods, 1)


@pytest.mark.parametrize("kmh", [0, 3, 30])
def test_one_track_gives_the_channel_at_any_lower_speed(kmh):
    found = tracks.Tracks(draw(4, 3, 30, 50, 0)[:, None]).at(kmh, 50, 2)[:, 0]
    places = np.arange(50) * 0.005 * kmh / 3.6 / 0.085655
    assert np.mean(abs(found - waves(places, 4, 3, 0)) ** 2) < 1e-5


@pytest.mark.parametrize("order", [0, 4])
def test_a_slot_knows_only_the_soundings_before_it(order):
    channels = moving(3, 12)
    other = channels.copy()
    other[10:] *= -1
    pairs = zip(*(soundings.sound(x, 20, order, 0) for x in (channels, other)), strict=True)
    same = [
        (np.array_equal(a.channel, b.channel), np.array_equal(a[1][0], b[1][0])) for a, b in pairs
    ]
    assert same == [(True, True), (True, True), (False, True), (False, False)]


@pytest.mark.parametrize("user_antennas", [1, 2])
def test_the_sinr_is_that_of_the_mmse_filter(user_antennas):
    gains = gaussians(np.random.default_rng(0), user_antennas, 5)
    for stream, found in enumerate(blocks.sinr(gains, 0.3)):
        own, rest = gains[:, stream], np.delete(gains, stream, axis=1)
        covariance = rest @ rest.conj().T + 0.3 * np.eye(user_antennas)
        assert found == pytest.approx(np.vdot(own, np.linalg.solve(covariance, own)).real)


@pytest.mark.parametrize(("over_db", "share"), [(1, 1), (2, 0.5), (2.3, 0.159), (3, 0)])
def test_blocks_are_lost_as_the_model_says(over_db, share):
    sinrs = np.full((1, 4000, 1), (2 ** SCHEMES[12].efficiency - 1) * 10 ** (over_db / 10))
    lost = blocks.lost(np.full((1, 4000), 12), sinrs, np.random.default_rng(0))
    assert lost.mean() == pytest.approx(share, abs=0.02)


def test_a_phone_that_misses_or_ignores_the_common_block_hears_it_as_noise():
    """Each has a private SNR of 20 dB. The common stream is 10 dB above that, or 10 below."""
    precoders = np.c_[[31.6, 3.16, 31.6], 10 * np.eye(3)][None, None]
    channel, cancels = np.eye(3).reshape(1, 1, 1, 3, 1, 3), np.array([True, True, False])
    private, rng = np.full((1, 1, 3, 1), 15), np.random.default_rng(0)
    missed, lost = slots.send(channel, precoders, np.array([[4]]), private, cancels, 1, rng)
    assert missed.ravel().tolist() == [False, True, False]
    assert lost.ravel().tolist() == [False, True, True]
    assert not np.any(
        slots.send(channel, precoders, np.array([[SILENT]]), private, cancels, 1, rng)[1]
    )


@pytest.mark.parametrize(("layers", "served"), [(3, [1, 2]), (1, [1])])
def test_pairing_takes_the_heavier_of_two_alike_users_and_nulls_the_rest(layers, served):
    rows = np.array([[1, 0.1j, 0], [1, 0, 0], [0.3j, 0, 1]])
    known = Prediction(rows[None, None, :, None], np.zeros((1, 1, 3)))
    weights = np.array([[[2.0, 3, 1]]])
    precoders = Pairing(0.5, layers, 1e-9).precode(known, 10, weights, 9 + weights)[0, 0]
    expected = np.zeros((3, 4), complex)
    beams = np.linalg.pinv(rows[served])
    expected[:, 1 + np.array(served)] = beams / np.linalg.norm(beams, axis=0) / len(served) ** 0.5
    np.testing.assert_allclose(precoders, expected, atol=1e-6)


def test_tuning_finds_the_peak():
    def score(p):
        return -abs(p.layers - 3) - abs(p.correlation - 0.85) - abs(np.log(p.loading / 16))

    assert schedulers.tuned_pairing(score, 12) == Pairing(0.85, 3, 16)


@pytest.mark.parametrize("scheduler", [Pairing(0.7, 2, 1), Core("none"), Core("some")], ids=str)
def test_the_loops_hold_block_errors_at_a_tenth_and_serve_a_weak_user(scheduler):
    channels = moving(10, 200) * np.array([1, 1, 0.3])[:, None, None]
    outcome = slots.simulate(scheduler, soundings.sound(channels, 20, 2, 0), 20, 0)
    assert outcome.lost.sum() / outcome.sent.sum() == pytest.approx(0.1, abs=0.015)
    assert outcome.rates.min() > 0.3
    assert outcome.common.any() == (scheduler == Core("some"))


def test_the_figures_and_their_paired_intervals():
    rates, ones = np.array([[1.0, 4], [4, 16], [2, 2]]), np.ones(3)
    outcomes = {
        n: slots.Outcome(k * rates, ones, ones, ones) for n, k in (("rzf", 1), ("gpirs", 2))
    }
    found = report.record(report.Case(3, 25, {}, outcomes))
    assert found["throughput"]["rzf"] == pytest.approx(29 / 3)
    assert found["geometric_mean"] == pytest.approx({"rzf": 4, "gpirs": 8})
    assert found["fifth_percentile"]["rzf"] == pytest.approx(1.25)
    assert found["intervals"]["geometric_mean"]["rzf"] == pytest.approx([2, 8])
    assert list(found["over_rzf"]["throughput"]["gpirs"].values()) == pytest.approx([2, 2, 2])


SMALL = "--antennas 4 --users 3 --drops 2 --tuning-drops 1 --slots 10 --snr-db 15"


def test_the_command_gives_json_and_a_plot_and_tunes_on_other_drops(monkeypatch, capsys, tmp_path):
    seeds = []
    monkeypatch.setattr(tracks, "draw", lambda *given: seeds.append(given[-1]) or draw(*given))
    assert run.main([*SMALL.split(), "--json", "--plot", str(tmp_path / "users.svg")]) == 0
    found = json.loads(capsys.readouterr().out)
    names = {"rzf", "gpirs", "gpirs_half", "gpirs_all", "rzf_2rx", "gpirs_2rx", "gpirs_all_2rx"}
    assert set(found["geometric_mean"]) == names
    assert min(found["geometric_mean"].values()) > 0.5
    assert found["settings"]["gpirs"]["common"] == "none"
    assert len(set(seeds)) == 3
    assert "gpirs_2rx" in (tmp_path / "users.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--antennas 7", "even number"),
        ("--kmh 3,fast", "'fast' is not a number"),
        ("--drops 1000 --slots 1000", "fewer --drops"),
        ("--plot users.txt", "must end in"),
        ("--plot nowhere/users.svg", "no folder"),
        ("", "pip install"),
    ],
)
def test_bad_flags_and_a_missing_sionna_are_named(flags, message, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "sionna.phy", None)
    with pytest.raises(SystemExit):
        run.main(flags.split())
    assert message in capsys.readouterr().err


@pytest.mark.long
def test_sionnas_track_extends_and_is_what_finer_samples_show(monkeypatch):
    pytest.importorskip("sionna.phy")
    coarse = tracks.draw(4, 3, 30, 20, (0,))
    assert np.mean(abs(coarse[..., 0, :]) ** 2) == pytest.approx(1, rel=0.4)
    found = tracks.Tracks(coarse[:, None]).at(15, 20, 2)
    monkeypatch.setattr(tracks, "STEP", tracks.STEP / 2)
    monkeypatch.setattr(tracks, "MARGIN", tracks.MARGIN * 2)
    fine = tracks.Tracks(tracks.draw(4, 3, 15, 20, (0,))[:, None]).at(15, 20, 2)
    assert np.mean(abs(found - fine) ** 2) < 1e-4
