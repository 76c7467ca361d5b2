"""Prove cluster_rules.v.j2 for all time, on the exported Verilog, with ABC's PDR."""

import re
from functools import cache
from pathlib import Path

import pytest
from jinja2 import StrictUndefined, Template

from gpirs import Config
from gpirs_hw import Core
from gpirs_hw.base import tools
from gpirs_hw.processor import collector
from gpirs_hw.processor.signals import answer_layout
from gpirs_hw.verilog import convert

SECONDS = 600
RULES = Path(__file__).with_name("cluster_rules.v.j2")
PROCESSORS = 2
TILE = "dut..tile0.body"
ORDER = "misdealt", "loaded_while_busy", "started_early", "pulled_while_empty", "wrong_word"
DATAPATH = "engine", "endings", "scalar", "writer"

# `check` fails if a hierconn wire found no partner. After it, the datapath's outputs become inputs.
SCRIPT = """
read_verilog -sv design.v rules.v
blackbox {modules}
hierarchy -top cluster_rules
proc
flatten
{fault}
opt_clean
check -assert
delete {cells}
delete -output cluster_rules/o:* {kept}
setundef -undriven -expose
opt -fast
memory -nordff
techmap
opt -fast
setundef -zero
dffunmap
aigmap
write_aiger -zinit -map names.txt design.aig
"""


@cache
def sources(pairs):
    config = Config(2, width=8, series=1, common_series=1, log_fraction=6, errors="white")
    core = Core(1, 1, config=config, lanes=PROCESSORS, processors=PROCESSORS, pairs=pairs)
    trip, depth = collector.trip_cycles(core.plan) - 1, collector.queue_depth(core.plan)
    known = {"core": core, "trip": trip, "depth": depth, "word": answer_layout(core.plan.program)}
    rules = Template(RULES.read_text(), undefined=StrictUndefined).render(known)
    return {"design.v": convert(core, "dut"), "rules.v": rules}


@pytest.fixture
def check(tool, tmp_path):
    def check(pairs, rules, fault=""):
        """What ABC says of these rules. Together they lend each other invariants."""
        modules = [f"{TILE}.processor{n}.{part}" for n in range(PROCESSORS) for part in DATAPATH]
        modules += [f"{TILE}.roms"]
        modules += ["dut.machine.collector.queue"] * ("overflow" not in rules)
        cells = " ".join(f"t:{module}" for module in modules)
        kept = " ".join(f"cluster_rules/w:{rule} %d" for rule in rules)
        script = SCRIPT.format(modules=" ".join(modules), cells=cells, kept=kept, fault=fault)
        for name, text in (sources(pairs) | {"job.ys": script}).items():
            (tmp_path / name).write_text(text)
        tools.run([tool("yosys"), "-q", "job.ys"], tmp_path, SECONDS)
        outputs = re.findall(r"^output \d+ 0 (\w+)", (tmp_path / "names.txt").read_text(), re.M)
        assert sorted(outputs) == sorted(rules)
        engine = "bmc3" if fault else "pdr -nc"  # PDR takes many minutes to find a deep fault
        job = f"read design.aig; scleanup; scorr; dc2; {engine}"
        return tools.run([tool("yosys-abc"), "-c", job], tmp_path, SECONDS)

    return check


@pytest.mark.long
@pytest.mark.parametrize("pairs", [False, True])
def test_every_frame_gets_its_answer_whole_and_in_order(check, pairs):
    assert "Property proved" in check(pairs, ORDER)
    assert "Property proved" in check(pairs, ["overflow"])


@pytest.mark.long
@pytest.mark.parametrize(
    ("rule", "register", "stuck"),
    [
        ("overflow", "collector.room", "1'b1"),
        ("misdealt", "loader.turn", "2'b01"),
        ("loaded_while_busy", "loader.busy", "2'b00"),
        ("started_early", "tile0.body.processor1.full", "1'b0"),
        ("pulled_while_empty", "collector.full", "2'b11"),
        ("wrong_word", "collector.under_way", "-1"),
    ],
)
def test_each_rule_fails_if_the_register_that_keeps_it_is_stuck(check, rule, register, stuck):
    fault = f"connect -nomap -set dut.machine.{register} {stuck}"
    assert "was asserted in frame" in check(False, [rule], fault)
