"""The C model against the numba model: under the sanitizers, and on ap_int words."""

import os
import re
import struct
import subprocess
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from gpirs import Config, radio
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts
from gpirs.arrays.logs import log_add
from gpirs_hw import BlockUpdate, Core, Radio, generate
from gpirs_hw.bundle import cmodel, contents
from gpirs_hw.radio.samples import arbitrary
from gpirs_hw.units import samples
from gpirs_sim.cosim import draws, stimulus
from gpirs_sim.cosim import radio as radio_stimulus

STRICT = "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"
SANITIZED = "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
SEEDS = range(int(os.environ.get("GPIRS_TEST_CONFIGURATIONS", "6")))
SHORT = {"iterations": 2, "series": 2, "errors": "white"}
FIRST = {"revision": 1, "iterations": 2}


class Damped(Powers):
    """A variant whose names and lines would be bad C."""

    def water_fill(self, gains, link):
        switch = super().water_fill(gains, link)
        größe = log_add(switch, link.q)  # */ not C /* ??/
        return größe - 1


UNITS = {
    "default": Core,
    "revision 1": lambda: Core(3, 3, [(0, 2)], Config(**FIRST, objective="expected")),
    "revision 1, even": lambda: Core(2, 3, config=Config(**FIRST, rounding="even", width=9)),
    "revision 1, block": lambda: BlockUpdate(3, 2, config=Config(**FIRST, width=24)),
    "revision 2": lambda: Radio(3, 2, [(0, 1)], Config(2, revision=2), lanes=1),
    "block": lambda: BlockUpdate(3, 2, config=Config(rounding="floor", width=24)),
    "block of 1": lambda: BlockUpdate(1, 1, config=Config(series=1)),
    "variant": lambda: Core(2, 2, config=Config(2, parts=Parts(powers=Damped)), lanes=1),
    "fair": lambda: Core(2, 3, config=Config(**SHORT, utility="fair", common="none"), lanes=1),
    "floors": lambda: Radio(
        3, 2, config=Config(**SHORT, utility="guaranteed", common="some", log_fraction=7), lanes=1
    ),
    "ranks": lambda: Radio(
        4, 2, config=Config(**SHORT, common="some"), lanes=1, user_antennas=3, rank=2
    ),
    "covariances": lambda: Radio(2, 2, config=Config(1, width=12, series=1), lanes=1),
    "large": lambda: Core(32, 4, config=Config(1, series=2, error_series=2), lanes=1),
} | {f"seed {seed}": lambda seed=seed: draws.design(seed) for seed in SEEDS}
QUICK = "revision 1, block", "floors", "block", "block of 1", "variant"


def marked(names):
    return [pytest.param(n, marks=[] if n in QUICK else [pytest.mark.long]) for n in names]


def write(unit, folder):
    files = cmodel.render(unit, contents.values(unit, "dut", 100), contents.environment())
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "dut_model.c"


def inputs(unit):
    """Real problems, all that co-simulation sends after them, and many more arbitrary values."""
    rng = np.random.default_rng(0)
    if unit.kind == "core" and unit.config.revision > 1:
        problems = samples.scheduled(unit, 100, 0)
    else:
        problems = samples.drawn(unit.layout, 100)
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


@pytest.fixture(scope="module")
def ap_types():
    """The folder of AMD's ap_int.h, which hls4ml carries."""
    try:
        return metadata.distribution("hls4ml").locate_file("hls4ml/templates/vivado/ap_types")
    except metadata.PackageNotFoundError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("hls4ml is not installed")


def check_bits(unit, folder, compile, source):
    """Builds the driver around the model, and compares every word of their answers."""
    is_radio = isinstance(unit, Radio)
    words = f"-DRADIO={is_radio:d}", f"-DBUS=uint{32 if is_radio else 64}_t"
    sources = source, Path(__file__).with_name("driver.c")
    subprocess.run([*compile, *words, "-I.", *sources], cwd=folder, check=True)

    sent = inputs(unit)
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # which containers may forbid
    run = subprocess.run(
        folder / "a.out", input=with_lengths(sent), capture_output=True, env=environment
    )
    assert (run.returncode, run.stderr.decode()) == (0, "")
    wanted = with_lengths(answer.tobytes() for answer in expected(unit, sent))
    np.testing.assert_array_equal(np.frombuffer(run.stdout, "<i4"), np.frombuffer(wanted, "<i4"))


@pytest.mark.parametrize("name", marked(UNITS))
def test_it_gives_the_models_bits(name, tool, tmp_path):
    unit = UNITS[name]()
    check_bits(
        unit, tmp_path, [tool("gcc"), "-std=c99", *STRICT, *SANITIZED], write(unit, tmp_path)
    )


@pytest.mark.parametrize("name", marked(["block", "seed 1", "ranks"]))
def test_it_gives_them_on_words_of_the_exact_widths(name, tool, ap_types, tmp_path):
    unit = UNITS[name]()
    compile = [tool("g++"), "-DDUT_AP_INT", "-isystem", ap_types, "-Wall", "-Wextra", "-Werror"]
    check_bits(unit, tmp_path, compile, write(unit, tmp_path))


@pytest.mark.long
@pytest.mark.parametrize("name", ["block", "floors"])
def test_the_hls_bench_passes_until_a_sum_is_too_narrow(name, tool, ap_types, tmp_path):
    generate(UNITS[name](), tmp_path, "dut")
    command = re.search(r"^// +(g\+\+ .*)", (tmp_path / "dut_hls_tb.cpp").read_text(), re.M)[1]
    script = (tmp_path / "dut_hls.tcl").read_text()
    assert "NEVER BEEN RUN" in script
    assert all((tmp_path / f).exists() for f in re.findall(r"^add_files.* (\S+)$", script, re.M))

    def bench():
        options = {"cwd": tmp_path, "env": os.environ | {"AP_TYPES": str(ap_types)}, "text": True}
        run = subprocess.run([tool("sh"), "-c", command], stdout=subprocess.PIPE, **options)
        return run.returncode, run.stdout[:4]

    assert bench() == (0, "PASS")
    model = tmp_path / "dut_model.c"
    model.write_text(model.read_text().replace("SUM(bits) ap_int<bits>", "SUM(bits) ap_int<24>"))
    assert bench() == (1, "FAIL")


@pytest.mark.parametrize(
    ("name", "heap"),
    [("variant", False), ("revision 2", False), ("revision 1, block", False), ("large", True)],
)
@pytest.mark.parametrize("language", [("gcc", "-std=c99"), ("g++", "-std=c++20")], ids=str)
def test_it_has_no_state_no_float_and_no_heap_unless_large(name, heap, language, tool, tmp_path):
    source = write(UNITS[name](), tmp_path)
    assert not re.search(r"\b(float|double)\b", re.sub(r"(?s)/\*.*?\*/", "", source.read_text()))
    stack = f"-Wstack-usage={cmodel.MOST_STACK_BYTES}", "-fno-stack-protector"
    compile = [tool(language[0]), language[1], *STRICT, *stack, "-c", source]
    subprocess.run(compile, cwd=tmp_path, check=True)
    listing = subprocess.check_output([tool("nm"), "-P", tmp_path / "dut_model.o"], text=True)
    kinds = {symbol: kind for symbol, kind, *_ in map(str.split, listing.splitlines())}
    others = {symbol: kind for symbol, kind in kinds.items() if kind not in "rt"}
    others.pop("memset", None)  # which the compiler may choose for zeros
    assert others == {"dut_model": "T"} | ({"calloc": "U", "free": "U"} if heap else {})


def test_it_reads_as_the_algorithm_and_every_loop_has_a_constant_bound(tmp_path):
    text = write(UNITS["variant"](), tmp_path).read_text()
    kernel = text[: text.index("uint32_t dut_model(")]
    loop = re.search(r"(?s)turn\+\+\) \{(.*?)\n    \}", kernel)[1]
    steps = re.findall(r"step_([a-z_]+?)(?:_\d+)?\(s\)", loop)
    assert [name for name in steps if name in ("aim", "water_fill", "keep")] == [
        "aim",
        "water_fill",
        "keep",
    ]
    assert re.search(r"Complex18 precoder_\d\[2\]\[3\];", kernel)
    assert re.search(r"test_model.py:\d+: return größe - 1", kernel)
    code = re.sub(r"(?s)/\*.*?\*/", "", kernel)
    bounds = re.findall(
        r"for \(int \w+ = \d; \w+ (?:<|>=) (?:\d+|ITERATIONS); \w+(?:\+\+|--)\)", code
    )
    assert len(bounds) == code.count("for (") > 100
    assert not re.search(
        r"\b(while|goto|switch)\b|\(\*", code.replace("sign_extend(*", "").replace("(*words", "")
    )
