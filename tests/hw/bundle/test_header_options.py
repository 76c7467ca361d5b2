"""Every input and output of the options, and each user's rate, through both interfaces' headers."""

import ctypes
import subprocess
from functools import cache

import numpy as np
import pytest

from gpirs import Config, radio, rates
from gpirs.algorithm.best import Best
from gpirs.algorithm.programs import Parts
from gpirs.fixed.model import Words
from gpirs.problem import inputs
from gpirs.radio.floats import pack_problems
from gpirs_hw import Core, Radio
from gpirs_hw.units import samples

STRICT = "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"
CHECKED = "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"
SHORT = {"iterations": 2, "series": 2, "errors": "white"}
DESIGNS = {
    "groups": {"groups": [(0, 2)], "config": Config(2, series=2, error_series=1)},
    "fair": {"config": Config(**SHORT, utility="fair", common="some")},
    "guaranteed": {"config": Config(**SHORT, utility="guaranteed", common="some", log_fraction=7)},
    "rank": {"user_antennas": 3, "rank": 2, "config": Config(**SHORT, common="some")},
}
COUNT = 200
FRAMES = """
int pack(uint64_t *frame, double *channel, double *snr_db, double *errors, double *weights,
         double *caps, const void **further)
{
    ip_problem problem;

    memset(&problem, 0, sizeof problem);
    problem.channel = channel, problem.snr_db = *snr_db, problem.weights = weights;
    (void)further;
    MEMBERS
    return ip_pack_problem(frame, &problem) || ip_pack_user_max_rate(frame, caps);
}
void user_rates(uint64_t *frame, uint64_t *answer, int32_t *out)
{ ip_user_rates(frame, answer, out); }
"""
RADIO = """
size_t pack(uint32_t *transfer, const ip_problem *problems, size_t count, size_t per_transfer)
{ return ip_pack_split(transfer, problems, count, per_transfer); }
int unpack(const uint32_t *record, ip_answer *answer) { return ip_unpack(record, answer); }
void user_rates(ip_problem *problem, uint32_t *record, int32_t *out)
{ ip_answer answer; ip_unpack(record, &answer); ip_user_rates(problem, &answer, out); }
size_t per_transfer(int bits) { return IP_PER_TRANSFER(bits); }
size_t misalignment(void)
{ IP_ALIGNED static char odd[3]; IP_ALIGNED static char next[1];
  return ((size_t)odd | (size_t)next) % 64; }
"""


def source(unit):
    if isinstance(unit, Radio):
        return RADIO
    members = [f"problem.error_{'var' if unit.config.errors == 'white' else 'cov'} = errors;"]
    for row in inputs.fields(unit.layout, unit.config):
        kind = "double" if row.fraction else "int"
        members.append(f"problem.{row.name} = (const {kind} *)*further++;")
    more = [field.name for field in unit.framing.program.outputs[1:] if field.name != "rates"]
    readers = [f"void {n}(uint64_t *a, double *x) {{ ip_unpack_{n}(a, x); }}\n" for n in more]
    return FRAMES.replace("MEMBERS", " ".join(members)) + "".join(readers)


@pytest.fixture(scope="module")
def built(header, tool, tmp_path_factory):
    """`built(kind, design)` is a unit, and a function that calls its header."""

    @cache
    def build(kind, design):
        unit, folder = kind(4, 3, lanes=1, **DESIGNS[design]), tmp_path_factory.mktemp("c")
        (folder / "a.c").write_text(f"#include <string.h>\n{header(unit)}{source(unit)}")
        subprocess.run([tool("g++"), *STRICT, "-fsyntax-only", "a.c"], cwd=folder, check=True)
        compile = [tool("gcc"), "-std=c99", *STRICT, *CHECKED, "-shared", "-fPIC", "a.c", "-lm"]
        subprocess.run(compile, cwd=folder, check=True)
        library = ctypes.CDLL(str(folder / "a.out"))
        return unit, lambda name, *arguments: library[name](*map(argument, arguments))

    return build


def argument(x):
    if isinstance(x, np.ndarray):
        return np.require(x, requirements="C").ctypes.data_as(ctypes.c_void_p)
    return ctypes.c_size_t(x) if isinstance(x, int) else x


def drawn(unit):
    """Every input at random, as codes hold it exactly. Some weights tie, some users are silent."""
    asked = samples.random_inputs(inputs.taken(unit.layout, unit.config), unit.layout, COUNT, 1)
    weights = asked["weights"]
    weights[::2] = np.maximum(weights[::2], 1)
    weights[:] = np.where(weights > 0, 2 ** (np.rint(np.log2(weights + 1e-9) * 2) / 2), 0)
    for name in {"user_max_rate", "min_rate"} & set(asked):
        asked[name] = np.rint(asked[name] * 64) / 64
    problems = samples.usual(unit, COUNT, 2, **asked)
    problems.channel[::7, 1], problems.errors[::7, 1] = 0, 0
    return problems


def pack_frame(unit, c, problems, p, **changed):
    asked = {name: values[p] for name, values in problems.asked.items()} | changed
    rows = inputs.fields(unit.layout, unit.config)
    further = [np.array(asked[row.name], float if row.fraction else np.intc) for row in rows]
    pointers = np.array([array.ctypes.data for array in further] + [0], np.uintp)
    frame = np.full((unit.framing.words_in, 2), -1, np.int32)
    snr_db = -10 * np.log10(problems.noise[p : p + 1])
    arguments = problems.channel[p], snr_db, problems.error[p], asked["weights"]
    caps = np.array(asked["user_max_rate"], float)
    return None if c("pack", frame, *arguments, caps, pointers) else frame


def structures(unit, packed):
    """The records as the header's structures."""
    users, names = packed["users"], ["channel", "exponent"]
    names += ["variance"] if unit.records.white else ["covariance", "shift"]
    names += ["weight", "cap", *(row.field for row in unit.records.further)]
    fields = {"active": (users["active"] @ (1 << np.arange(3))).astype("u8")}
    fields |= {name: packed[name] for name in ("tag", "noise", "iterations")}
    fields |= {name: users[name] for name in names}
    kinds = [(name, values.dtype, values.shape[1:]) for name, values in fields.items()]
    result = np.zeros(len(packed), np.dtype(kinds, align=True))
    for name, values in fields.items():
        result[name] = values
    return result


def check_user_rates(unit, problems, stream_rates, got):
    """Rounding down loses a step of 2**-16 in a share, and a 16-bit weight is 1e-4 off at most."""
    wanted = rates.divide(problems, stream_rates, unit.config.utility)
    np.testing.assert_allclose(got / 2**16, wanted, atol=2**-14, rtol=1e-4)
    assert (got.sum(axis=1) <= stream_rates.sum(axis=1) * 2**16).all()
    assert np.count_nonzero(wanted) > COUNT


@pytest.mark.parametrize("design", DESIGNS)
def test_a_frame_has_the_models_codes_and_its_answer_is_read(built, design):
    unit, c = built(Core, design)
    problems = drawn(unit)
    wanted = unit.framing.frames(samples.input_codes(unit, problems))
    np.testing.assert_array_equal([pack_frame(unit, c, problems, p) for p in range(COUNT)], wanted)

    answers = unit.framing.answers(wanted)
    outputs = Words(unit.framing.program.outputs, answers[:, :-1])
    for name in {field.name for field in outputs.fields} - {"precoders", "rates"}:
        got = np.zeros_like(outputs.values(name)).reshape(COUNT, -1)
        for answer, row in zip(answers, got, strict=True):
            c(name, answer, row)
        np.testing.assert_array_equal(got, outputs.values(name).reshape(COUNT, -1))

    got = np.full((COUNT, 3), -1, np.int32)
    for row in zip(wanted, answers, got, strict=True):
        c("user_rates", *row)
    check_user_rates(unit, problems, outputs.values("rates"), got)


@pytest.mark.parametrize(
    ("design", "name", "value"),
    [
        ("guaranteed", "min_rate", -1),
        ("guaranteed", "min_rate", np.inf),
        ("guaranteed", "residual", 1.01),
        ("guaranteed", "residual", np.nan),
        ("rank", "rank", 4),
        ("rank", "rank", -1),
        ("rank", "user_max_rate", -1),
    ],
)
def test_a_value_out_of_its_range_is_refused(built, design, name, value):
    unit, c = built(Core, design)
    problems = drawn(unit)
    assert pack_frame(unit, c, problems, 0, **{name: [1, 1, 1]}) is not None
    assert pack_frame(unit, c, problems, 0, **{name: [1, 1, value]}) is None


@pytest.mark.parametrize("design", ["guaranteed", "rank"])
def test_zero_asks_for_nothing(built, design):
    unit, c = built(Core, design)
    problems = drawn(unit)
    rows = [row for row in inputs.taken(unit.layout, unit.config) if row.name != "weights"]
    zeros = pack_frame(unit, c, problems, 1, **{row.name: [0] * 3 for row in rows})
    unset = pack_frame(unit, c, problems, 1, **{row.name: [row.unset] * 3 for row in rows})
    assert zeros is not None
    np.testing.assert_array_equal(zeros, unset)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_record_has_the_models_bytes_and_its_answer_is_read(built, design):
    unit, c = built(Radio, design)
    records, problems = unit.records, drawn(unit)
    wanted = pack_problems(records, problems)
    given, transfer = structures(unit, wanted), np.full(wanted.nbytes, 0xAA, np.uint8)
    assert c("pack", transfer, given, COUNT, COUNT) == wanted.nbytes
    assert transfer.tobytes() == wanted.tobytes()

    answers = radio.exchange(records, wanted)
    names = ["tag", "status", "iterations", "precoders", "rates"]
    names += [field.name for field in records.program.outputs if field.name not in names]
    read = np.zeros(COUNT, np.dtype([(name, records.answer[name]) for name in names], align=True))
    got = np.full((COUNT, 3), -1, np.int32)
    for p in range(COUNT):
        assert c("unpack", answers[p : p + 1], read[p : p + 1]) == answers["status"][p]
        c("user_rates", given[p : p + 1], answers[p : p + 1], got[p])
    assert all((read[name] == answers[name]).all() for name in names)
    check_user_rates(unit, problems, radio.unpack(answers)[1], got)


def test_a_split_slot_fits_the_dma_and_gets_the_whole_slots_answers(built):
    unit, c = built(Radio, "rank")
    records, whole = unit.records, pack_problems(unit.records, drawn(unit))
    size, each = max(records.problem.itemsize, records.answer.itemsize), c("per_transfer", 14)
    assert each * size <= 16383 < (each + 1) * size < whole.nbytes
    split, given = np.zeros_like(whole), structures(unit, whole)
    assert c("pack", split, given, COUNT, each) == whole.nbytes
    answers = [radio.exchange(records, split[at : at + each]) for at in range(0, COUNT, each)]
    assert np.concatenate(answers).tobytes() == radio.exchange(records, whole).tobytes()
    assert c("per_transfer", 6) == c("pack", split, given, COUNT, 0) == c("misalignment") == 0


def reporting(name):
    class Reporting(Best):
        def send(self):
            super().send()
            self.cell.m.output(name, self.rates.copy().view)

    return Core(2, 2, config=Config(**SHORT), parts=Parts(best=Reporting), lanes=1)


def test_a_variants_own_output_gets_a_reader_if_c_can_name_it(header):
    assert "void ip_unpack_kept(const uint64_t frame[IP_WORDS_OUT], double *kept)" in header(
        reporting("kept")
    )
    with pytest.raises(ValueError, match="the output 'a; b' cannot be named in C"):
        header(reporting("a; b"))
