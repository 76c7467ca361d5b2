import contextlib
import pickle
import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirs.base import limits
from gpirs.files import load_channels

AXES = "batch,user,antenna"


def test_the_content_decides_the_format(save, draw, form, tmp_path):
    path = save(form, H=draw(5, 2, 3)).rename(tmp_path / "channel.dat")
    assert np.array_equal(load_channels(path, axes=AXES).channel, draw(5, 2, 3))


def test_a_truncated_file_is_refused(save, draw, form):
    path = save(form, H=draw(5, 2, 3))
    whole = path.read_bytes()
    for length in [0, 3, 100, 130, *range(140, len(whole), len(whole) // 20), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=f"{path.name} is (truncated|empty)"):
            load_channels(path, axes=AXES)


@pytest.mark.parametrize("form", ["npy", "npz", "v6", "v7"])
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 320), st.integers(0, 255)), min_size=1, max_size=3))
def test_damage_gives_numbers_or_a_value_error(save, draw, form, damage):
    path = save(form, H=draw(2, 1, 2))
    data = bytearray(path.read_bytes())
    for place, byte in damage:
        data[place % len(data)] = byte
    path.write_bytes(data)
    with contextlib.suppress(ValueError):
        assert np.isfinite(load_channels(path, axes=AXES).channel).all()


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_pickles_are_never_loaded(save, draw, tmp_path):
    objects = np.array([[Tripwire()]])
    (tmp_path / "h.npy").write_bytes(pickle.dumps(objects))
    for path in (tmp_path / "h.npy", save("npy", H=objects), save("npz", H=objects)):
        with pytest.raises(ValueError, match="never loaded"):
            load_channels(path)
    assert load_channels(save("npz", H=draw(2, 3), notes=objects)).channel.shape == (2, 3)


def test_a_small_file_of_a_huge_array_is_refused_before_allocating(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (10**8, 4, 6), complex, chunks=True)
    tracemalloc.start()
    with pytest.raises(ValueError, match="36,621 MiB; the limit is 4,096 MiB"):
        load_channels(tmp_path / "h.h5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_TEXT_BYTES"])
def test_the_limits_on_file_size(tmp_path, monkeypatch, limit):
    (tmp_path / "h.csv").write_text("1,2,3\n" * 2)
    monkeypatch.setattr(limits, limit, 11)
    with pytest.raises(ValueError, match="past the limit"):
        load_channels(tmp_path / "h.csv")


def test_a_matlab_string_beside_the_channel_does_no_harm(save, draw):
    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    flags = element(6, struct.pack("<II", 17, 0))  # an opaque object: a name follows, not a shape
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    path = save("v7", H=draw(5, 2, 3))
    path.write_bytes(path.read_bytes() + element(14, flags + names + element(14, b"")))
    assert np.array_equal(load_channels(path, axes=AXES).channel, draw(5, 2, 3))
    with pytest.raises(ValueError, match=r"title .*object\) is not a numeric array"):
        load_channels(path, var="title")


@pytest.mark.parametrize("value", ["text", {"H": "text"}, np.ones((2, 3), bool)])
def test_matlab_variables_that_are_no_numbers(save, value):
    with pytest.raises(ValueError, match="not a numeric array"):
        load_channels(save("scipy", H=value))


def test_octaves_hdf5_has_reversed_axes_too(tmp_path, draw):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H/value"], file["H/type"] = draw(3, 3).T, np.bytes_("complex matrix")
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1
    assert np.array_equal(load_channels(tmp_path / "h.h5", axes="user,antenna").channel, draw(3, 3))


def test_hdf5_data_in_another_file_is_not_followed(tmp_path):
    (tmp_path / "other").write_bytes(bytes(48))
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (2, 3), float, external=[(str(tmp_path / "other"), 0, 48)])
    with pytest.raises(ValueError, match="kept in another file"):
        load_channels(tmp_path / "h.h5")


def test_other_files_get_advice(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.ods", "w") as workbook:
        workbook.writestr("content.xml", "")
    (tmp_path / "h.mat").write_text("# Created by Octave 7.3.0\n1 2 3\n")
    (tmp_path / "h.bin").write_bytes(np.arange(9.0).tobytes())
    (tmp_path / "h.xls").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1"))
    advice = {"h.ods": "workbook as .xlsx", "h.xls": "save it as .xlsx"}
    advice |= {"h.mat": "-v7", "h.bin": "not text", "": "regular file"}
    for name, message in advice.items():
        with pytest.raises(ValueError, match=message):
            load_channels(tmp_path / name)


def test_matlabs_v4(save, draw, tmp_path):
    path = save("v4", H=draw(3, 2), title="CDL-C", error_var=0.1).rename(tmp_path / "h.dat")
    loaded = load_channels(path, axes="antenna,user")
    assert np.array_equal(loaded.channel, draw(3, 2).T)
    assert loaded.error_var.item() == 0.1
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(ValueError, match="truncated"):
        load_channels(path)


OCTAVE = """\
# name: H
# type: global float complex matrix
# rows: 2
# columns: 3
 (1,2) (3,-4) (0,0.5)
 (-5,6) (7,0) (-1.5,-1)


# name: f
# type: function handle
@<anonymous>
@(x) x + H
# length: 1
# name: H
# type: scalar
3


# name: error_cov
# type: diagonal matrix
# rows: 3
# columns: 3
0.1
0.2
0.3
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", " \n"])
def test_octaves_text_has_its_matrices_by_rows(tmp_path, newline):
    path = tmp_path / "h.txt"
    path.write_bytes(OCTAVE.replace("\n", newline).encode())
    loaded = load_channels(path, axes="user,antenna")
    assert loaded.channel.tolist() == [[1 + 2j, 3 - 4j, 0.5j], [-5 + 6j, 7, -1.5 - 1j]]
    assert np.array_equal(loaded.error_cov[0], np.diag([0.1, 0.2, 0.3]))


@pytest.mark.parametrize("form", ["octave", "v6", "v7"])
def test_a_cut_in_a_cell_is_noticed(save, draw, form):
    path = save(form, C=list(draw(3, 2, 2)))
    whole = path.read_bytes().rstrip(b"\n")
    for length in range(140, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            load_channels(path, axes="user,antenna,batch")


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(128, 600), st.integers(0, 255)), min_size=1, max_size=3))
def test_damage_in_a_struct_gives_numbers_or_a_value_error(save, draw, damage):
    path = save("v6", s={"C": list(draw(2, 2, 1)), "snr": 20})
    data = bytearray(path.read_bytes())
    for place, byte in damage:
        data[place % len(data)] = byte
    path.write_bytes(data)
    with contextlib.suppress(ValueError):
        assert np.isfinite(load_channels(path, axes="antenna,user").channel).all()
