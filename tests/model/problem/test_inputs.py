"""The table of per-user inputs, and the record of each revision."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.algorithm import programs
from gpirs.problem import inputs
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Layout


@pytest.mark.parametrize(
    ("name", "values", "codes"),
    [
        ("weights", [4, 2, 0, 1e-20], [0, 0xFF00, 0x8000, 0xE000]),
        ("user_max_rate", [7.4, 1e-9, 256, np.inf], [1894, 1, 0, 0]),
        ("rank", [1, 4], [1, 4]),
        ("residual", [0, 0.25, 0.9999, 1], [0, 30 << 8, (32 << 8) - 1, 32 << 8]),
        ("min_rate", [0, 1e-9, 1.5, 1e9], [0, 1, 1536, 63 << 10]),
    ],
)
def test_the_codes(name, values, codes):
    assert INPUTS[name].codes(np.array(values, float)).tolist() == codes


def test_weight_and_cap_share_a_word():
    assert inputs.request_word(np.array([0xFF00]), np.array([0x8001])) == 0x8001FF00 - 2**32


@pytest.mark.parametrize("row", INPUTS.values(), ids=list(INPUTS))
def test_solve_takes_every_row_and_its_draws(row):
    layout = Layout(4, 3, (), 2, 2)
    assert row.name in inspect.signature(gpirs.solve).parameters
    assert row.valid(row.draw(np.random.default_rng(0), (50, 3), layout), layout).all()


def test_zero_in_a_new_field_asks_for_nothing():
    channel = gpirs.channels.rayleigh(5, 4, 3).channel
    config = Config(common="some", utility="guaranteed")
    unset = gpirs.fixed_point(channel, config=config)
    assert not unset.inputs.raw("residual").any()
    assert not unset.inputs.raw("min_rate").any()
    given = gpirs.fixed_point(channel, residual=0, min_rate=0)
    assert np.array_equal(unset.outputs.codes, given.outputs.codes)


def test_a_core_has_fields_only_for_its_options():
    def names(layout, **options):
        return [field.name for field in programs.core(layout, Config(**options)).inputs]

    assert names(Layout(2, 2), utility="fair") == ["noise", "channel", "covariance"]
    several = names(Layout(4, 2, (), 2, 2), errors="white", common="some")
    assert several == ["noise", "rank", "residual", "variance", "channel"]


def test_an_input_that_does_not_exist_is_a_type_error():
    with pytest.raises(TypeError, match="'min_rates'; the users' inputs are weights"):
        gpirs.fixed_point(np.eye(2), min_rates=1)


@pytest.mark.parametrize(
    ("stored", "revision"),
    [({"version": 2}, 2), ({"errors": "white"}, 2), ({"version": 3}, 3), ({"common": "none"}, 3)],
)
def test_a_file_that_names_no_revision_has_the_first_that_fits(stored, revision):
    assert Config.from_dict(stored).revision == revision


def test_revision_2_is_stored_as_it_was_released_and_lacks_the_new_keys():
    stored = Config(revision=2).to_dict()
    assert stored["version"] == 2
    assert not stored.keys() & {"common", "utility", "parts"}
    with pytest.raises(ValueError, match=r'only utility = "sum"; for .*"fair", set revision = 3'):
        Config(revision=2, utility="fair")


def test_few_files_import_revision_1():
    root = Path(gpirs.__file__).parents[2]
    sources = [path for top in ("model", "hw", "sim") for path in (root / top).rglob("*.py")]
    outside = [path for path in sources if "revision1" not in str(path.relative_to(root))]
    statement = re.compile(r"^\s*(from|import) .*revision1", re.M)
    assert len(outside) > 100
    assert sum(bool(statement.search(path.read_text("utf-8"))) for path in outside) <= 4
