from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import loadmat

from gpirs import Result
from gpirs.files import load_result, save_result

ONE = Result(
    precoders=np.array([[1j, 2, 3], [4, 5, 6]]),
    rates=np.array([1.0, 2, 3]),
    sum_rate=np.array(6.0),
    iterations=np.array(12),
    saturated=np.array(False),
)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".NPZ"])
@settings(max_examples=30)
@given(st.lists(st.integers(1, 3), max_size=3), st.integers(1, 3), st.integers(2, 4), st.data())
def test_save_and_load_keep_every_bit(tmp_path_factory, suffix, batch, antennas, streams, data):
    fields = {
        "precoders": data.draw(
            arrays(
                complex, (*batch, antennas, streams), elements=st.complex_numbers(max_magnitude=1)
            )
        ),
        "rates": data.draw(arrays(float, (*batch, streams), elements=st.floats(0, 100))),
        "sum_rate": data.draw(arrays(float, tuple(batch), elements=st.floats(0, 100))),
        "iterations": data.draw(arrays(np.int64, tuple(batch))),
        "saturated": data.draw(arrays(bool, tuple(batch))),
        "user_rates": data.draw(arrays(float, (*batch, streams - 1), elements=st.floats(0, 100))),
        "met": data.draw(arrays(bool, tuple(batch))),
        "combiners": np.full((*batch, streams - 1, 1, antennas), 0.5j),
    }
    path = tmp_path_factory.getbasetemp() / f"round trip{suffix}"
    save_result(path, Result(**fields), source="Kanäle 信道.mat")
    loaded = load_result(path)
    for name, array in fields.items():
        np.testing.assert_array_equal(getattr(loaded, name), array, strict=True)


def test_a_setting_of_version_1_is_never_taken_for_a_later_field(tmp_path):
    path, scored = tmp_path / "r.npz", replace(ONE, user_rates=np.array([2.5, 3.5]), met=True)
    save_result(path, scored)
    assert np.load(path)["format_version"] == 2
    assert load_result(path).combiners is None
    save_result(path, scored, met="in May")
    assert (np.load(path)["format_version"], np.load(path)["met"]) == (1, "in May")
    assert load_result(path).met is None


def test_other_programs_see_the_same_axes(tmp_path):
    for name, load in {"r.npz": np.load, "r.mat": loadmat}.items():
        save_result(tmp_path / name, ONE, snr_db=20)
        stored = dict(load(tmp_path / name))
        assert np.array_equal(stored["precoders"], ONE.precoders)
        assert [stored[key].item() for key in ("format_version", "snr_db")] == [1, 20]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"format_version": 3}, "format version 3.*upgrade"),
        ({"H": np.ones((2, 2))}, "not a result file"),
        ({"format_version": 1}, "damaged"),
    ],
)
def test_foreign_files_are_refused(save, variables, message):
    with pytest.raises(ValueError, match=message):
        load_result(save("npz", **variables))


def test_a_failed_save_leaves_the_earlier_result(tmp_path, monkeypatch):
    def fill_the_disk(file, **_):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    path = tmp_path / "r.npz"
    save_result(path, ONE)
    for bad in ({"rates": 1}, {"note": None}):
        with pytest.raises(ValueError, match="text or numbers, under a name of its own"):
            save_result(path, ONE, **bad)
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match=r"cannot write .*r\.npz: No space"):
        save_result(path, ONE)
    assert np.array_equal(load_result(path).precoders, ONE.precoders)
    assert list(tmp_path.iterdir()) == [path]
