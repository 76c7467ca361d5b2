import random

import numpy as np
import pytest

from gpirs import Config
from gpirs.base import transfers
from gpirs.radio import Records, Status, model
from gpirs_hw.radio import samples
from gpirs_hw.radio.intake import PATIENCE, Intake

RECORDS = Records(1, 1, config=Config(errors="white"))  # 64 bytes: one beat of the widest bus
SIZE = RECORDS.problem.itemsize
GOOD = samples.arbitrary(RECORDS, 2, np.random.default_rng(0)).tobytes()
TRANSFERS = [GOOD, GOOD[:SIZE], GOOD[:-1], GOOD[: SIZE // 2], b"", 2 * GOOD, GOOD + b"x", GOOD[4:]]


def beats(transfer, width, before=lambda: 0, trailing=0):
    """With null beats of any data before each beat, and `trailing` ones that take the tlast."""
    null, sent = (1 << width) - 3, []
    for beat in transfers.beats(transfer, width):
        sent += [null] * before() + [beat]
    sent += [null] * trailing
    return [*sent[:-1], sent[-1] | 1 << width * 9 // 8]


def records_of(given, width):
    """The bytes and the verdict of each record."""
    each, payloads = SIZE * 8 // width, [payload for _, payload in given]
    for start in range(0, len(payloads), each):
        parts = payloads[start : start + each]
        data = b"".join(part.to_bytes(width // 8 + 1, "little")[:-1] for part in parts)
        yield data, parts[-1] >> width


def expected(transfer):
    problems, flags = model.split(RECORDS, transfer)
    verdicts = [0] * (len(problems) - 1) + [flags >> 1 | 8]
    return [(each.tobytes(), verdict) for each, verdict in zip(problems, verdicts, strict=True)]


@pytest.mark.parametrize("width", [32, 128, 512])
@pytest.mark.parametrize(("source", "sink"), [(1, 1), (0.5, 0.9), (0.9, 0.4)])
def test_null_beats_change_nothing_wherever_they_come(width, source, sink, exchange):
    dice, sent, wanted = random.Random(width), [], []
    for trailing in 0, 1, 3:
        for transfer in TRANSFERS:
            sent += beats(transfer, width, lambda: dice.choice([0, 0, 1, 2]), trailing)
            wanted += expected(transfer)
    sent, wanted = sent + beats(GOOD, width), wanted + expected(GOOD)
    count = len(wanted) * SIZE * 8 // width
    _, given = exchange(Intake(RECORDS, width), sent, count, source=source, sink=sink)
    assert list(records_of(given, width)) == wanted


def test_a_long_run_of_null_beats_outlasts_the_patience(exchange):
    short = GOOD[:SIZE]
    _, given = exchange(Intake(RECORDS, 512), beats(short, 512, trailing=2 * PATIENCE), 1)
    assert list(records_of(given, 512)) == expected(short)
    assert expected(short)[0][1] & Status.TOO_SHORT >> 1


def test_a_late_null_beat_still_ends_a_whole_transfer(exchange):
    sent = beats(GOOD[SIZE:], 512, trailing=1) * 4
    taken, given = exchange(Intake(RECORDS, 512), sent, 4, source=0.7 / PATIENCE)
    assert np.diff(taken)[::2].max() > PATIENCE + 10
    assert list(records_of(given, 512)) == 4 * expected(GOOD[SIZE:])


def test_a_sender_may_wait_for_an_answer_in_the_middle_of_a_transfer(exchange):
    _, given = exchange(Intake(RECORDS, 128), beats(GOOD, 128)[:4], 4)
    assert list(records_of(given, 128)) == expected(GOOD)[:1]


def test_a_transfer_at_full_speed_never_waits(exchange):
    taken, given = exchange(Intake(RECORDS, 128), 2 * beats(GOOD, 128), 16)
    assert (
        [cycle - Intake.cycles for cycle, _ in given] == taken == [*range(taken[0], taken[0] + 16)]
    )
