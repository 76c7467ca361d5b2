import os
import re
import subprocess

import numpy as np
import pytest

from gpirs_hw import Status
from gpirs_hw.bundle.vectors import vectors

BENCH = "gpirs_block_tb.v", "gpirs_block.v"


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.MULTILINE)
    assert count == 1
    path.write_text(text)


@pytest.mark.parametrize(
    ("kind", "name"),
    [pytest.param("core", "left", marks=pytest.mark.long), ("block", "gpirs_block")],
)
def test_the_bench_passes(request, folder, icarus, kind, name):
    unit = request.getfixturevalue(kind)
    result = icarus(folder / kind, f"{name}_tb.v", f"{name}.v")
    frames = len(vectors(unit))
    words = frames * unit.framing.words_out
    assert (
        f"PASS: {frames} frames, {words} words compared, latency {unit.latency()} " in result.stdout
    )
    assert result.returncode == 0


def test_the_vectors_reach_every_status_and_a_lower_iteration_count(core):
    status, iterations = np.array([vector.answer[-1] for vector in vectors(core)]).T
    assert set(status) >= {0, *Status} - {Status.UNMET}
    assert set(iterations) == {1, 2}


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        (
            "_vectors.hex",
            r"^0_\w+(?= // frame 2, word 7: precoder\[1\])",
            "0_0_0",
            "frame 2, word 7: got",
        ),
        ("_vectors.hex", r"^1(?=_\w+ // frame 7, word 9: status)", "0", "frame 7, word 9: got"),
        ("_vectors.hex", "1 // the version", "2 //", "newer format"),
        ("_vectors.hex", r"^\w+ // the beats out", "0 //", "another size"),
        ("_vectors.hex", r"^.* // frame 7, word 9: status\n", "", "cut short"),
        ("_vectors.hex", r"(?s).*", "", "no vectors"),
        ("_tb.v", r"LATENCY = ", "LATENCY = 1 + ", "wrong latency"),
        (".v", r" \* ", " + ", "words differ"),
        (".v", r"\(m_axis_tvalid\)", "()", "unknown"),
        ("_tb.v", r"\.s_axis_tvalid\(s_valid\)", ".s_axis_tvalid(1'b0)", "no answer"),
    ],
)
def test_the_bench_can_fail(folder, icarus, file, pattern, replacement, message):
    edit(folder / "block" / f"gpirs_block{file}", pattern, replacement)
    result = icarus(folder / "block", *BENCH)
    assert message in result.stdout
    assert "FAIL" in result.stdout
    assert "PASS" not in result.stdout
    assert result.returncode != 0


def test_two_units_fit_in_one_design(folder, icarus):
    result = icarus(folder / "block", "-s", "gpirs_block_tb", "../core/left.v", *BENCH)
    assert "PASS" in result.stdout


@pytest.mark.long
def test_fusesoc_runs_the_bench_and_sees_a_failure(folder, tool, tmp_path):
    tool("iverilog"), tool("make")
    cores = (folder / "block").rename(tmp_path / "cores")
    homes = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "CONFIG", "DATA")}

    def run(build):
        command = [tool("fusesoc"), "--cores-root", cores, "run", "--build-root", build]
        command += ["--target", "sim", "gpirs:ip:gpirs_block"]
        options = {"cwd": tmp_path, "env": os.environ | homes, "timeout": 300}
        return subprocess.run(command, capture_output=True, text=True, **options)

    good = run("good")
    assert "PASS: 8 frames" in good.stdout
    assert good.returncode == 0
    edit(cores / "gpirs_block.v", r" \* ", " + ")
    assert run("bad").returncode != 0


def test_a_long_run_says_how_far_it_is(folder, icarus):
    *lines, last = icarus(
        folder / "block", "-Pgpirs_block_tb.PROGRESS=200", *BENCH
    ).stdout.splitlines()
    found = [re.match(r"cycle (\d+): (\d) of 8 frames answered", line) for line in lines]
    assert [int(each[1]) for each in found] == list(range(200, 200 * len(lines) + 1, 200))
    assert int(found[0][2]) < int(found[-1][2])
    assert last.startswith("PASS")
