"""The frames that the Verilog bench sends, and the model's answers to them."""

from typing import NamedTuple

import numpy as np

from gpirs.fixed.model import Codes
from gpirs_hw.units import Unit, samples

FORMAT_VERSION = 1
SEED = 0
SNRS_DB = (20, 0, 40)
EXTRA_WORDS = 3


class Vector(NamedTuple):
    title: str
    frame: Codes
    answer: Codes


def vectors(unit: Unit) -> list[Vector]:
    """Real problems, then frames that only a faulty sender makes, then real ones again.

    The first takes `unit.latency()` cycles. The faulty ones ask for one iteration, to save time.
    """
    framing = unit.framing
    problems = samples.usual(unit, len(SNRS_DB), SEED, SNRS_DB)
    codes = samples.input_codes(unit, problems)
    bits = np.random.default_rng(SEED).integers(-(2**31), 2**31, codes.shape[1:], np.int32)
    quick, zeros, noise = framing.frames(np.stack([codes[0], 0 * bits, bits]), iterations=1)

    titles = [f"the paper's channels at {snr_db} dB" for snr_db in SNRS_DB]
    frames = dict(zip(titles, framing.frames(codes), strict=True)) | {
        "every value zero": zeros,
        "random bits": noise,
        "too short": quick[: len(quick) // 2],
        "too long": np.concatenate([quick, noise[-EXTRA_WORDS:]]),
        "the first problem again" + ", for one iteration" * framing.counted: quick,
    }
    if samples.takes_schedule(unit):
        count = max(unit.in_flight + 1 - len(frames), 1)  # every place takes a problem
        more = samples.input_codes(unit, samples.scheduled(unit, count, SEED))
        for index, frame in enumerate(framing.frames(more, iterations=1)):
            frames[f"all that can be asked, for one iteration, draw {index}"] = frame
    answers = framing.answers(list(frames.values()))
    return [Vector(*item, answer) for item, answer in zip(frames.items(), answers, strict=True)]


def hexadecimal(frame: Codes) -> list[str]:
    """Each word for $readmemh, as tlast_imaginary_real."""
    words = frame.astype(np.uint32).tolist()
    return [
        f"{place == len(words):x}_{imag:08x}_{real:08x}"
        for place, (real, imag) in enumerate(words, 1)
    ]
