"""What `gpirs bench` counts and compares. Nothing here depends on how fast the machine is."""

import json
import math
import platform
import re
from types import SimpleNamespace

import pytest

import gpirs
from gpirs.arrays import tracer, values
from gpirs.frozen.revision1.trace.program import Format
from gpirs.frozen.revision1.trace.tracer import Tracer
from gpirs_sim.bench import kernel, solves, timing
from gpirs_sim.cli import main


def test_multiplies_are_counted_by_kind_and_iteration():
    m = Tracer({"x": Format(18, 0)}, 11, "nearest")
    x = m.input("x", "x", 3)  # three copies, each a product with the real number 1
    with m.repeat(5):
        norm = m.narrow("x", (x.conj() * x).sum(), real=True)
    m.output("norm", "x", norm[None] * 1)  # and one
    assert kernel.multiplies(m.program()) == 4 * 2 + 5 * 3 * 2


def test_an_array_program_is_counted_likewise():
    m = tracer.Tracer({"x": Format(18, 0)}, 11, "nearest")
    x = values.Values.empty(m, "x", 2, 3)
    m.input("x", x.view)
    with m.repeat(5):
        gram = values.hermitian("x", x @ x.H)  # two real sums of three terms, and a complex one
    m.output("square", values.narrow("x", gram @ gram).view)
    assert kernel.multiplies(m.program()) == 5 * 3 * (2 + 2 + 4) + 4 * 2 * 4


@pytest.fixture
def priced(monkeypatch):
    """A clock that only `gpirs.solve` moves, by a known price for each problem."""
    clock = SimpleNamespace(now=0.0)

    def solve(channel, snr_db, error_cov=None, *, method="fixed", config=None, threads=1, **_):
        *batch, users, _ = channel.shape
        config = config or gpirs.Config()
        price = {"paper": 500, "wmmse": 1e5, "slsqp": 4e5, "float": 10, "fixed": 2}[method]
        price *= 1e-6 * users / 4
        price *= {(1, "full"): 4, (3, "full"): 1, (3, "white"): 0.1}[config.revision, config.errors]
        clock.now += math.prod(batch) * price / threads

    def read():
        clock.now += 1e-12
        return clock.now

    monkeypatch.setattr(gpirs, "solve", solve)
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=read))
    monkeypatch.setattr(solves, "cores", lambda: 2)
    monkeypatch.setattr(solves, "BATCHES", {(6, 4): (128, 4), (12, 8): (64, 2)})
    monkeypatch.setattr(solves, "WHITE_BATCHES", (32, 2))


def test_the_figures_are_those_of_a_known_clock(priced, capsys):
    assert main(["bench", "--rounds", "1", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    speeds = {"fixed": 5e5, "float": 1e5, "paper": 2e3, "revision_1": 1.25e5}
    assert record["solves_per_second"]["6x4"] == pytest.approx(speeds | {"fixed_two_threads": 1e6})
    assert record["solves_per_second"]["12x8"]["fixed"] == pytest.approx(2.5e5)
    assert record["speedup"] == pytest.approx(250)
    assert record["white"]["size"] == "64x16"
    assert record["white"]["speedup"] == pytest.approx(40)
    assert record["white"]["solves_per_second"]["float"] == pytest.approx(2.5e5)
    assert record["fair"]["speedup"] == pytest.approx(2e5)
    assert record["single_seconds"] == pytest.approx({"fixed": 2e-6, "paper": 5e-4})
    assert record["wmmse_solves_per_second"] == pytest.approx(10)
    if platform.machine() == "x86_64":
        assert record["vector_multiplies"]


@pytest.mark.long
def test_the_real_solvers_take_what_the_command_gives_them(monkeypatch, capsys):
    monkeypatch.setattr(solves, "BATCHES", {(6, 4): (128, 4)})
    monkeypatch.setattr(solves, "WHITE_SIZE", (4, 2))
    monkeypatch.setattr(solves, "FAIR_BATCHES", (8, 1))
    monkeypatch.setattr(solves, "wmmse_rate", lambda seed: None)
    assert main(["bench", "--rounds", "1"]) == 0
    assert re.search(r"White errors at 4x2 .* [\d.]+× the", capsys.readouterr().out)
