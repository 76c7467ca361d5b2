import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirs.base.errors import GpirsWarning
from gpirs.files import load_channels
from gpirs.files.axes.tools import TOOLS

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


@pytest.mark.parametrize(
    "shape", [(4, 6), (1, 1), (100, 4, 6), (30, 16, 32), (3, 4, 6), (5, 12, 2, 2)]
)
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
        ("npy", (4, 64, 100), "users, antennas and subcarriers"),
        ("scipy", (10, 4, 6), "another order"),
    ],
)
def test_a_doubtful_order_warns_until_it_is_confirmed(save, draw, form, shape, doubt):
    path = save(form, H=draw(*shape))
    with pytest.warns(GpirsWarning, match=f"{doubt}.*--axes batch,user,antenna confirms"):
        assumed = load_channels(path).channel
    assert np.array_equal(assumed, load_channels(path, axes="batch,user,antenna").channel)


@settings(max_examples=30)
@given(st.lists(st.integers(1, 3), min_size=5, max_size=7).filter(lambda n: n[-1] > 1))
def test_more_axes_than_drops_and_sub_bands_are_never_read_in_silence(save, draw, shape):
    with pytest.warns(GpirsWarning, match="confirms it"):
        load_channels(save("npy", H=draw(*shape)))


@settings(max_examples=150)
@given(
    shape=st.lists(st.sampled_from([1, 2, 3, 12, 14]), max_size=4),
    form=st.sampled_from(["npy", "v7", "cells"]),
    real=st.booleans(),
    layout=st.sampled_from([None, *TOOLS]),
    choice=st.sampled_from([{}, {"rank": 1}, {"rx_antenna": "all"}, {"rx_antenna": 0}]),
)
def test_any_shape_is_read_or_refused_by_name(save, draw, shape, form, real, layout, choice):
    h = draw(*shape).real if real else draw(*shape)
    path = save("v7", D={"user": [{"channel": h}] * 2}) if form == "cells" else save(form, H=h)
    try:
        with warnings.catch_warnings(action="ignore", category=GpirsWarning):
            verdict = load_channels(path, layout=layout, error_var=0.1, **choice).problems(20)
    except ValueError as error:
        verdict = str(error)
    assert path.name in verdict if isinstance(verdict, str) else len(verdict) > 0


def test_a_square_array_is_pointed_out_once_unless_its_axes_are_named(save, draw):
    path = save("npy", H=draw(9, 4, 4))
    said = load_channels(path).description
    assert said.count("square") == 1
    assert "--axes batch,antenna,user reads it transposed" in said
    assert "square" not in load_channels(path, axes="batch,user,antenna").description
    assert "square" not in load_channels(save("npy", H=draw(9, 4, 5))).description


def test_a_panels_axes_become_one_with_the_first_the_slowest(save, draw):
    h, factor = draw(3, 2, 5, 4, 7), draw(3, 40, 2)
    phi = factor @ factor.conj().mT
    path = save("npz", H=h, error_cov=phi)
    loaded = load_channels(path, axes="user,antenna,antenna,antenna,subcarrier")
    for user, panel, row, column, tone in np.ndindex(h.shape):
        stored = h[user, panel, row, column, tone]
        assert loaded.channel[tone, user, 20 * panel + 4 * row + column] == stored
    assert np.array_equal(loaded.error_cov[0], phi)
    apart = load_channels(
        save("npy", H=h), axes="antenna,rx-antenna,user,rx-antenna,antenna", rx_antenna=6
    )
    assert np.array_equal(apart.channel, h[:, 1, :, 2].transpose(1, 0, 2).reshape(5, 21))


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
        ((2, 3), "user+antenna", "no axis 'user.antenna'"),
        ((2, 3, 2), "user,antenna,iq", "complex already"),
        ((32, 100), "antenna,user", "100 users and 32 antennas; the limits.*pool"),
    ],
)
def test_axes_that_cannot_be_right(save, draw, shape, axes, message):
    with pytest.raises(ValueError, match=message):
        load_channels(save("npy", H=draw(*shape)), axes=axes)


def offered(path, **flags):
    """What each reading gives that a warning or a stop offers, as keywords of `load_channels`."""
    with pytest.raises((GpirsWarning, ValueError), match="Give") as caught:
        load_channels(path, **flags)
    readings = []
    for words, users, antennas in re.findall(
        r"(--(?:axes|layout) [^;\n]+?) for (\d+) users? and (\d+) antennas?", str(caught.value)
    ):
        keywords = {k.replace("-", "_"): v for k, v in re.findall(r"--(\S+) (\S+)", words)}
        readings.append(load_channels(path, **keywords).channel)
        assert readings[-1].shape[-2:] == (int(users), int(antennas))
    return readings


@pytest.mark.parametrize(
    ("form", "order", "shape"),
    [
        ("npy", "sikjabc", (3, 4, 1, 1, 6, 2, 12)),
        ("npy", "ikjabc", (4, 2, 3, 6, 2, 12)),
        ("npy", "sjaikbc", (2, 1, 8, 3, 1, 2, 5)),
        ("npy", "jaikbc", (2, 8, 3, 2, 2, 5)),
        ("npy", "bcika", (10, 2, 8, 4, 64)),
        ("npy", "iab", (4, 64, 100)),
        ("npy", "iab", (8, 8, 12)),
        ("npy", "iabc", (4, 64, 12, 14)),
        ("npy", "ikab", (4, 1, 8, 16)),
        ("npy", "ikab", (4, 2, 8, 16)),
        ("npy", "bica", (12, 4, 1, 6)),
        ("npy", "bika", (12, 4, 2, 6)),
        ("npy", "biac", (4, 4, 6, 12)),
        ("npy", "aibc", (6, 4, 10, 12)),
        ("npy", "iba", (4, 1, 6)),
        ("npy", "biac", (12, 4, 6, 1)),
        ("npy", "aib", (6, 4, 100)),
        ("v7", "bai", (1, 6, 4)),
        ("v7", "aib", (4, 8, 50)),
        ("v7", "baci", (1, 6, 12, 4)),
        ("v7", "bcai", (5, 7, 6, 4)),
        ("v7.3", "bckai", (132, 14, 2, 6, 4)),
    ],
)
def test_the_right_reading_is_offered_and_none_that_is_silly(save, draw, form, order, shape):
    """In `order`, i is the user, a the antenna, k and j need a choice, and the rest is batch."""
    stored = draw(*shape)
    chosen = stored[tuple(0 if name in "kj" else slice(None) for name in order)]
    kept = re.sub("[kj]", "", order)
    right = np.moveaxis(chosen, (kept.index("i"), kept.index("a")), (-2, -1)).squeeze()
    readings = offered(save(form, H=stored))
    assert any(np.array_equal(reading.squeeze(), right) for reading in readings)
    assert all(1 < r.shape[-2] <= 4 * r.shape[-1] and r.shape[-1] > 1 for r in readings)


def test_a_batch_does_not_swallow_the_users(save, draw):
    channel = draw(12, 4, 6)
    for stored in channel[:, :, None], channel[..., None]:
        with pytest.warns(GpirsWarning, match="axes of length one were skipped"):
            read = load_channels(save("npy", H=stored), axes="batch,user,antenna").channel
        assert np.array_equal(read, channel)
    path = save("npy", H=channel[0, :, None])
    assert np.array_equal(load_channels(path, axes="user,antenna").channel, channel[0])
    assert load_channels(path, axes="batch,user,antenna").channel.shape == (4, 1, 6)
    with pytest.warns(GpirsWarning, match="2 users and 12 antennas.*--layout sionna for 4 users"):
        load_channels(save("npy", H=draw(3, 4, 1, 1, 6, 2, 12)), axes="batch,user,antenna")


@pytest.mark.parametrize("form", ["npy", "v7"])
@pytest.mark.parametrize("place", range(4))
def test_parts_on_any_axis_are_offered(save, draw, form, place):
    channel = draw(12, 4, 6)
    path = save(form, H=np.stack([channel.real, channel.imag], place))
    assert any(np.array_equal(reading, channel) for reading in offered(path))


@pytest.mark.parametrize("form", ["npy", "v7"])
def test_parts_side_by_side_in_one_axis(save, draw, form):
    channel = draw(12, 4, 6)
    halves = channel.real, channel.imag
    for axes, stored in {
        "batch,user,iq,antenna": np.concatenate(halves, 2),
        "batch,user,iq+antenna": np.concatenate(halves, 2),
        "batch,iq,user,antenna": np.concatenate(halves, 1),
        "batch,user,antenna,iq": channel.view(float),
        "batch,user+iq,antenna": np.stack(halves, 2).reshape(12, 8, 6),
    }.items():
        assert np.array_equal(load_channels(save(form, H=stored), axes=axes).channel, channel)
    readings = offered(save("npy", H=np.concatenate(halves, 2)))
    assert np.array_equal(readings[0], channel)


def test_two_users_beside_shared_parts_are_in_doubt(save, draw):
    path = save("npy", H=draw(5, 2, 6).real)
    with pytest.warns(GpirsWarning, match=r"batch,user,iq\+antenna gives 2 users and 3 antennas"):
        assert load_channels(path, axes="batch,user,iq,antenna").channel.shape == (5, 6)


def test_an_axis_of_magnitude_and_phase(save, draw):
    channel = draw(5, 4, 6)
    radians, degrees = (
        save("npy", H=np.stack([abs(channel), np.angle(channel, deg)])) for deg in (False, True)
    )
    for path, name in (radians, "polar"), (degrees, "polar-deg"):
        read = load_channels(path, axes=f"{name},batch,user,antenna").channel
        np.testing.assert_allclose(read, channel)
    with pytest.raises(ValueError, match=r"degrees or radians.*polar-deg"):
        load_channels(degrees, axes="polar,batch,user,antenna")
    with pytest.warns(GpirsWarning, match="write polar for iq"):
        load_channels(radians, axes="iq,batch,user,antenna")
