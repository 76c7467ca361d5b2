"""A page's Python blocks and commands run in order, in one folder that has the reader's files.

Everything in a `sh` block runs to its end. So does a command in a `text` block, unless it is listed
here as LONG: then it runs until its input is accepted and its hardware is sized.
"""

import argparse
import csv
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import typer
from scipy.io import savemat

import gpirs
from gpirs.arrays.signals import SIGNALS
from gpirs.problem.layout import Layout
from gpirs_sim.cli import _application, hardware, main, output

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TOOLS = "iverilog", "fusesoc", "gcc", "g++", "cc", "tshark"

# These take a minute or more on two cores, with cold caches.
LONG = re.compile(
    r"gpirs (bench|board|reproduce|soak|synth|tune)|gpirs study(?!.* --count \d{1,3}\b)"
    r"|gpirs (cosim|generate).* --per-slot|gpirs solve.* --method wmmse|python "
)
# These need a cluster or a board, and are only parsed.
ELSEWHERE = re.compile(r".* --(scheduler|port)\b")
SIZING = "Finding the smallest", "Scheduling"  # how the progress messages of that step begin


def examples(page):
    """Each as (language, a block of Python or one command)."""
    pattern = r"^```(python|sh|text)\n(.*?)^```"
    for language, code in re.findall(pattern, page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            yield language, code
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.split(" ")[0] in ("gpirs", "python", "cd", *TOOLS):
                yield language, line


def by_name(pages, long=lambda page: False):
    marked = [pytest.param(page, marks=[pytest.mark.long] * long(page)) for page in pages]
    return pytest.mark.parametrize("page", marked, ids=lambda page: page.name)


def is_slow(page):
    """Whether it does more than solve."""
    return any(
        "gpirs_" in code if language == "python" else not code.startswith("gpirs solve")
        for language, code in examples(page)
    )


@pytest.fixture
def readers_files(tmp_path, monkeypatch, urban_macro):
    """What the pages take the reader to have. A page may write over any of them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    channel = gpirs.channels.rayleigh(6, 3, 2).channel
    for name in "channels.npy", "drops.npy":
        np.save(name, channel)
    np.save("weights.npy", np.arange(1, 13).reshape(6, 2))
    savemat("channels.mat", {"H": channel.conj().T})
    savemat("users.mat", {"H": channel.reshape(-1, 3).conj().T})
    savemat("RSMA22_test.mat", {"channel_bs_user_complex": channel[..., :2].conj().T})
    gpirs.Config(iterations=2, width=12).save("config.toml")
    Path("tests").mkdir()
    Path("tests/data").symlink_to(ROOT / "tests/data")
    shutil.copytree(urban_macro, "DIR")
    shutil.copy("channels.mat", "DIR/raytraced_16x16.mat")


class Accepted(BaseException):
    """The long work would begin here."""


def run(line, tool):
    program, *arguments = shlex.split(line, comments=True)
    if program == "gpirs":
        if "ip/gpirs_core.v" in arguments and not Path("ip").exists():  # the reader's own core
            run("gpirs generate --antennas 2 --users 1 --iterations 1 --out ip", tool)
        assert main(arguments) == 0, line
    elif program == "cd":
        os.chdir(*arguments)
    elif program == "python":
        script = str(ROOT / arguments[0]) if arguments[0].startswith("sim/") else arguments[0]
        subprocess.run([sys.executable, script, *arguments[1:]], check=True, timeout=900)
    else:
        tool(program)
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        subprocess.run(line, shell=True, check=True, timeout=900, env=os.environ | {"PATH": path})


def accept(line):
    """Run a command up to its long work. What `--per-slot` chose must sustain that number."""
    program, *arguments = shlex.split(line, comments=True)
    progress, build, parse = (
        output.progress,
        hardware.Request.build,
        argparse.ArgumentParser.parse_args,
    )
    sized = []

    def stop_unless_sizing(description, *more):
        if not description.startswith(SIZING):
            raise Accepted
        return progress(description, *more)

    def build_and_note(request, *more, **keywords):
        unit = build(request, *more, **keywords)
        sized.append(request.subbands(unit.interval()) >= (request.per_slot or 0))
        return unit

    def parse_and_stop(*given):
        parse(*given)
        raise Accepted

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Accepted):  # noqa: PT012
        if program == "python":
            patch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
            patch.setattr(sys, "argv", arguments)
            patch.syspath_prepend((ROOT / arguments[0]).parent)
            runpy.run_path(str(ROOT / arguments[0]), run_name="__main__")
        else:
            patch.setattr(output, "progress", stop_unless_sizing)
            patch.setattr(hardware.Request, "build", build_and_note)
            patch.setattr("gpirs_sim.cosim.soak.soak", mock.Mock(side_effect=Accepted))  # no bar
            pytest.fail(f"`{line}` ended with status {main(arguments)}")
    assert all(sized), line
    assert sized or arguments[0] not in ("synth", "generate", "cosim"), line


@by_name([page for page in PAGES if any(examples(page))], is_slow)
@pytest.mark.usefixtures("readers_files")
def test_the_examples_run(page, tool):
    namespace, commands = {"__name__": "example"}, typer.main.get_command(_application()).commands
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif ELSEWHERE.match(code):
            _, name, *arguments = shlex.split(code, comments=True)
            assert commands[name].make_context(name, arguments).args == []
        elif language == "text" and LONG.match(code):
            accept(code)
        else:
            run(code, tool)
    if page.name == "tutorial.md":
        check_the_tutorials_figures()


def check_the_tutorials_figures():
    with open("study/points.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "fixed"]
    loss = {(row["width"], row["iterations"]): float(row["loss"]) for row in rows}
    assert min(loss["10", "3"], loss["10", "5"]) > 2
    assert loss["14", "3"] < 0.5
    rzf = gpirs.solve(np.load("h.npy"), 20, error_var=0.01, method="rzf-equal").sum_rate.mean()
    assert 0.97 < rzf / gpirs.files.load_result("precoders.npz").sum_rate.mean() < 0.985


@pytest.mark.usefixtures("readers_files")
@pytest.mark.parametrize("flags", ["--lanes 2 --per-slot 5", "--per-slot 1000000", "--lane 2"])
def test_a_long_command_that_would_be_refused_is_found(flags):
    with pytest.raises(pytest.fail.Exception, match="status 2"):
        accept(f"gpirs synth --antennas 1 --users 1 --iterations 1 {flags}")


@by_name(PAGES)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_not_stale():
    made = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert made["PAGE"].read_text("utf-8") == made["text"](), "run `python docs/make_reference.py`"


def test_the_table_of_signals_is_the_models():
    text = (ROOT / "docs/formats.md").read_text("utf-8").replace("−", "-")
    rows = re.findall(r"^\| `(\w+)` \| (-?\d+) \| (-?\d+) \|", text, re.M)
    sizes = Layout(6, 4), Layout(64, 16)
    assert rows == [
        (name, *(str(signal.format(size, 18).range) for size in sizes))
        for name, signal in SIGNALS.items()
    ]
