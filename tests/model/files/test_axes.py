import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirs.errors import GpirsWarning
from gpirs.files import load_channels

pytestmark = pytest.mark.filterwarnings("error")


@settings(max_examples=30)
@given(
    shape=st.lists(st.integers(1, 3), min_size=2, max_size=4),
    dtype=st.sampled_from(["c16", "c8", "f8", "iq i2", "iq f4"]),
    fortran=st.booleans(),
    conjugate=st.booleans(),
    data=st.data(),
)
def test_any_array_in_any_order_comes_back(
    save, draw, form, shape, dtype, fortran, conjugate, data
):
    channel = np.round(draw(*shape) * 1000)
    channel = channel.real if dtype == "f8" else channel
    stored = channel.conj() if conjugate else channel
    names = [*["batch"] * (len(shape) - 2), "user", "antenna"]
    if dtype.startswith("iq"):
        stored, names = np.stack([stored.real, stored.imag], axis=-1), [*names, "iq"]
    axes = data.draw(st.permutations(names))
    places = sorted(range(len(axes)), key=lambda at: names.index(axes[at]))
    stored = np.moveaxis(stored, range(len(axes)), places)
    path = save(form, H=np.array(stored, dtype.removeprefix("iq "), order="CF"[fortran]))
    assert np.array_equal(load_channels(path, axes=axes, conjugate=conjugate).channel, channel)


@pytest.mark.parametrize("shape", [(4, 6), (1, 1), (100, 4, 6), (3, 16, 32), (5, 12, 2, 2)])
@pytest.mark.parametrize("form", ["npy", "npz", "hdf5"])
def test_our_own_order_needs_no_flag(save, draw, form, shape):
    assert np.array_equal(load_channels(save(form, H=draw(*shape))).channel, draw(*shape))


def test_one_batch_stands_for_several_axes_or_none(save, draw):
    for shape in [(3, 2), (3, 2, 5), (3, 2, 5, 4)]:
        loaded = load_channels(save("v7", H=draw(*shape)), axes="Antennas, users, batch").channel
        assert np.array_equal(loaded.squeeze(), np.moveaxis(draw(*shape), (0, 1), (-1, -2)))


@pytest.mark.parametrize("shape", [(4, 6), (4, 4), (16, 16, 100), (64, 8, 10)])
@pytest.mark.parametrize("form", ["v7", "v7.3"])
def test_matlab_files_must_name_their_axes(save, draw, form, shape):
    with pytest.raises(ValueError, match=r"(?s)ambiguous.*--axes antenna,user.*--conjugate"):
        load_channels(save(form, H=draw(*shape)))


def test_a_matlab_axis_too_long_for_antennas_counts_problems(save, draw):
    assert np.array_equal(load_channels(save("v7.3", H=draw(200, 4, 6))).channel, draw(200, 4, 6))


@pytest.mark.parametrize(
    ("form", "shape", "doubt"),
    [
        ("npy", (10, 6, 4), "transposed"),
        ("npy", (6, 4, 100), "counts problems"),
        ("scipy", (10, 4, 6), "another order"),
    ],
)
def test_a_doubtful_order_warns_until_it_is_confirmed(save, draw, form, shape, doubt):
    path = save(form, H=draw(*shape))
    with pytest.warns(GpirsWarning, match=f"{doubt}.*--axes batch,user,antenna confirms"):
        assumed = load_channels(path).channel
    assert np.array_equal(assumed, load_channels(path, axes="batch,user,antenna").channel)


def test_a_last_axis_of_two(save):
    pairs = np.arange(5 * 3 * 4 * 2, dtype=np.int16).reshape(5, 3, 4, 2)
    assert np.array_equal(load_channels(save("npy", H=pairs)).channel, pairs @ [1, 1j])
    with pytest.warns(GpirsWarning, match="read as I/Q"):
        assert load_channels(save("npy", H=pairs[0])).channel.shape == (3, 4)
    with pytest.warns(GpirsWarning, match="read as antennas"):
        assert load_channels(save("npy", H=np.ones((5, 2, 2)))).channel.shape == (5, 2, 2)
    for axes in (None, "batch,user,antenna"):
        with pytest.raises(ValueError, match="--axes batch,user,antenna,iq"):
            load_channels(save("npy", H=pairs / 2), axes=axes)


@pytest.mark.parametrize(
    ("shape", "axes", "message"),
    [
        ((4,), None, "needs two axes"),
        ((2, 3), "user,tx", "no axis 'tx'"),
        ((2, 3), "user,user", "once each"),
        ((5, 2, 3), "user,antenna", "does not fit"),
        ((2, 3, 2), "user,antenna,iq", "complex already"),
        ((32, 100), "antenna,user", "100 users and 32 antennas; the limits.*pool"),
    ],
)
def test_axes_that_cannot_be_right(save, draw, shape, axes, message):
    with pytest.raises(ValueError, match=message):
        load_channels(save("npy", H=draw(*shape)), axes=axes)
