"""A cluster gives the model's bits for any program of the language, and not only for ours."""

import random
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpirs.arrays import logs, values
from gpirs.arrays.formats import Format
from gpirs.arrays.logs import Logs
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, exp2, hermitian, log2, narrow
from gpirs.arrays.views import Kind
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.assembler.rewrite import copy
from gpirs_hw.base.frames import Framing
from gpirs_hw.datapath.products import Form
from gpirs_hw.processor.cluster import Cluster

SIGNALS = {"near": Format(12, 0), "far": Format(14, 2), "short": Format(9, 1)}
UNMET = 16
MEANING = runpy.run_path(str(Path(__file__).parents[2] / "model/fixed/conftest.py"))


class Exact(MEANING["Exact"]):
    def scalar(self, s):
        """An antilog is a value in the logarithm's format."""
        if not s.antilog:
            return super().scalar(s)
        value = replace(s.target, buffer=replace(s.target.buffer, kind=Kind.VALUE))
        super().scalar(replace(s, target=value))
        for index in np.ndindex(value.shape):
            self.memory[self.place(s.target, index)] = self.get(value, index)


class Author:
    """Writes a random program, whose every step takes earlier results and may reach an output."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.m = m = Tracer(SIGNALS, draw.choice([6, 9]), draw.choice(["nearest", "even", "floor"]))
        self.n, self.k = n, k = draw.randint(2, 5), draw.randint(1, 7)
        self.stack = Values.empty(m, "near", 2, n, k)
        self.blocks = Values.empty(m, "near", 2, n, n, hermitian=True)
        self.matrices, self.squares = (
            [self.stack[0], self.stack[1]],
            [self.blocks[0], self.blocks[1]],
        )
        self.logs, requests = [Logs.empty(m, n)], Logs.empty(m, n, 3)
        inputs = [("stack", self.stack.view), ("blocks", self.blocks.view)]
        inputs += [("logs", self.logs[0].view), ("unread", Values.empty(m, "far", 2).view)]
        if draw.random() < 0.5:
            inputs.append(("requests", requests.view, True))
            self.logs += [requests[:, column] for column in range(3)]
        for each in draw.sample(inputs, len(inputs)):
            m.input(*each)

    def program(self):
        draw, m = self.draw, self.m
        self.steps(draw.choice([0, 3]))
        carried = narrow("far", self.matrix())
        self.matrices.append(carried)
        with m.repeat(draw.randint(1, 3)):
            if count := draw.choice([0, 6, 6]):
                self.steps(count)
                with logs.where_positive(self.log()[0] + 3):
                    carried.set(narrow("near", self.matrices[-1]))
        self.steps(draw.choice([0, 4]))
        results = dict.fromkeys(x.view.buffer for x in self.matrices + self.squares + self.logs)
        for n, buffer in enumerate(draw.sample(list(results), len(results))):
            m.output(f"result{n}", type(carried.view).of(buffer))
        if draw.random() < 0.5:
            m.output("margin", (self.log()[0] + 2).copy().view)
        return m.program()

    def matrix(self):
        x = self.draw.choice(self.matrices)
        return x.conj() if self.draw.random() < 0.3 else x

    def square(self):
        x = self.draw.choice(self.squares)
        return x.T if self.draw.random() < 0.3 else x

    def log(self):
        return self.draw.choice(self.logs)

    def steps(self, count):
        for _ in range(count):
            self.step(self.draw.choice(list(SIGNALS)))

    def step(self, signal):
        x, y, square, m = self.matrix(), self.matrix(), self.square(), self.m
        match self.draw.randrange(17):
            case 0:
                self.matrices.append(narrow(signal, square @ x * 0.5))
            case 1:
                self.squares.append(hermitian(signal, x @ x.H * 0.25))
            case 2:
                self.matrices.append(narrow(signal, x * exp2("far", self.log())[:, None]))
            case 3:
                self.matrices.append(narrow(signal, x * y))
            case 4:
                self.matrices.append(narrow(signal, x * y[0]))
            case 5:
                self.logs.append(values.log_power(x, 1))
            case 6:
                self.logs.append(logs.log_sum(log2(x.conj() * y)) - self.log())
            case 7:
                operation = self.draw.choice([logs.log_add, logs.log_subtract, logs.minimum])
                self.logs.append(operation((self.log() - self.log()) >> 1, self.log()))
            case 8:
                source = self.draw.choice(self.squares)
                self.squares.append(values.complement(0.75, source))
            case 9:
                first = hermitian(signal, square @ square, floating=True)
                self.squares.append(hermitian("near", first @ square, floating=True))
                self.logs.append(self.log() + values.exponent(m))
            case 10:
                self.matrices.append(narrow(signal, values.add(signal, x, y * x, less=y)))
            case 11:
                trace = narrow(signal, square.diagonal() @ x[:, 0])
                self.matrices.append(narrow(signal, y * trace))
            case 12:
                across = narrow(signal, self.stack.transposed(1, 2, 0) @ self.blocks[:, 0, 1])
                self.matrices.append(across)
            case 13:
                lifted = Values.empty(m, signal, self.n, self.k)
                self.logs.append(self.log() + values.lifted(lifted, x * y, self.log()[0] + 4))
                self.matrices.append(lifted)
            case 15:
                self.logs.append(logs.antilog(logs.minimum(self.log(), 5)))
            case 16:
                factors = exp2("far", self.log())
                half = values.upper_half("near", square * factors)
                self.squares.append(hermitian(signal, half * factors[:, None]))
            case 14:
                part = narrow(signal, x)
                part[1:] = y[:-1] * values.linear("short", self.log()[1:] + 4)[:, None]
                self.matrices.append(part)
                self.logs.append(self.log() + values.log_power(part))


def stimulus(program, count, rng):
    """Small enough that most answers do not saturate."""
    parts = []
    for field in program.inputs:
        one = 1 << field.format.fraction
        least, most = (-6 * one, 0) if field.logarithmic else (-one // 2, one // 2)
        parts.append(rng.integers(least, most, (count, len(field.slots), 2)))
    return np.concatenate(parts, 1)


def answer(program, words, iterations):
    """From the program's meaning in unbounded integers."""
    exact = Exact(program, words, iterations)
    sent = [
        exact.memory[port.buffer, index]
        for port in program.output_ports
        for index in np.ndindex(port.buffer.shape)
        if not port.buffer.hermitian or index[-2] <= index[-1]
    ]
    unmet = program.outputs[-1].name == "margin" and sent[-1][0] < 0
    return [*sent, (exact.saturated + UNMET * unmet, iterations)]


def check(exchange, seed):
    draw, program = random.Random(-seed), Author(seed).program()
    counted, problems = draw.random() < 0.5, draw.randint(1, 2)
    lanes, outlets = draw.choice([(1, 1), (2, 2), (3, 3), (4, 2), (4, 4), (5, 1), (6, 3), (8, 4)])
    plan = Plan(program, lanes, problems, draw.choice(list(Form)), outlets)
    cluster = Cluster(plan, 1 + (problems == 1 and draw.random() < 0.3), counted)
    codes = stimulus(program, 3, np.random.default_rng(seed))
    turns = [program.iterations, *[draw.randint(1, program.iterations)] * 2]
    turns = turns if counted else [program.iterations] * 3
    framing = Framing(program, counted)
    answers, _ = exchange(cluster, framing.frames(codes, np.array(turns)))
    expected = [answer(program, *each) for each in zip(codes, turns, strict=True)]
    names = np.array(framing.output_names())
    assert names[(answers != expected).any((0, 2))].tolist() == []


@pytest.mark.long
def test_memories_that_just_spill_over_a_block_ram_keep_their_tails(exchange):
    """Just over 512 rows of microcode, and over 1,024 logarithms with the answer."""
    m = Tracer(SIGNALS, 6, "nearest")
    given = Logs.empty(m, 514)
    m.input("given", given.view)
    m.input("unread", Values.empty(m, "near", 1).view)
    with m.repeat(1):
        pass
    for n in range(514):
        m.emit(copy(given.view[None, n : n + 1], given.view[None, 513 - n : 514 - n]))
    m.output("given", given.view)
    program = m.program()
    cluster, codes = (
        Cluster(Plan(program, 1), 1, False),
        stimulus(program, 1, np.random.default_rng(0)),
    )
    assert 512 < len(cluster.plan.scalar.rows) <= 576
    assert 1024 < cluster.plan.memory.log_depth <= 1088
    assert (exchange(cluster, codes)[0] == [answer(program, codes[0], 1)]).all()


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.long) for n in range(3, 12))]
)
def test_a_random_program_gives_the_models_bits(exchange, seed):
    check(exchange, seed)
