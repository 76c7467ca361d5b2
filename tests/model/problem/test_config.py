import dataclasses
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpirs import Config, GpirsWarning
from gpirs.frozen.revision1.signals import SIGNALS
from gpirs.problem.layout import Layout

WIDTHS = st.integers(8, 26)
CONFIGS = st.builds(
    Config,
    st.none() | st.integers(1, 1000),
    WIDTHS,
    st.sampled_from(["bound", "expected"]),
    st.none() | st.integers(1, 16),
    widths=st.dictionaries(st.sampled_from(list(SIGNALS)), WIDTHS),
)
VERSION_1 = """version = 1
iterations = 5
width = 14
objective = "expected"
series = 4
common_series = 3
rounding = "even"
log_fraction = 9

[widths]
gram = 16
"""


@given(CONFIGS)
def test_a_config_survives_saving_and_pickling(tmp_path_factory, config):
    path = tmp_path_factory.getbasetemp() / "config.toml"
    config.save(path)
    assert len({config, Config.load(path), pickle.loads(pickle.dumps(config))}) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_whole(tmp_path, encoding):
    (tmp_path / "c.toml").write_text(VERSION_1, encoding, newline="\r\n")
    assert Config.load(tmp_path / "c.toml") == Config(
        5, 14, "expected", 4, 3, "even", 9, {"gram": 16}, revision=1
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("widht = 12", "did you mean 'width'"),
        ("[widths]\ninvers = 12", "did you mean 'inverse'"),
        ("widths = 12", "must map signal names"),
        ("width = 32", "could overflow int64; use up to 26"),
        ("width = 12.0", "whole number from 8 to 26"),
        ("iterations = true", "whole number"),
        ("iterations = 1001", "from 1 to the limit of 1000"),
        ('rounding = "up"', "The choices are nearest, even, floor"),
        ("version = 4", "upgrade gpirs"),
        ('version = "1"', "drop the quotes"),
        ("version = 1.0", "must be a whole number"),
        ("revision = 4", "from 1 to the limit of 3"),
        ('errors = "diagonal"', "The choices are full, white"),
        ('version = 1\nerrors = "white"', "set revision = 3"),
        ('revision = 1\npower = "antenna"', "set revision = 3"),
        ("width: 12", "is not TOML"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ValueError, match=rf"bad\.toml.*{message}"):
        Config.load(tmp_path / "bad.toml")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "revision"),
    [
        ("version = 1", 1),
        ("revision = 1", 1),
        ("version = 2", 2),
        ('errors = "white"', 2),
        ('power = "total"', 2),
        ("version = 1\nrevision = 2", 2),
    ],
)
def test_a_version_or_a_new_key_settles_the_revision(tmp_path, text, revision):
    (tmp_path / "c.toml").write_text(text)
    assert Config.load(tmp_path / "c.toml").revision == revision


def test_a_file_that_settles_nothing_keeps_revision_1_and_says_so(tmp_path):
    (tmp_path / "c.toml").write_text("width = 12")
    with pytest.warns(GpirsWarning, match=r"c\.toml names no revision.*`revision = 3`"):
        assert Config.load(tmp_path / "c.toml") == Config(width=12, revision=1)


@pytest.mark.parametrize("revision", [1, 2])
def test_a_saved_file_names_its_revision(tmp_path, revision):
    Config(revision=revision).save(tmp_path / "c.toml")
    assert (tmp_path / "c.toml").read_text().startswith(f"version = 2\nrevision = {revision}\n")


def test_a_config_is_frozen_throughout():
    widths = {"gram": 12}
    config = Config(widths=widths)
    widths["gram"] = 13
    with pytest.raises(dataclasses.FrozenInstanceError):
        config.width = 12
    with pytest.raises(TypeError, match="frozen"):
        config.widths["gram"] = 14
    assert config.widths == {"gram": 12}


def test_only_what_was_left_open_depends_on_the_size():
    small, large = Layout(6, 4), Layout(32, 16)
    assert Config().resolved(small).iterations < Config().resolved(large).iterations
    settled = Config(3, series=2, error_series=4)
    assert settled.resolved(large) == settled
