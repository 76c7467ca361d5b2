from dataclasses import replace

import numpy as np
import pytest

from gpirs import Config
from gpirs.algorithm import programs
from gpirs.fixed.model import Words
from gpirs.problem import inputs
from gpirs.problem.revisions import REVISIONS
from gpirs.radio import Records, pack, scaler
from gpirs_hw.radio import samples, way

CASES = {
    "covariances": (3, 2, Config()),
    "white": (3, 3, Config(errors="white")),
    "revision 2": (2, 2, Config(width=10, revision=2)),
    "smallest": (1, 1, Config(width=8, log_fraction=6)),
    "widest": (2, 3, Config(width=26, log_fraction=14)),
    "no padding": (3, 2, Config(errors="white", width=12)),
    "two formats": (2, 2, Config(widths={"covariance": 12})),
    "the other way round": (2, 2, Config(widths={"channel": 12})),
    "one more input": (2, 2, Config(common="some", log_fraction=6)),
    "two more inputs": (2, 2, Config(common="some", utility="guaranteed", log_fraction=14)),
}


def any_problems(records, count):
    rng = np.random.default_rng(0)
    problems = np.concatenate(
        [samples.corners(records), samples.arbitrary(records, count - 4, rng)]
    )
    problems["iterations"] = rng.integers(2**16, size=count)
    return problems


def scale(exchange, records, problems, banks=2, **stalls):
    codes = scaler.core_codes(records, problems)
    counts = np.zeros((len(codes), 1, 2), np.int32)
    counts[:, 0, 0] = problems["iterations"]
    frames = np.concatenate([counts, codes], axis=1).view("<u8")[..., 0].tolist()
    expected = [w | (n == len(f)) << 64 for f in frames for n, w in enumerate(f, 1)]

    dut, words = way.Scaler(records, banks), np.frombuffer(problems.tobytes(), "<u4").tolist()
    taken, given = exchange(dut, words, len(expected), always_ready=[dut.tickets], **stalls)
    assert [word for _, word in given] == expected
    return taken, np.reshape([cycle for cycle, _ in given], (len(frames), -1))


@pytest.mark.parametrize("case", CASES)
def test_the_scaler_gives_the_models_frames_for_any_bits(case, exchange):
    antennas, users, config = CASES[case]
    records = Records(antennas, users, config=config)
    scale(exchange, records, any_problems(records, 40), source=0.8, sink=0.6)


def test_the_scaler_takes_users_with_several_antennas(exchange):
    config = Config(errors="white", common="some", log_fraction=14)
    records = Records(2, 2, config=config, user_antennas=3, rank=2)
    scale(exchange, records, any_problems(records, 30), source=0.8, sink=0.6)


def test_a_new_input_is_one_row_of_the_table(exchange, monkeypatch):
    row = replace(inputs.INPUTS["min_rate"], name="age", field="age", option=None, fraction=12)
    monkeypatch.setattr(inputs, "_ROWS", (*inputs.INPUTS.values(), row))
    monkeypatch.setitem(inputs.INPUTS, "age", row)
    monkeypatch.setitem(REVISIONS, 3, replace(REVISIONS[3], inputs=tuple(inputs.INPUTS)))
    monkeypatch.setattr(programs, "core", programs.core.__wrapped__)  # past its cache

    records = Records(2, 2, config=Config(1))
    problems = pack(records, np.eye(2), age=[0.5, 3])
    words = Words(records.program.inputs, scaler.core_codes(records, problems))
    assert (records.version, words.values("age").tolist()) == (2, [[0.5, 3]])
    scale(exchange, records, np.concatenate([problems, any_problems(records, 8)]))


def test_the_largest_power_does_not_wrap(exchange):
    records = Records(64, 1, config=Config(errors="white"))
    problem = np.zeros(1, records.problem)
    user = problem["users"]
    user["active"], user["weight"], user["channel"], user["variance"] = 1, 1, -(2**15), 2**32 - 1
    scale(exchange, records, problem)


@pytest.mark.parametrize("banks", [1, 2])
@pytest.mark.parametrize(("antennas", "users"), [(1, 1), (4, 3)])
def test_the_scaler_keeps_its_timing(antennas, users, banks, exchange):
    records = Records(antennas, users)
    taken, cycles = scale(exchange, records, any_problems(records, 7), banks)
    assert cycles[0, 0] - taken[records.words_in - 1] == way.Scaler.cycles
    assert (np.diff(cycles) == 1).all()
    assert (cycles[6, 0] - cycles[2, 0]) / 4 == way.least_interval(records, banks, cycles.shape[1])
