"""The C model against the numba model, under the sanitizers."""

import os
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from gpirs import Config, radio
from gpirs.problem.problems import Problems
from gpirs_hw import BlockUpdate, Core, Radio
from gpirs_hw.bundle import cmodel, contents
from gpirs_hw.radio.samples import arbitrary
from gpirs_sim.cosim import draws, stimulus
from gpirs_sim.cosim import radio as radio_stimulus

STRICT = "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"
SANITIZED = "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
SEEDS = range(int(os.environ.get("GPIRS_TEST_CONFIGURATIONS", "6")))
FIRST = {"revision": 1, "iterations": 2}
UNITS = {
    "default": Core,
    "revision 1": lambda: Core(3, 3, [(0, 2)], Config(**FIRST, objective="expected")),
    "revision 1, even": lambda: Core(2, 3, config=Config(**FIRST, rounding="even", width=9)),
    "block": lambda: BlockUpdate(3, 2, config=Config(rounding="floor", width=24)),
} | {f"seed {seed}": lambda seed=seed: draws.design(seed) for seed in SEEDS}


def write(unit, folder):
    files = cmodel.render(unit, contents.values(unit, "dut", 100), contents.environment())
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "dut_model.c"


def inputs(unit):
    """Real problems, all that co-simulation sends after them, and many more arbitrary values."""
    rng = np.random.default_rng(0)
    drawn = draws.problems(unit.layout, unit.config.errors, 100, 0)
    if unit.config.revision == 1:
        del drawn["weights"], drawn["max_rate"]
    problems = Problems.of(**drawn, groups=unit.layout.groups)
    if isinstance(unit, Radio):
        bursts = radio_stimulus.script(unit, problems, True, 0)
        more = [arbitrary(unit.records, 200, rng).tobytes()]
    else:
        bursts = stimulus.script(unit, problems, True, 0, unit.in_flight)
        shape = 200, unit.framing.words_in, 2
        bits = rng.integers(-(2**31), 2**31, shape) >> rng.integers(32, size=(200, 1, 1))
        more = [b"", *(frame.astype("<i4").tobytes() for frame in bits)]
    return [sent for burst in bursts for sent in burst.frames] + more


def expected(unit, sent):
    if isinstance(unit, Radio):
        return [radio.exchange(unit.records, transfer) for transfer in sent]
    return unit.framing.answers([np.frombuffer(frame, "<i4").reshape(-1, 2) for frame in sent])


def with_lengths(parts):
    return b"".join(struct.pack("<I", len(part)) + part for part in parts)


@pytest.mark.parametrize("name", UNITS)
def test_it_gives_the_models_bits(name, tool, tmp_path):
    unit = UNITS[name]()
    is_radio = isinstance(unit, Radio)
    words = f"-DRADIO={is_radio:d}", f"-DWORD=uint{32 if is_radio else 64}_t"
    sources = write(unit, tmp_path), Path(__file__).with_name("driver.c")
    compile = [tool("gcc"), "-std=c99", *STRICT, *SANITIZED, *words, "-I.", *sources]
    subprocess.run(compile, cwd=tmp_path, check=True)

    sent = inputs(unit)
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # which containers may forbid
    run = subprocess.run(
        tmp_path / "a.out", input=with_lengths(sent), capture_output=True, env=environment
    )
    assert (run.returncode, run.stderr.decode()) == (0, "")
    wanted = with_lengths(answer.tobytes() for answer in expected(unit, sent))
    np.testing.assert_array_equal(np.frombuffer(run.stdout, "<i4"), np.frombuffer(wanted, "<i4"))


@pytest.mark.parametrize("name", ["block", "seed 2"])
@pytest.mark.parametrize("language", [("gcc", "-std=c99"), ("g++", "-std=c++20")], ids=str)
def test_it_has_no_state_no_float_and_needs_only_calloc(name, language, tool, tmp_path):
    source = write(UNITS[name](), tmp_path)
    assert not re.search(r"\b(float|double)\b", source.read_text())
    compile = [tool(language[0]), language[1], *STRICT, "-fno-stack-protector", "-c", source]
    subprocess.run(compile, cwd=tmp_path, check=True)
    listing = subprocess.check_output([tool("nm"), "-P", tmp_path / "dut_model.o"], text=True)
    kinds = {symbol: kind for symbol, kind, *_ in map(str.split, listing.splitlines())}
    others = {symbol: kind for symbol, kind in kinds.items() if kind not in "rt"}
    assert others == {"dut_model": "T", "calloc": "U", "free": "U"}
