"""A released configuration gives the released bits, and a released frame keeps its meaning."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpirs
from gpirs import Config, GpirsWarning, radio
from gpirs_hw import Core

FILES = sorted(Path(__file__).with_name("fixtures").glob("*/configurations/*.toml"))
assert len(FILES) == 9 + 4


def assert_released_bits(config, path):
    with np.load(path.with_suffix(".npz")) as then:
        problems = then["channel"], then["snr_db"], then["error_cov"]
        groups = json.loads(then["groups"].item())
        now = gpirs.fixed_point(*problems, groups, config)
        assert np.array_equal(now.inputs.codes, then["inputs"])
        assert np.array_equal(now.outputs.codes, then["outputs"])
        assert np.array_equal(now.saturated, then["saturated"])
    solved = gpirs.solve(*problems, groups, config=config)
    assert np.array_equal(solved.precoders, now.outputs.values("precoders"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_file_gives_its_bits_also_when_saved_again(path, tmp_path):
    config = Config.load(path)
    assert_released_bits(config, path)
    config.save(tmp_path / "again.toml")
    assert Config.load(tmp_path / "again.toml") == config


@pytest.mark.parametrize("release", ["0.1"])
def test_a_file_written_by_hand_gives_its_bits(stored, tmp_path):
    (tmp_path / "mine.toml").write_text('objective = "expected"')
    with pytest.warns(GpirsWarning, match="revision 1"):
        config = Config.load(tmp_path / "mine.toml")
    assert_released_bits(config, stored / "configurations/expected.toml")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("release", ["0.2"])
@pytest.mark.parametrize("text", ["version = 2", "revision = 2", 'power = "total"'])
def test_any_key_of_version_2_means_revision_2(stored, tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    assert_released_bits(
        Config.load(tmp_path / "mine.toml"), stored / "configurations/default.toml"
    )


@pytest.mark.parametrize("release", ["0.2"])
def test_a_slot_of_records_gets_its_answers(stored):
    records = radio.Records(2, 2, config=Config(1, 12, series=2, revision=2))
    answers = radio.exchange(records, (stored / "slot.bin").read_bytes())
    assert answers.tobytes() == (stored / "answers.bin").read_bytes()
    assert not (answers["status"] & radio.Status.WRONG_IDENTITY).any()


@pytest.mark.parametrize("release", ["0.2"])
def test_the_default_revision_has_the_released_records(stored):
    """All but the identity, which a driver takes from its header."""
    records = radio.Records(2, 2, config=Config(1, 12, series=2))
    slot = np.frombuffer((stored / "slot.bin").read_bytes(), records.problem).copy()
    then = np.frombuffer((stored / "answers.bin").read_bytes(), records.answer)
    slot["identity"] = records.identity
    now = radio.exchange(records, slot)
    for field in "tag", "iterations":
        assert np.array_equal(now[field], then[field])
    assert now["rates"].sum() == pytest.approx(then["rates"].sum(), rel=0.15)


def test_a_pickle_gives_its_bits(stored):
    config = pickle.loads((stored / "even.pickle").read_bytes())
    assert config == Config.load(stored / "configurations/even.toml")
    assert_released_bits(replace(config), stored / "configurations/even.toml")


def test_every_signal_name_is_taken_by_the_default_revision(stored):
    names = json.loads((stored / "interface.json").read_text("utf-8"))["signals"].split()
    channel, error_cov = gpirs.channels.one_ring(8, 3, 2)
    config = Config(widths=dict.fromkeys(names, 17))
    named, plain = (gpirs.solve(channel, 10, error_cov, config=c) for c in (config, None))
    assert len(config.widths) >= 23
    assert named.sum_rate == pytest.approx(plain.sum_rate, rel=0.01)


def test_a_frame_means_the_same_to_the_default_core(stored):
    """The answers are read as a released driver reads them, without the help of gpirs."""

    def read(answers):
        precoders = (answers[:, :30] @ [1, 1j]).reshape(-1, 6, 5) / 2**17
        return precoders, answers[:, 30:35, 0] / 2**11, *answers[:, 35].T

    then, core = dict(np.load(stored / "frames.npz")), Core()
    problems = then["channel"], then["snr_db"], then["error_cov"]
    answers = core.framing.answers(then["sent"])
    assert (core.framing.words_in, *answers.shape) == (then["sent"].shape[1], 16, 36, 2)
    precoders, rates, status, iterations = read(answers)

    for which, config in (slice(12), Config()), (slice(12, None), Config(iterations=3)):
        meant = gpirs.solve(*(array[which] for array in problems), config=config)
        assert np.array_equal(precoders[which], meant.precoders)
        assert np.array_equal(iterations[which], meant.iterations)
        assert rates[which] == pytest.approx(meant.rates, abs=0.05)
    assert not status.any()
    now, before = (
        gpirs.sum_rate(problems[0], f, *problems[1:])[:12].mean()
        for f in (precoders, read(then["answers"])[0])
    )
    assert now > 0.99 * before
