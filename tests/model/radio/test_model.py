import numpy as np
import pytest

import gpirs
from gpirs import Config, channels, radio
from gpirs.radio import Records, Status

SHORT, LONG, WRONG = Status.TOO_SHORT, Status.TOO_LONG, Status.WRONG_IDENTITY


@pytest.fixture(scope="module")
def records():
    return Records(2, 2, config=Config(iterations=3))


@pytest.fixture
def slot(records):
    channel, error_cov = channels.one_ring(3, 2, 2)
    return radio.pack(records, channel, 20, error_cov)


@pytest.mark.parametrize("snr_db", [10, 40])
@pytest.mark.parametrize(("antennas", "users", "errors"), [(6, 4, "full"), (32, 8, "white")])
def test_users_40_db_apart_lose_under_a_thousandth(antennas, users, errors, snr_db):
    config = Config(errors=errors)
    h, phi = channels.one_ring(300, antennas, users)
    phi = 0.001 * np.eye(antennas) * np.ones((users, 1, 1)) if errors == "white" else phi
    gain = np.geomspace(1, 1e-4, users)
    h, phi = h * np.sqrt(gain[:, None]), phi * gain[:, None, None]
    records = Records(antennas, users, config=config)
    precoders, rates = radio.unpack(radio.exchange(records, radio.pack(records, h, snr_db, phi)))

    achieved = gpirs.sum_rate(h, precoders, snr_db, phi).mean()
    assert achieved >= 0.999 * gpirs.solve(h, snr_db, phi, config=config).sum_rate.mean()
    assert rates.sum(-1).mean() == pytest.approx(achieved, rel=5e-3)
    assert (abs(precoders) ** 2).sum((1, 2)).max() <= 1


@pytest.mark.parametrize("width", [12, 18])
def test_no_antenna_exceeds_its_share_after_narrowing(width):
    records = Records(4, 2, config=Config(2, width, errors="white", power="antenna"))
    real = radio.pack(records, channels.one_ring(300, 4, 2).channel, 10)
    any_bits = np.frombuffer(np.random.default_rng(0).bytes(real.nbytes), records.problem).copy()
    any_bits["identity"], any_bits["last"] = records.identity, 0
    codes = radio.exchange(records, np.concatenate([any_bits, real]))["precoders"].astype(np.int64)
    hottest = (codes**2).sum((2, 3)).max(1)
    assert len(hottest) == 600
    assert hottest.max() <= 2**30 // 4
    assert hottest[300:].min() > 0.95 * 2**30 // 4


def test_tags_and_counts_stay_with_their_problems(records, slot):
    slot["tag"], slot["iterations"] = [2**32 - 1, 0, 7], [2, 4, 1]
    answers = radio.exchange(records, slot)
    assert answers["tag"].tolist() == [2**32 - 1, 0, 7]
    assert answers["iterations"].tolist() == [2, 3, 1]
    slot["last"] = 1
    assert answers.tobytes() == b"".join(
        radio.exchange(records, one[None]).tobytes() for one in slot
    )


@pytest.mark.parametrize(
    ("change", "statuses"),
    [
        (0, [0, 0, 0]),
        (-1, [0, 0, SHORT]),
        (-64, [0, 0, SHORT]),
        (-128, [0, SHORT]),  # a whole problem is missing
        (-3 * 128, [SHORT | WRONG]),
        (1, [0, 0, LONG]),
        (256, [0, 0, LONG]),
    ],
)
def test_a_wrong_length_is_flagged(records, slot, change, statuses):
    assert slot.itemsize == 128
    answers = radio.exchange(records, (2 * slot.tobytes())[: slot.nbytes + change])
    assert (answers["status"] & 0xE).tolist() == statuses


def test_a_lost_word_gives_no_more_answers_than_problems(records, slot):
    sent = slot.tobytes()
    answers = radio.exchange(records, sent[:40] + sent[44:])
    assert (answers["status"] & 0xE).tolist() == [0, WRONG | LONG]
    assert (answers["identity"] == records.identity).all()


def test_the_margin_and_its_flag_say_whether_every_floor_is_met():
    records = Records(4, 2, config=Config(utility="guaranteed"))
    h, phi = channels.one_ring(40, 4, 2)
    floors = np.resize([[1], [30]], (40, 1))
    answers = radio.exchange(records, radio.pack(records, h, 20, phi, min_rate=floors))
    unmet = answers["status"] & Status.UNMET != 0
    assert unmet.tolist() == [False, True] * 20
    assert ((radio.values(answers, "margin") < 0) == unmet).all()


def test_users_with_several_antennas_get_their_own_ranks_and_unit_combiners():
    records, rng = Records(8, 2, user_antennas=3, rank=2), np.random.default_rng(0)
    h, asked = rng.normal(size=(50, 2, 3, 8, 2)) @ [1, 1j], {"error_var": 0.01, "rank": [1, 2]}
    answers = radio.exchange(records, radio.pack(records, h, 20, **asked))
    norms = np.linalg.norm(radio.values(answers, "combiners"), axis=-1)
    assert abs(norms - [[1, 0], [1, 1]]).max() < 0.01
    precoders, _ = radio.unpack(answers)
    assert not precoders[..., 2].any()
    achieved = gpirs.sum_rate(h, precoders, 20, **asked).mean()
    assert achieved >= 0.999 * gpirs.solve(h, 20, **asked).sum_rate.mean()


def test_a_core_takes_any_rank_up_to_its_own_and_that_by_default():
    records, h = Records(4, 1, user_antennas=3, rank=2), np.ones((1, 3, 4))
    assert radio.pack(records, h)["users"]["rank"] == 2
    assert radio.pack(records, h, rank=1)["users"]["rank"] == 1
    with pytest.raises(ValueError, match="asks for rank 3, but the core is for rank 2"):
        radio.pack(records, h, rank=3)
    with pytest.raises(ValueError, match="of 2 antennas each and 4 antennas, but"):
        radio.pack(records, h[:, :2])


def test_what_the_records_have_no_place_for_is_refused(records, slot):
    with pytest.raises(ValueError, match='residual needs common = "some"'):
        radio.pack(records, np.ones((2, 2)), residual=0.1)
    with pytest.raises(ValueError, match="no 'margin'; they hold precoders, rates"):
        radio.values(radio.exchange(records, slot), "margin")
