"""The rules of the beamformer's streams, as its model states them."""

import numpy as np
import pytest

from gpirs import Config, radio
from gpirs.air.beamformer import Flag, Slots
from gpirs.air.carrier import Carrier
from gpirs.air.samples import transmit

RECORDS = radio.Records(4, 2, config=Config(iterations=1, errors="white"))
SLOTS = Slots(RECORDS, Carrier(5, bundle=2, symbols=2), per_beat=8)  # 60 subcarriers in 8 blocks


@pytest.fixture
def answers():
    answers = np.zeros(3, RECORDS.answer)
    answers["identity"], answers["tag"] = RECORDS.identity, [7, 8, 2**32 - 1]
    answers["precoders"] = np.random.default_rng(0).integers(-9000, 9000, (3, 4, 3, 2))
    return answers


@pytest.fixture
def grid():
    return np.random.default_rng(1).integers(-9000, 9000, (2, 3, 60, 2)).astype(np.int16)


def by_block(values):
    assert (values.reshape(-1, 4) == values[::4, None]).all()
    return values[::4].tolist()


def test_each_subcarrier_gets_its_sub_bands_precoders(answers, grid):
    beats = SLOTS.to_beats(grid)
    assert np.array_equal(beats[(8 + 2) * 3 + 1, 5], grid[1, 1, 2 * 8 + 5])
    out = SLOTS.answer(SLOTS.load(answers.tobytes()), beats)
    precoders, samples = answers["precoders"] @ [1, 1j] / 2**15, SLOTS.to_grid(out.data) @ [1, 1j]
    for subcarrier in range(60):
        symbols = grid[:, :, [subcarrier]] @ [1, 1j] / 2**13
        expected = transmit(precoders[subcarrier // 24], symbols)
        assert np.array_equal(samples[:, :, [subcarrier]] / 2**13, expected)
    assert not out.flags.any()
    assert by_block(out.tags) == 2 * [7, 7, 7, 8, 8, 8, 2**32 - 1, 2**32 - 1]


@pytest.mark.parametrize(
    ("field", "value", "flag"),
    [
        *(("status", bit, Flag.MUTED) for bit in (2, 4, 8, 3)),
        *(("status", bit, Flag.WARNED) for bit in (1, 16)),
        ("identity", 0, Flag.MUTED),
    ],
)
def test_a_flagged_answer_touches_its_own_sub_band_only(answers, grid, field, value, flag):
    good = SLOTS.answer(SLOTS.load(answers.tobytes()), SLOTS.to_beats(grid))
    answers[field][1] = value
    out = SLOTS.answer(SLOTS.load(answers.tobytes()), SLOTS.to_beats(grid))
    assert by_block(out.flags) == 2 * [0, 0, 0, flag, flag, flag, 0, 0]
    assert np.array_equal(out.data, good.data * (out.flags != Flag.MUTED)[:, None, None])


def test_answers_that_are_missing_cut_or_too_many(answers, grid):
    def flags(transfer, late=False):
        return by_block(SLOTS.answer(SLOTS.load(transfer), SLOTS.to_beats(grid), late).flags)[:8]

    assert flags(answers.tobytes()[:-4]) == 6 * [0] + 2 * [Flag.MUTED]
    assert flags(answers.tobytes() + bytes(4)) == 8 * [Flag.SURPLUS]
    assert flags(b"", late=True) == 8 * [Flag.MUTED | Flag.LATE]


def test_slots_that_are_short_or_long(answers, grid):
    bank, beats = SLOTS.load(answers.tobytes()), SLOTS.to_beats(grid)
    short = SLOTS.answer(bank, beats[:4])
    assert by_block(short.flags) == [0, Flag.TOO_SHORT]
    assert np.array_equal(
        short.data, SLOTS.answer(bank, np.vstack([beats[:4], 0 * beats[:2]])).data
    )
    long = SLOTS.answer(bank, np.vstack([beats, beats[:1]]))
    assert by_block(long.flags) == 15 * [0] + [Flag.TOO_LONG]
    assert np.array_equal(long.data, SLOTS.answer(bank, beats).data)
