"""The parts of the link that are Sionna's. CI does not install it."""

import numpy as np
import pytest

from gpirs.channels import gaussians
from link import cells, run
from link.mcs import BACKOFF_DB, SCHEMES, SYMBOLS

modem = pytest.importorskip("link.modem", reason="the extra `link` is not installed")


def test_the_schemes_are_sionnas():
    from sionna.phy.nr.utils import decode_mcs_index

    for index, scheme in enumerate(SCHEMES):
        assert tuple(map(float, decode_mcs_index(index, 2, is_pusch=False))) == scheme


@pytest.mark.parametrize("index", [0, 5, 11, 20])
def test_demapping_by_axes_is_demapping_qam(index):
    import torch
    from sionna.phy.mapping import Demapper

    y, noise = gaussians(np.random.default_rng(0), 2, SYMBOLS), np.array([0.02, 0.5])
    whole = Demapper("app", "qam", SCHEMES[index].order, precision="double", device="cpu")
    expected = whole(torch.tensor(y), torch.tensor(noise[:, None]))
    np.testing.assert_allclose(modem.demap(SCHEMES[index], y, noise), expected, 1e-3, 1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_in_white_noise_a_scheme_works_at_the_back_off_and_fails_below_capacity(scheme):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(20, scheme.payload), dtype=bool)
    noise = 10 ** -np.repeat([BACKOFF_DB / 10, -0.3], 10) / (2**scheme.efficiency - 1)
    symbols = modem.modulate(scheme, bits)
    assert np.mean(abs(symbols) ** 2) == pytest.approx(1, abs=0.05)
    y = symbols + np.sqrt(noise)[:, None] * gaussians(rng, 20, SYMBOLS)
    right = (modem.demodulate(scheme, y, noise) == bits).all(axis=1)
    assert right.tolist() == [True] * 10 + [False] * 10


def test_a_seed_fixes_the_drops():
    first, again, other = (cells.uma(3, 6, 2, seed) for seed in (1, 1, 2))
    assert first.shape == (3, 2, 6)
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
    assert np.mean(abs(first) ** 2, axis=(1, 2)) == pytest.approx(1)
    assert cells.uma(3, 6, 4, 1, user_antennas=2).shape == (3, 4, 2, 6)


@pytest.mark.long
@pytest.mark.parametrize("phones", ["--cancelling 1", "--cancelling 0 --user-antennas 2"])
def test_the_rtl_delivers_the_models_very_blocks(capsys, phones):
    arguments = f"--antennas 4 --users 2 --drops 6 --snr-db 20 --error 0.1 --width 14 {phones}"
    tables = []
    for flags in [], ["--rtl"]:
        assert run.main(arguments.split() + flags) == 0
        tables.append(capsys.readouterr().out)
    assert "| RTL, 14 bits |" in tables[1]
    assert tables[1].replace("RTL", "fixed") == tables[0]
