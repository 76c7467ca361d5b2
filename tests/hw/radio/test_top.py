import numpy as np
import pytest

from gpirs import Config, channels, radio
from gpirs.base import transfers
from gpirs_hw.radio import Radio

CONFIG = Config(iterations=1, series=1, common_series=1, errors="white")


def beats(unit, transfer):
    *others, final = transfers.beats(transfer, unit.bus_width)
    return [*others, final | 1 << unit.bus_width * 9 // 8]


def check(exchange, unit, slots, **stalls):
    size, expected = unit.bus_width // 8, []
    for transfer in slots:
        answers = np.frombuffer(radio.exchange(unit.records, transfer), np.uint8).reshape(-1, size)
        expected += [int.from_bytes(beat, "little") for beat in answers]
        expected[-1] |= 1 << unit.bus_width
    sent = [beat for transfer in slots for beat in beats(unit, transfer)]
    _, given = exchange(unit, sent, len(expected), **stalls)
    assert [beat for _, beat in given] == expected


def slot(unit, count):
    layout = unit.layout
    channel, error_cov = channels.one_ring(count, layout.antennas, layout.users)
    return radio.pack(unit.records, channel, 20, error_cov)


def test_transfers_of_any_length_get_the_models_answers_where_a_record_is_one_beat(exchange):
    unit = Radio(1, 1, config=CONFIG, bus_width=512)
    good, size = slot(unit, 2).tobytes(), unit.records.problem.itemsize
    foreign = slot(unit, 3)
    foreign["identity"][1] ^= 1 << 20
    short = [good[:length] for length in (0, 4, size, size + 9, 2 * size - 1)]
    long = [good[size:] + b"x", good[size:] + 2 * good]
    check(exchange, unit, [*short, *long, foreign.tobytes(), good], source=0.7, sink=0.7)


def test_a_byte_left_out_in_the_middle_is_flagged_in_its_own_problem(exchange):
    unit = Radio(1, 1, config=CONFIG, bus_width=512)
    problems = slot(unit, 2)
    sent = beats(unit, problems.tobytes())
    sent[0] ^= 1 << 512 + 8  # tkeep of the tag's lowest byte
    sent[0] |= 0x1234 << 64
    problems["tag"][0] = 0x1200
    expected = radio.exchange(unit.records, problems)
    expected["status"][0] |= radio.Status.TOO_SHORT
    _, given = exchange(unit, sent, 2)
    assert b"".join(beat.to_bytes(65, "little")[:64] for _, beat in given) == expected.tobytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bus_width": 48}, "one of 32, 64, 128, 256, 512 bits, not 48"),
        ({"bus_width": 64.0}, "not 64.0"),
        ({"ways": 0}, "ways must be from 1"),
        ({"config": Config(revision=1)}, "needs revision 2"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Radio(2, 2, **arguments)
