"""Each array is built with the axes that its tool documents."""

import numpy as np
import pytest

from gpirs.base.errors import GpirsWarning
from gpirs.files import load_channels, load_pool

pytestmark = pytest.mark.filterwarnings("error")


def test_sionna_with_and_without_a_batch(save, draw):
    h = draw(3, 4, 1, 1, 6, 2, 5)
    expected = np.einsum("burtasf->bsfua", h)
    assert np.array_equal(load_channels(save("npy", H=h), layout="sionna").channel, expected)
    assert np.array_equal(load_channels(save("hdf5", H=h[0]), layout="sionna").channel, expected[0])


def test_sionnas_uplink_is_transposed_and_not_conjugated(save, draw):
    h = draw(2, 1, 8, 3, 1, 2, 5)
    path, expected = save("npy", H=h), np.einsum("btaursf->bsfua", h)
    assert np.array_equal(load_channels(path, layout="sionna-uplink").channel, expected)
    with pytest.warns(GpirsWarning, match="--layout sionna-uplink gives 3 users and 8 antennas"):
        load_channels(path, layout="sionna", rx_antenna=0, transmitter=0)


def test_several_receive_antennas_or_transmitters_need_a_choice(save, draw):
    h, variance = draw(3, 4, 2, 5, 6, 1, 1), abs(draw(3, 4, 2, 5, 1, 1))
    path = save("npz", H=h, error_var=variance)

    def load(**choices):
        return load_channels(path, layout="sionna", weights="1,2,3,4", **choices)

    one = load(rx_antenna=1, transmitter=3)
    assert np.array_equal(one.channel.squeeze(), h[:, :, 1, 3].squeeze())
    assert np.array_equal(one.error_var.squeeze(), variance[:, :, 1, 3].squeeze())
    every = load(rx_antenna="all", transmitter=3)
    assert np.array_equal(every.channel.squeeze(), h[:, :, :, 3].reshape(3, 8, 6))
    assert np.array_equal(every.error_var.squeeze(), variance[:, :, :, 3].reshape(3, 8))
    assert every.weights.ravel().tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
    for choices, message in [
        ({"rx_antenna": 0}, "5 transmitters. Give --transmitter from 0 to 4"),
        ({"transmitter": 0}, "2 receive antennas. Give --rx-antenna from 0 to 1, or .* all"),
        ({"transmitter": 0, "rx_antenna": -1}, "from 0 to 1"),
        ({"transmitter": 5, "rx_antenna": 0}, "from 0 to 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(**choices)


@pytest.mark.parametrize("form", ["npy", "v7"])
@pytest.mark.parametrize("subcarriers", [1, 5])
def test_deepmimos_array(save, draw, form, subcarriers):
    h = draw(100, 1, 8, subcarriers)
    expected = np.einsum("uraf->fua", h)
    assert np.array_equal(
        load_channels(save(form, H=h[:4]), layout="deepmimo").channel, expected[:, :4]
    )
    pool = load_pool(save(form, H=h), layout="deepmimo")
    assert np.array_equal(pool.channel, expected.reshape(-1, 8))


@pytest.mark.parametrize("form", ["v7", "v7.3", "octave", "octave-hdf5"])
@pytest.mark.parametrize("subcarriers", [1, 5])
def test_deepmimos_cells_with_all_that_lies_beside_them(save, draw, form, subcarriers):
    h = draw(2, 4, 1, 6, subcarriers)

    def station(links):
        users = [
            {"channel": link, "loc": np.ones(3), "path_params": {"power": np.ones(k + 1)}}
            for k, link in enumerate(links)
        ]
        return {"user": users, "basestation": [{"channel": draw(6, 6, subcarriers)}]}

    expected = np.einsum("turaf->tfua", h)
    assert np.array_equal(load_channels(save(form, D=[station(h[0])])).channel, expected[0])
    path = save(form, D=list(map(station, h)))
    assert np.array_equal(load_channels(path, transmitter=1).channel, expected[1])
    assert np.array_equal(load_channels(path, var="D{2}/user/channel").channel, expected[1])
    with pytest.raises(ValueError, match="2 transmitters"):
        load_channels(path, layout="deepmimo")


@pytest.mark.parametrize("form", ["v7", "v7.3"])
@pytest.mark.parametrize(("rx", "subcarriers"), [(1, 4), (4, 1), (2, 3)])
def test_deepmimos_5g_cells_begin_with_symbols(save, draw, form, rx, subcarriers):
    h = draw(3, 28, rx, 8, subcarriers)
    path = save(form, D=[{"user": [{"channel": link, "loc": np.ones(3)} for link in h]}])
    expected = np.einsum("usaf->sfua", h[:, :, -1]).squeeze()
    for layout in None, "deepmimo-nr":
        read = load_channels(path, layout=layout, rx_antenna=rx - 1).channel
        assert np.array_equal(read, expected)
    with pytest.raises((ValueError, GpirsWarning), match="--layout deepmimo-nr gives 3 users"):
        load_channels(path, layout="deepmimo")


def test_the_5g_toolbox_with_a_link_for_each_user(save, draw):
    links = draw(4, 12, 14, 2, 6)
    numbered = {f"hest{k}": link for k, link in enumerate(links)}
    for variables in {"H": np.moveaxis(links, 0, -1)}, {"H": list(links)}, numbered:
        read = load_channels(save("v7", **variables), layout="nr", rx_antenna=1).channel
        assert np.array_equal(read, np.einsum("ufsa->fsua", links[:, :, :, 1]))


def test_one_link_of_the_5g_toolbox_has_only_its_receive_antennas_for_users(save, draw):
    link = draw(12, 14, 2, 6)
    path = save("v7", hest=link)
    with pytest.warns(GpirsWarning, match="2 receive antennas were read as users"):
        assert np.array_equal(load_channels(path, layout="nr").channel, link)
    assert np.array_equal(load_channels(path, layout="nr", rx_antenna="all").channel, link)
    assert np.array_equal(load_channels(path, layout="nr", rx_antenna=1).channel, link[:, :, 1:])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"layout": "sionna"}, "does not fit --layout sionna"),
        ({"layout": "quadriga"}, "choose sionna, sionna-uplink, deepmimo"),
        ({"layout": "nr", "axes": "user,antenna"}, "not both"),
        ({"rx_antenna": 1}, "has 1 receive antenna"),
    ],
)
def test_flags_that_do_not_fit(save, draw, flags, message):
    with pytest.raises(ValueError, match=message):
        load_channels(save("npy", H=draw(5, 2, 3)), **flags)
