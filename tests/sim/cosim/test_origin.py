"""Verilog that a release wrote still passes, although that of the first has no nameplate."""

import json
import shutil
import tarfile

import numpy as np
import pytest

import gpirs
from gpirs_hw import BlockUpdate, Core, Radio
from gpirs_hw.verilog import convert
from gpirs_sim import cosimulate, solve_rtl
from gpirs_sim.cli import main
from gpirs_sim.cosim.origin import Origin


@pytest.fixture
def run(pytestconfig, tmp_path, monkeypatch, capsys, need):
    """core/ and block/ are whole folders, and alone.v is the core's Verilog without its own."""
    with tarfile.open(
        pytestconfig.rootpath / "tests/released/fixtures/0.1/generated.tar.gz"
    ) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path / "generated")
    shutil.copy("core/gpirs_core.v", "alone.v")

    def run(flags, status=0):
        assert main(["cosim", "--sim", need("icarus"), "--json", *flags.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status == 2 else json.loads(printed.out)

    return run


@pytest.mark.parametrize(
    "flags",
    [
        "--verilog core/gpirs_core.v",
        "--verilog block/gpirs_block.v --no-stress",
        "--verilog core/gpirs_core.v --antennas 2 --users 2 --config core/config.toml --no-stress",
    ],
)
def test_its_folder_tells_what_it_is(run, flags):
    record = run(flags)
    assert (record["antennas"], record["mismatches"], record["timing_checked"]) == (2, 0, True)
    assert record["config"]["revision"] == 1


@pytest.mark.parametrize(
    "flags", ["--iterations 2 --width 12", "--config core/config.toml --lanes 8"]
)
def test_alone_it_is_of_revision_1_with_any_timing(run, flags):
    record = run(f"--verilog alone.v --antennas 2 --users 2 --no-stress {flags}")
    assert (record["mismatches"], record["timing_checked"]) == (0, False)


def test_other_bits_are_refused_or_found(run):
    assert "width = 12, not 14" in run("--verilog core/gpirs_core.v --width 14", 2)
    assert "revision = 1, not 2" in run("--verilog alone.v --revision 2", 2)
    assert run("--verilog alone.v --antennas 2 --users 2 --iterations 3 --width 12 --no-stress", 1)[
        "mismatches"
    ]


def test_an_edited_datasheet_is_not_believed(run):
    with open("core/gpirs_core_datasheet.md", "a") as datasheet:
        datasheet.write("Ours now.\n")
    with pytest.raises(ValueError, match="does not say what it was generated as"):
        cosimulate(verilog="core/gpirs_core.v")


@pytest.mark.parametrize("file", ["alone.v", "core/gpirs_core.v"])
def test_a_program_that_names_no_revision_still_works(run, file):
    config, options = gpirs.Config(2, width=12), {"verilog": file, "simulator": "icarus"}
    assert cosimulate(Core(2, 2, config=config), count=1, stress=False, **options).passed
    channel = [[1, 0.5j], [0.2, -1]]
    expected = gpirs.solve(channel, config=gpirs.Config(2, width=12, revision=1)).precoders
    assert np.array_equal(solve_rtl(channel, config=config, **options).precoders, expected)


@pytest.mark.long
def test_the_folder_can_be_generated_again_from_its_own_configuration(run):
    command = "generate --antennas 2 --users 2 --config core/config.toml --out core"
    assert main(command.split()) == 0
    assert Origin.load("core/gpirs_core.v").plate.config == gpirs.Config.load("core/config.toml")
    assert (
        main(["generate", "--antennas", "1", "--users", "1", "--iterations", "1", "--out", "core"])
        == 0
    )


@pytest.mark.parametrize(
    ("file", "kind", "settings", "more", "revision"),
    [
        ("core/gpirs_core.v", Core, {"iterations": 1, "series": 2, "errors": "white"}, {}, 2),
        ("radio/precoder.v", Radio, {"iterations": 1, "series": 2}, {"bus_width": 128}, 2),
        ("block/gpirs_block.v", BlockUpdate, {}, {}, 1),
    ],
)
def test_a_program_for_the_second_release_gets_that_releases_unit(
    pytestconfig, tmp_path, file, kind, settings, more, revision
):
    with tarfile.open(
        pytestconfig.rootpath / "tests/released/fixtures/0.2/generated.tar.xz"
    ) as tar:
        tar.extractall(tmp_path, filter="data")
    origin = Origin.load(tmp_path / "generated" / file)
    unit = origin.matching(kind(2, 2, config=gpirs.Config(width=12, **settings), **more))
    assert (type(unit), unit.config.revision, unit.config) == (kind, revision, origin.plate.config)
    with pytest.raises(ValueError, match="width = 12, not 13"):
        origin.matching(kind(2, 2, config=gpirs.Config(width=13, **settings), **more))


def test_a_file_with_two_units_is_refused(tmp_path, small_verilog):
    other = convert(Core(1, 1, config=gpirs.Config(1, 8)), "other").replace("s_axis_tdata", "x")
    (tmp_path / "two.v").write_text(small_verilog + other)
    with pytest.raises(ValueError, match="nameplates of 2 units"):
        Origin.load(tmp_path / "two.v")
