import re

import pytest

from gpirs import Config
from gpirs_hw import BlockUpdate, Radio
from gpirs_sim import cosimulate


def changes(trace, net):
    """The values that a net of the layout takes in the trace."""
    scopes, code, values = [], None, []
    for words in map(str.split, trace.read_text().splitlines()):
        if words[:1] == ["$scope"]:
            scopes.append(words[2])
        elif words[:1] == ["$upscope"]:
            scopes.pop()
        elif words[:1] == ["$var"] and ".".join([*scopes, words[4]]) == net.partition("[")[0]:
            code = words[3]
        elif words[1:] == [code] and re.fullmatch("b[01]+", words[0]):
            values.append(int(words[0][1:], 2))
    assert code, f"{net} is not in the trace"
    return values


def traced(unit, folder, simulator="amaranth"):
    """The nets of the layout, by their captions."""
    cosimulate(unit, count=1, stress=False, simulator=simulator, waves=folder / "a.vcd")
    return dict(re.findall(r"^\+\{(\w+)\} (\S+)$", (folder / "a.gtkw").read_text(), re.M))


@pytest.mark.long
@pytest.mark.parametrize("simulator", ["amaranth", "icarus"])
def test_the_layout_shows_the_streams_and_the_algorithms_lines(need, simulator, tmp_path):
    unit = Radio(1, 1, config=Config(1, series=1, errors="white"))
    nets = traced(unit, tmp_path, need(simulator))
    assert {"aclk", "s_axis_tkeep", "m_axis_tlast", "engine", "scalar"} <= nets.keys()
    taken = {name: changes(tmp_path / "a.vcd", net) for name, net in nets.items()}
    assert any(word & 0xFFFFFFFF == unit.records.identity for word in taken["m_axis_tdata"])

    lines = (tmp_path / "a.engine.txt").read_text().splitlines()[1:]
    captions = dict(line.split(" ", 1) for line in lines)
    seen = [captions[str(step)] for step in taken["engine"] if str(step) in captions]
    assert seen[0].endswith("(setup)")
    assert any(re.match(r"\w+\.py:\d+: .*\(finish\)", caption) for caption in seen)


def test_a_layout_that_the_user_has_saved_stays(tmp_path):
    unit = BlockUpdate(1, 1, config=Config(series=2, revision=1))
    assert len(changes(tmp_path / "a.vcd", traced(unit, tmp_path)["microcode"])) > 5
    (tmp_path / "a.gtkw").write_text("+{mine} top.clk\n")
    assert traced(unit, tmp_path) == {"mine": "top.clk"}
