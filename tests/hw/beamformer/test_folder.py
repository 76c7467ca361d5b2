import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from gpirs import Config
from gpirs.air.beamformer import Flag
from gpirs.air.carrier import Carrier
from gpirs_hw import Beamformer, generate
from gpirs_sim.cli import main
from gpirs_sim.cosim.verilator import Verilator

UNIT = Beamformer(4, 2, (), Config(iterations=1, errors="white"), 24, carrier=Carrier(5, 2, 2))

# It puts a slot together, runs the model on each block, and prints each sample from its place.
PROGRAM = r"""
#include <stdio.h>
#include "air.h"
#include "air_model.h"

static uint32_t answers[AIR_SUBBANDS][AIR_WORDS_ANSWER], in[AIR_WORDS_IN], out[AIR_WORDS_OUT];
static int16_t grid[AIR_SYMBOLS][AIR_STREAMS][AIR_SUBCARRIERS][2];

int main(void)
{
    const size_t blocks = AIR_WORDS_IN / AIR_STREAMS / AIR_PER_BEAT;
    size_t symbol, n, subcarrier;
    uint64_t users[AIR_ANTENNAS];
    int16_t iq[2];

    if (!fread(answers, sizeof answers, 1, stdin) || !fread(grid, sizeof grid, 1, stdin)) return 1;
    for (symbol = 0; symbol < AIR_SYMBOLS; symbol++)
        for (n = 0; n < AIR_STREAMS; n++)
            for (subcarrier = 0; subcarrier < AIR_SUBCARRIERS; subcarrier++)
                air_put(in, symbol, n, subcarrier, grid[symbol][n][subcarrier]);
    for (n = 0; n < blocks; n++) {
        subcarrier = n % (blocks / AIR_SYMBOLS) * AIR_PER_BEAT;
        air_model(answers[subcarrier / AIR_SUBBAND_SUBCARRIERS],
            in + n * AIR_STREAMS * AIR_PER_BEAT, out + n * AIR_ANTENNAS * AIR_PER_BEAT, users);
        fwrite(users, sizeof users, 1, stdout);
    }
    for (symbol = 0; symbol < AIR_SYMBOLS; symbol++)
        for (n = 0; n < AIR_ANTENNAS; n++)
            for (subcarrier = 0; subcarrier < AIR_SUBCARRIERS; subcarrier++) {
                air_get(out, symbol, n, subcarrier, iq);
                fwrite(iq, sizeof iq, 1, stdout);
            }
    return 0;
}
"""


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    generate(UNIT, out := tmp_path_factory.mktemp("beamformer"), "air")
    return out


@pytest.fixture
def folder(generated, tmp_path):
    return shutil.copytree(generated, tmp_path / "ip")


def test_the_bench_passes_on_vectors_that_raise_every_flag(folder, icarus):
    result = icarus(folder, "air_tb.v", "air.v")
    assert (result.returncode, result.stdout[:5]) == (0, "PASS:")
    samples = (folder / "air_vectors.hex").read_text().partition("// The samples of")[2]
    users = [int(user, 16) for user in re.findall(r"^(\w+)_[01]_", samples, re.M)]
    assert f" {len(users)} beats compared" in result.stdout
    assert np.bitwise_or.reduce(users) % 256 == sum(Flag)


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("air_vectors.hex", r"_\w+\n\Z", "_0\n", "beats differ"),
        ("air_vectors.hex", r"^\w+(_1_\w+\n)\Z", r"0\1", "beats differ"),
        ("air_vectors.hex", "1 // the version", "2 //", "newer format"),
        ("air_tb.v", r"FIRST_CYCLES = ", "FIRST_CYCLES = 1 + ", "wrong latency"),
    ],
)
def test_the_bench_fails_when_it_should(folder, icarus, file, pattern, replacement, message):
    text, count = re.subn(pattern, replacement, (folder / file).read_text(), flags=re.M)
    (folder / file).write_text(text)
    result = icarus(folder, "air_tb.v", "air.v")
    assert (count, result.returncode) == (1, 1)
    assert message in result.stdout


@pytest.mark.parametrize(("compiler", "language"), [("gcc", "c99"), ("g++", "c++11")])
def test_the_header_and_the_c_model_give_the_models_bits(folder, tool, compiler, language):
    (folder / "main.c").write_text(PROGRAM)
    flags = [f"-std={language}", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover", "-o", "main"]
    subprocess.run([tool(compiler), *flags, "main.c", "air_model.c"], cwd=folder, check=True)
    rng, slots = np.random.default_rng(0), UNIT.slots
    answers = np.frombuffer(rng.bytes(3 * UNIT.records.answer.itemsize), UNIT.records.answer).copy()
    answers["identity"], answers["status"] = UNIT.records.identity, [0, 4, 16]
    grid = np.frombuffer(rng.bytes(2 * 3 * 60 * 4), "<i2").reshape(2, 3, 60, 2)
    expected = slots.answer(slots.load(answers.tobytes()), slots.to_beats(grid))
    sent = answers.tobytes() + grid.tobytes()
    run = subprocess.run(folder / "main", input=sent, capture_output=True, check=True, timeout=60)
    assert run.stdout == expected.user.tobytes() + slots.to_grid(expected.data).tobytes()
    assert (expected.flags & Flag.SATURATED).any()


def test_the_datasheets_command_writes_the_same_bytes(folder, generated, monkeypatch):
    command = re.search(
        r"^gpirs (generate .*\\\n.*)", (folder / "air_datasheet.md").read_text(), re.M
    )
    for file in folder.iterdir():
        if file.name != "config.toml":
            file.unlink()
    monkeypatch.chdir(folder)
    assert main(command[1].replace("\\\n", " ").split()) == 0
    for file in generated.glob("air*"):
        assert (folder / file.name).read_bytes() == file.read_bytes()


@pytest.mark.long
def test_the_dpi_bench_passes_and_the_verilog_is_clean(folder, tool):
    found = Verilator.find()
    run = {"cwd": folder, "env": os.environ | {"VERILATOR_ROOT": str(found.root)}, "timeout": 900}
    run["env"]["MAKEFLAGS"] = "CFG_CXXFLAGS_PCH_I=-include"
    subprocess.run([found.program, "--lint-only", "air.v"], check=True, **run)
    options = ["--binary", "-CFLAGS", "-std=c++20", "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]
    files = ["air_dpi_tb.sv", "air.v", "air_model.c"]
    subprocess.run([found.program, *options, *files], check=True, **run)
    result = subprocess.run(["obj_dir/Vair_dpi_tb", "+slots=20"], capture_output=True, **run)
    assert f"PASS: 20 slots, {20 * UNIT.slots.beats_out} beats".encode() in result.stdout
