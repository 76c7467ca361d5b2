"""Released results, studies and tunings open whole, and stay with their revision."""

import json
from dataclasses import replace
from importlib import metadata

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.files.results import load_result
from gpirs_sim.cli import main
from gpirs_sim.reproduce import accuracy
from gpirs_sim.study import Study, run, tune

STUDIES = [
    pytest.param("0.1", "default_sweeps", marks=pytest.mark.long),
    *(("0.1", "every_signal"), ("0.2", "sweep"), ("0.2", "scheduled")),
]


def assert_same_rows(now, then):
    """In every column that the release had. Float64 may differ in its last digits."""
    assert len(now) == len(then)
    for ours, theirs in zip(now, then, strict=True):
        for key, value in theirs.items():
            near = pytest.approx(value, abs=1e-6) if isinstance(value, float) else value
            assert ours[key] == near, key


@pytest.mark.parametrize("name", ["result.npz", "result.mat"])
def test_a_result_opens_and_its_settings_give_it_again(stored, name):
    with np.load(stored / "result.npz") as file:
        config = Config.from_dict(json.loads(file["config"].item()))
        asked = {key: file[key] for key in ("weights", "max_rate") if key in file}
    channel = np.load(stored / "channels.npy")
    now = gpirs.solve(channel, 15, groups=[(0, 1)], config=config, error_var=0.05, **asked)
    then = load_result(stored / name)
    for field in "precoders", "iterations", "saturated":
        assert np.array_equal(getattr(then, field), getattr(now, field))
    np.testing.assert_allclose(then.rates, now.rates, atol=1e-12)
    np.testing.assert_allclose(then.sum_rate, now.sum_rate, atol=1e-12)


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_the_same_command_finishes_a_broken_off_study(
    unpacked, revision, name, capsys, monkeypatch
):
    version = metadata.version
    monkeypatch.setattr(metadata, "version", lambda of: "9.0" if of == "gpirs" else version(of))
    folder = unpacked("studies") / name
    unbroken = json.loads((folder / "study.json").read_text("utf-8"))
    command = (folder / "command.txt").read_text().split()
    assert main([*command, "--out", str(folder), "--json"]) == 0
    printed = capsys.readouterr()
    assert f"began with revision {revision}" in printed.err
    assert "resuming after 512" in printed.err
    record = json.loads(printed.out)
    assert record["settings"]["config"]["revision"] == revision
    assert_same_rows(record["points"], unbroken["points"])


@pytest.mark.parametrize("release", ["0.1"])
def test_settings_that_revision_1_lacks_leave_its_checkpoint_alone(unpacked):
    folder = unpacked("studies") / "default_sweeps"
    saved = (folder / "checkpoint.npz").read_bytes()
    study = Study(antennas=2, users=2, snr_db=5, count=528, config=Config(errors="white"))
    with pytest.raises(ValueError, match=r"differs in .*config.*--restart"):
        run(study, folder, workers=1)
    assert (folder / "checkpoint.npz").read_bytes() == saved


@pytest.mark.parametrize(("release", "name"), STUDIES[1:])
def test_a_finished_study_runs_again_from_its_settings(unpacked, name):
    then = json.loads((unpacked("studies") / name / "study.json").read_text("utf-8"))
    now = run(Study.from_dict(then["settings"]), workers=1).to_dict()
    assert_same_rows(now["points"], then["points"])


@pytest.mark.parametrize("release", ["0.1"])
def test_a_tuning_runs_again_from_its_settings(stored):
    then = json.loads((stored / "tuning.json").read_text("utf-8"))
    found = tune(Study.from_dict(then["settings"]), workers=1)
    assert found.best.config == Config.from_dict(then["config"])
    assert found.best.config == Config.load(stored / "tuned.toml")
    assert found.best.config.revision == 1


@pytest.mark.parametrize("release", ["0.2"])
def test_a_tuned_configuration_keeps_its_loss(stored):
    """The search itself may now end elsewhere, as its machine's area and cycles have changed."""
    then = json.loads((stored / "tuning.json").read_text("utf-8"))
    config = Config.load(stored / "tuned.toml")
    assert config == Config.from_dict(then["config"])
    study = Study.from_dict(then["settings"])
    assert config.revision == study.config.revision == 2
    now = run(replace(study, config=config), workers=1).to_dict()["points"][0]
    assert now["loss"] == pytest.approx(then["best"]["loss"], abs=1e-6)


@pytest.mark.parametrize("release", ["0.2"])
def test_an_accuracy_table_is_drawn_and_measured_again(stored):
    then = json.loads((stored / "accuracy.json").read_text("utf-8"))
    cells = [accuracy.Cell(**cell) for cell in then["cells"]]
    assert len(accuracy.tables(cells)) == len(then["configs"]) == 3
    channel = gpirs.channels.rayleigh(16, 4, 4, seed=then["seed"]).channel
    for cell in cells[-3:]:
        problems = {"channel": channel, "snr_db": cell.snr_db, "error_var": float(cell.errors)}
        ours = gpirs.solve(**problems, config=Config.from_dict(then["configs"][cell.config]))
        paper = gpirs.solve(**problems, method="paper")
        assert ours.sum_rate.mean() / paper.sum_rate.mean() == pytest.approx(cell.over_paper)


@pytest.mark.parametrize("release", ["0.1"])
def test_a_generated_block_passes_with_its_own_flags(unpacked, tool, monkeypatch, capsys):
    tool("iverilog")
    monkeypatch.chdir(unpacked("generated") / "block")
    flags = "--unit block --antennas 2 --users 2 --config config.toml --sim icarus --no-stress"
    assert main(["cosim", "--verilog", "gpirs_block.v", *flags.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["mismatches"] == 0
