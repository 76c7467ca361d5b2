"""Checksums of a revision's bits, for designs that between them have every option.

    python tests/released/digests.py 3

pins a revision, once, when it is released. Revisions 1 and 2 were pinned by commit ae12856, with
PYTHONPATH at a checkout of it. A file that exists is never replaced: if `test_digests.py` fails,
the change needs a new revision. So add no case to a pinned revision, and change none.

Every input is made of whole numbers from SHAKE-128, so no version of NumPy changes it.
"""

import ctypes
import hashlib
import json
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

import gpirs
import gpirs_hw
from gpirs import radio
from gpirs_hw import cmodel
from gpirs_hw.bundle import contents

FOLDER = Path(__file__).with_name("digests")
PROBLEMS = 24
PAIRS = [(0, 1), (2, 3)]


def case(antennas, users, groups=(), unit="core", user_antennas=1, rank=1, **config):
    size = {"antennas": antennas, "users": users, "groups": groups}
    if user_antennas > 1:
        size |= {"user_antennas": user_antennas, "rank": rank}
    return unit, size, config


SINCE_1 = {
    "default": case(6, 4),
    "one user": case(1, 1),
    "groups": case(4, 4, PAIRS, iterations=3),
    "expected": case(4, 3, objective="expected"),
    "expected, groups": case(3, 4, [(3, 0)], objective="expected", width=14, iterations=4),
    "overloaded, floor": case(2, 5, width=10, rounding="floor", log_fraction=6),
    "even, series": case(4, 2, width=12, rounding="even", series=4, common_series=3),
    "widest": case(3, 2, width=26, log_fraction=14),
    "narrowest": case(2, 2, width=8),
    "many antennas": case(10, 2, iterations=2),
    "widths": case(3, 3, widths={"channel": 12, "inverse": 21, "precoder": 14, "output": 11}),
    "block": case(4, 2, unit="block"),
    "block, floor": case(3, 5, unit="block", width=11, rounding="floor", series=3),
}
SINCE_2 = {
    "error series": case(5, 3, error_series=3, iterations=2),
    "white": case(8, 6, errors="white"),
    "white, expected": case(4, 2, errors="white", objective="expected", rounding="even"),
    "white, groups": case(6, 4, PAIRS, errors="white", width=15),
    "white, overloaded": case(3, 4, errors="white", iterations=4),
    "antenna": case(4, 3, power="antenna"),
    "antenna, white": case(8, 4, power="antenna", errors="white", iterations=3),
    "antenna, expected, groups": case(4, 4, PAIRS, power="antenna", objective="expected"),
    "carrier": case(64, 16, errors="white", iterations=3),
}
SINCE_3 = {
    "none": case(6, 4, common="none"),
    "none, white, antenna": case(8, 4, common="none", errors="white", power="antenna"),
    "some": case(4, 3, common="some"),
    "some, white, expected": case(6, 4, common="some", errors="white", objective="expected"),
    "fair": case(4, 4, utility="fair"),
    "fair, none, antenna": case(4, 3, utility="fair", common="none", power="antenna"),
    "fair, some, white": case(2, 4, utility="fair", common="some", errors="white"),
    "guaranteed": case(6, 4, utility="guaranteed"),
    "guaranteed, some, white": case(4, 3, utility="guaranteed", common="some", errors="white"),
    "rank 1": case(4, 3, user_antennas=2, errors="white"),
    "rank 2": case(8, 3, user_antennas=3, rank=2, errors="white", common="some"),
    "cell": case(
        64, 8, user_antennas=4, rank=2, errors="white", power="antenna", common="none", iterations=3
    ),
}
CASES = {1: SINCE_1, 2: SINCE_1 | SINCE_2, 3: SINCE_1 | SINCE_2 | SINCE_3}


def digest(*parts):
    """Of arrays of whole numbers or of bytes, with their shapes."""
    total = hashlib.sha256()
    for part in parts:
        array = np.frombuffer(part, np.uint8) if isinstance(part, bytes) else np.asarray(part)
        whole = array.astype("<i8")
        assert np.array_equal(whole, array)
        total.update(repr(whole.shape).encode() + whole.tobytes())
    return total.hexdigest()[:24]


@dataclass
class Draws:
    """`draws(low, high, *shape)` is whole numbers from low to high, both included."""

    seed: str
    calls: count = field(default_factory=count)

    def __call__(self, low, high, *shape):
        stream = hashlib.shake_128(f"{self.seed} {next(self.calls)}".encode())
        words = np.frombuffer(stream.digest(8 * int(np.prod(shape))), "<u8")
        return low + (words % (high - low + 1)).astype(np.int64).reshape(shape)

    def complex(self, *shape):
        return self(-255, 255, *shape, 2) @ [1, 1j] / 256

    def words(self, *shape):
        """Of 32 bits, with each row at a magnitude of its own."""
        rows = shape[:1] + (1,) * (len(shape) - 1)
        return (self(-(2**31), 2**31 - 1, *shape) >> self(0, 31, *rows)).astype("<i4")


class Design:
    """One of the CASES. Each `through_` method gives checksums by name."""

    def __init__(self, revision, name):
        self.kind, self.size, settings = CASES[revision][name]
        self.config, self.name = gpirs.Config(revision=revision, **settings), name
        self.has_radio = self.kind == "core" and revision > 1

    @cached_property
    def problems(self):
        """The keywords of `solve`: users 24 dB apart, one of zeros, and two that are alike."""
        draws, config = Draws(f"{self.name} problems"), self.config
        antennas, users = self.size["antennas"], self.size["users"]
        each = PROBLEMS, users
        own = (self.size["user_antennas"],) if "rank" in self.size else ()
        gain = 2.0 ** draws(-3, 1, *each)
        gain[1, -1] = 0
        channel = (draws.complex(*each, *own, antennas).T * gain.T).T
        channel[2, 0] = channel[2, -1]
        error = draws(0, 3, *each) * gain**2 / 64
        given = {"channel": channel, "snr_db": 10 * draws(-1, 4, PROBLEMS)}
        if config.errors == "white":
            given["error_var"] = error
        else:
            roots = draws.complex(*each, antennas, 2)
            given["error_cov"] = roots @ roots.conj().mT * error[..., None, None]
        if config.revision > 1:
            given["weights"] = np.where(draws(0, 1, PROBLEMS, 1), draws(0, 7, *each), 1)
            given["max_rate"] = np.where(draws(0, 1, PROBLEMS), draws(4, 32, PROBLEMS) / 4, 100)
        if config.revision > 2:
            given["user_max_rate"] = np.where(draws(0, 3, *each), 100, draws(1, 16, *each) / 4)
            if config.common == "some":
                given["residual"] = np.choose(draws(0, 3, *each), [0, 1 / 128, 1 / 8, 1])
            if config.utility == "guaranteed":
                given["min_rate"] = draws(0, 4, *each) / 4 * (given["weights"] > 0)
            if own:
                given["rank"] = draws(1, self.size["rank"], *each)
                given["rank"][0] = self.size["rank"]
        return given

    def call(self, function, **keywords):
        with warnings.catch_warnings(action="ignore", category=gpirs.GpirsWarning):
            return function(**self.problems, **keywords)

    def solve(self, method):
        return self.call(gpirs.solve, groups=self.size["groups"], config=self.config, method=method)

    @cached_property
    def codes(self):
        return self.call(gpirs.fixed_point, groups=self.size["groups"], config=self.config)

    @cached_property
    def unit(self):
        build = gpirs_hw.Core if self.kind == "core" else gpirs_hw.BlockUpdate
        return build(**self.size, config=self.config, lanes=1 + self.size["antennas"] // 8)

    @cached_property
    def frames(self):
        """Real problems at any iteration count, arbitrary words, and two of a wrong length."""
        draws, framing = Draws(f"{self.name} frames"), self.unit.framing
        frames = list(draws.words(PROBLEMS, framing.words_in, 2))
        if self.kind == "core":
            frames += list(framing.frames(self.codes.inputs.codes, draws(0, 4, PROBLEMS)))
        else:  # blocks near the identity, whose series converges
            fraction = framing.program.inputs[0].format.fraction
            row, column = np.triu_indices(self.size["antennas"])
            small = draws(-1 << fraction - 4, 1 << fraction - 4, PROBLEMS, framing.words_in, 2)
            small[:, np.flatnonzero(row == column)] = 1 << fraction - 1, 0
            frames += list(small.astype("<i4"))
        return [*frames, frames[-1][:-1], np.concatenate(frames[-2:])]

    @cached_property
    def records(self):
        return radio.Records(**self.size, config=self.config)

    @cached_property
    def transfers(self):
        """A slot of real problems, one of arbitrary bytes, and three that are malformed."""
        draws, records = Draws(f"{self.name} transfers"), self.records
        slot = self.call(lambda **problems: radio.pack(records, **problems))
        wild = draws.words(PROBLEMS, records.words_in).view(records.problem).reshape(-1)
        wild["identity"], wild["last"] = slot["identity"], slot["last"]
        wild["iterations"] = draws(0, 4, PROBLEMS)
        last = slot[-1:].tobytes()
        return [slot.tobytes(), wild.tobytes(), last[:40], last + b"more", b"\0" + last[1:]]

    def through_solve(self):
        result, codes = self.solve("fixed"), self.codes
        parts = np.stack([result.precoders.real, result.precoders.imag]) * 2.0**30
        return {
            "solve": digest(parts, result.iterations, result.saturated),
            "input codes": digest(codes.inputs.codes),
            "output codes": digest(codes.outputs.codes, codes.saturated),
        }

    def through_frames(self):
        return {"frames": digest(self.unit.framing.answers(self.frames))}

    def through_radio(self):
        answers = (radio.exchange(self.records, sent).tobytes() for sent in self.transfers)
        return {"records": digest(self.transfers[0]), "answers": digest(*answers)}

    def through_c(self, compiler="gcc"):
        """The radio interface's C model contains the core's."""
        if not self.has_radio:
            model = c_model(self.unit, compiler)
            answers = np.zeros((len(self.frames), self.unit.framing.words_out, 2), "<i4")
            for frame, answer in zip(self.frames, answers, strict=True):
                assert model(frame.astype("<i4").tobytes(), len(frame), answer.ctypes.data)
            return {"C model": digest(answers)}
        unit = gpirs_hw.Radio(**self.size, config=self.config, lanes=self.unit.lanes)
        model, answers = c_model(unit, compiler), []
        for sent in self.transfers:
            room = np.zeros((PROBLEMS + 1) * self.records.words_out, "<u4")
            words = model(sent + bytes(4), len(sent), room.ctypes.data)
            answers.append(room[:words].tobytes())
        return {"C model": digest(*answers)}

    def twin_rate(self):
        """The float twin has no bits to keep, but its mean rate stays to within rounding."""
        return float(self.solve("float").sum_rate.mean())

    def pin(self):
        found = self.through_frames() | self.through_c()
        if self.kind == "core":
            found |= self.through_solve() | {"twin": self.twin_rate()}
        if self.has_radio:
            found |= self.through_radio()
        assert found["C model"] == found["answers" if self.has_radio else "frames"], self.name
        return found


def c_model(unit, compiler):
    """The function of a unit's generated C model."""
    files = cmodel.render(unit, contents.values(unit, "dut", 100), contents.environment())
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, "utf-8")
        command = [compiler, "-shared", "-fPIC", "dut_model.c", "-o", "dut.so"]
        subprocess.run(command, cwd=folder, check=True, timeout=300)
        model = ctypes.CDLL(f"{folder}/dut.so").dut_model
    model.argtypes = ctypes.c_char_p, ctypes.c_uint32, ctypes.c_void_p
    return model


if __name__ == "__main__":
    revision = int(sys.argv[1])
    path = FOLDER / f"revision{revision}.json"
    if path.exists():
        sys.exit(f"{path} exists, and a revision keeps its bits")
    pins = {name: Design(revision, name).pin() for name in CASES[revision]}
    FOLDER.mkdir(exist_ok=True)
    path.write_text(json.dumps(pins, indent=1) + "\n", "utf-8")
