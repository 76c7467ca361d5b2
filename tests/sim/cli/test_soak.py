import json

import pytest

from gpirs_hw.base.frames import Framing
from gpirs_sim.cli import main

TINY = 22  # any seed would do; this one draws a small core


def soak(capsys, need):
    flags = f"--solves 10 --seed {TINY} --sim {need('verilator')} --json"
    status, printed = main(["soak", *flags.split()]), capsys.readouterr()
    return status, json.loads(printed.out), printed.err


@pytest.mark.long
def test_it_counts_what_it_compared(capsys, need):
    status, record, notes = soak(capsys, need)
    assert (status, record["problems"], record["failed_seeds"]) == (0, 10, [])
    assert record["frames"] > 30
    assert f"Seed {TINY}: " in notes


@pytest.mark.long
def test_it_names_the_seed_of_a_mismatch(capsys, need, monkeypatch):
    def one_bit_off(*given, answers=Framing.answers):
        words = answers(*given)
        words[:, 0, 0] ^= 1
        return words

    monkeypatch.setattr(Framing, "answers", one_bit_off)
    status, record, notes = soak(capsys, need)
    assert (status, record["failed_seeds"]) == (1, [TINY])
    assert "problem 0, precoders" in notes
