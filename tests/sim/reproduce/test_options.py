from dataclasses import replace

import numpy as np
import pytest

from gpirs.channels import rayleigh
from gpirs_sim.reproduce.options import TABLES, Cases, lines

CASES = Cases(None, 1, 5)


@pytest.mark.parametrize(("correlation", "pairs"), [(0.995, 2), (1, 1)])
def test_alike_users_have_the_correlation_that_their_row_names(correlation, pairs):
    ((_, problems),) = CASES.alike(correlation, pairs, 4)
    rows = problems.channel / np.linalg.norm(problems.channel, axis=-1, keepdims=True)
    found = abs(np.vecdot(rows[:, ::2], rows[:, 1::2]))
    np.testing.assert_allclose(found[:, :pairs], correlation)
    assert (found[:, pairs:] < 0.9).all()


def test_a_channel_that_is_flat_over_its_sub_bands_has_no_step_of_phase(tmp_path):
    drops = rayleigh(5, 3, 2).channel
    np.save(tmp_path / "uma_32x8.npy", np.stack([drops, drops], axis=1))
    found = lines.measure(list(TABLES["phase"](Cases(tmp_path, 1, 0))), 1, lambda: None)
    assert [each["median"] for _, (each,) in found] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in TABLES if name != "phase"])
def test_each_table_measures_a_few_problems_near_their_reference(name, urban_macro):
    line = next(TABLES[name](replace(CASES, folder=urban_macro)))
    few = line._replace(snrs_db=(10,))
    if name != "floors":  # its draws are made for all its problems
        few = few._replace(problems=line.problems[:4])
    found = lines.measure([few], 1, lambda: None)
    (cell,) = lines.record(found, 5)["cells"]
    assert 0.93 < cell["ratio"] < 1.05 if name != "honest" else 0 <= cell["excess"] < 0.15
    assert all(len(table.columns) == len(table.rows[0]) for table in lines.tables(found))
