import numpy as np
import pytest

from gpirs import Config, channels
from gpirs.radio import Records, pack

WHITE = Records(3, 2, config=Config(errors="white"))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_the_integers_stand_for_the_channel_over_the_noise(scale):
    h, phi = channels.one_ring(50, 3, 2)
    snr_db = 17 - 20 * np.log10(scale)
    problems = pack(Records(3, 2), h * scale, snr_db, phi * scale**2)
    users = problems["users"]
    step = 2.0 ** users["exponent"] / np.sqrt(problems["noise"] * 10**1.7)[:, None]
    assert (abs(users["channel"] @ [1, 1j] - h / step[..., None]) < 0.71).all()
    upper = phi[..., *np.triu_indices(3)] / (step**2 * 2.0 ** users["shift"])[..., None]
    assert (abs(users["covariance"] @ [1, 1j] - upper) < 0.71).all()
    assert (abs(users["covariance"]).max((2, 3)) >= 2**14 - 1).all()


def test_an_error_far_above_the_channel_still_fits():
    users = pack(WHITE, np.full((2, 3), 1e-3), error_var=[1e6, 0])["users"][0]
    assert 2**28 <= users["variance"][0] < 2**30
    assert 2**14 <= users["channel"][1, 0, 0] < 2**15


def test_no_weight_or_cap_rounds_to_its_special_zero():
    weights, caps = [[1, 1e-9], [0, 5], [0, 0]], [1e-6, 7.4, 300]
    problems = pack(WHITE, np.ones((3, 2, 3)), weights=weights, max_rate=caps)
    assert problems["users"]["weight"].tolist() == [[65535, 1], [0, 65535], [0, 0]]
    assert problems["users"]["cap"][:, 0].tolist() == [1, 1894, 0]
    assert (problems["last"].tolist(), problems["tag"].tolist()) == ([0, 0, 1], [0, 1, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channel": np.ones((3, 2))}, "3 users and 2 antennas, but the core is for 2 users"),
        ({"channel": np.ones((0, 2, 3))}, "empty"),
        ({"iterations": 2000}, "iterations must be"),
        ({"error_cov": channels.one_ring(1, 3, 2).error_cov[0]}, "not a multiple of the identity"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        pack(WHITE, **{"channel": np.ones((2, 3))} | arguments)
