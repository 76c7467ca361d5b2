"""Which variable is read, and how several become one."""

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from gpirs.base.errors import GpirsWarning
from gpirs.files import load_channels

pytestmark = pytest.mark.filterwarnings("error")
nesting = pytest.mark.parametrize("form", ["v6", "v7", "v7.3", "octave", "octave-hdf5"])

PAGES = {"axes": "antenna,user,batch"}


@pytest.fixture
def channel(draw):
    return draw(12, 4, 6)


def reads(path, expected, **flags):
    return np.array_equal(load_channels(path, **flags).channel, expected)


@nesting
def test_cells_of_equal_shape_stack_along_new_last_axes(save, channel, form):
    pages = [problem.T for problem in channel]
    path = save(form, C=pages)
    assert reads(path, channel, **PAGES)
    assert reads(path, channel[10], var="C{11}", axes="antenna,user")
    grid = np.empty((4, 3), object)
    for user, problem in np.ndindex(grid.shape):
        grid[user, problem] = channel[problem, user, :, None]
    assert reads(save(form, C=grid), channel[:3], axes="antenna,rx-antenna,user,batch")
    assert reads(save(form, h=list(channel[0])), channel[:1])


@nesting
def test_structs_and_the_errors_in_them(save, channel, form):
    inner = {"H": channel.T, "error_var": np.arange(4) / 10, "model": "CDL-C"}
    path = save(form, s={"run": inner, "snr": 20.0}, error_var=7.0)
    for var in None, "s", "s/run/H", "s.run.H", "s/value/run/value/H/value":
        loaded = load_channels(path, var=var, **PAGES)
        assert np.array_equal(loaded.channel, channel)
        assert loaded.error_var.tolist() == [[0, 0.1, 0.2, 0.3]]
    assert load_channels(save(form, s={"H": channel.T}, error_var=7.0), **PAGES).error_var == 7


def test_a_struct_array_stacks_each_field(tmp_path, channel):
    users = np.array([(h, k / 10) for k, h in enumerate(channel.transpose(1, 2, 0))], "O,O")
    users.dtype.names = "H", "error_var"
    savemat(tmp_path / "h.mat", {"users": users})
    loaded = load_channels(tmp_path / "h.mat", axes="antenna,batch,user")
    assert np.array_equal(loaded.channel, channel)
    assert loaded.error_var.tolist() == [[0, 0.1, 0.2, 0.3]]


@nesting
def test_cells_that_differ_are_named_one_by_one(save, channel, form):
    path = save(form, C=[channel[0], channel[1, :3], "notes"])
    with pytest.raises(ValueError, match=r"(?s)--var.*C\{2\}: 3 x 6.*C: 1 x 3, cells of unequal"):
        load_channels(path)
    with pytest.raises(ValueError, match=r"name one, as in C\{1\}"):
        load_channels(path, var="C")
    assert reads(path, channel[1, :3], var="C{2}", axes="user,antenna")


@pytest.mark.parametrize("name", ["user{}", "h_ue{}", "ue{}/H"])
def test_one_variable_for_each_user(save, draw, name):
    channel = draw(5, 11, 12)
    path = save("hdf5", **{name.format(k): channel[:, k] for k in range(11)}, snr=20)
    assert reads(path, channel)
    listed = ",".join(map(name.format, (10, 2)))
    assert reads(path, channel[:, [10, 2]], var=listed, axes="batch,antenna,user")


def test_numbered_vectors_are_users_and_numbered_matrices_are_in_doubt(save, channel):
    vectors = {
        f"h{k}_{p}": getattr(h, p) for k, h in enumerate(channel[0]) for p in ("real", "imag")
    }
    assert reads(save("npz", **vectors), channel[0])
    path = save("npz", H1=channel[0], H2=channel[1])
    with pytest.raises(ValueError, match=r"(?s)H# in .*users or problems.*user,antenna,batch"):
        load_channels(path)
    assert reads(path, channel[:2], axes="user,antenna,batch")
    assert reads(path, channel[1], var="H2")


@pytest.mark.parametrize(
    "names", ["H_real H_imag", "Hre Him", "Hr Hi", "real_H imag_H", "H/I H/Q", "re im"]
)
def test_two_parts_are_joined(save, channel, names):
    real, imaginary = names.split()
    path = save("hdf5", **{imaginary: channel.imag, real: channel.real})
    assert reads(path, channel)
    with pytest.warns(GpirsWarning, match="half of a complex array") as caught:
        assert reads(path, channel.real, var=real, axes="batch,user,antenna")
    assert reads(path, channel, var=str(caught[0].message).split("--var ")[1].split()[0])


def test_magnitudes_and_phases_are_joined(save, channel):
    path = save("npz", H_abs_dB=20 * np.log10(abs(channel)), H_angle_deg=np.angle(channel, True))
    np.testing.assert_allclose(load_channels(path, var="H").channel, channel)


@nesting
@pytest.mark.parametrize("setting", ["CDL-C", 36.0])
def test_a_setting_named_channel_hides_nothing(save, channel, form, setting):
    assert reads(save(form, channel=setting, Hest=channel.T), channel, **PAGES)


@nesting
def test_a_cell_beats_positions_and_a_plain_array_beats_a_struct(save, channel, form):
    path = save(form, C=[problem.T for problem in channel], xyz=np.ones((3, 4)))
    with pytest.warns(GpirsWarning, match="also holds xyz.*--var C confirms"):
        assert reads(path, channel, **PAGES)
    assert reads(save(form, H=channel.T, s={"xyz": np.ones((3, 4))}), channel, **PAGES)
    with pytest.warns(GpirsWarning, match="give --var s/W"):
        assert reads(save(form, H=channel.T, s={"W": channel[0]}), channel, **PAGES)


def test_an_array_that_wins_only_because_another_is_unreadable_warns(save, channel):
    for path in (
        save("npz", data=np.array([{}]), xyz=np.ones((3, 5))),
        save("npz", H=np.array([{}]), W=channel[0]),
        save("scipy", G=sparse.eye(3), xyz=np.ones((3, 5))),
        save("v7", C=[channel[0, : k % 2 + 1] for k in range(20)], xyz=np.ones((3, 5))),
    ):
        with pytest.warns(GpirsWarning, match="also holds .* save it as a plain array"):
            load_channels(path, axes="user,antenna")


def test_errors_belong_to_their_own_group(save, channel):
    groups = {f"{name}/channel": channel for name in ("test", "train", "other")}
    path = save("hdf5", **groups, **{"test/error_var": 0.1})
    with h5py.File(path, "r+") as file:
        file["train"].attrs["error_var"] = 0.2
    assert load_channels(path, var="test").error_var == 0.1
    assert load_channels(path, var="train/channel").error_var == 0.2
    with pytest.warns(GpirsWarning, match="give --error-var test/error_var"):
        assert load_channels(path, var="other").error_var is None
    with pytest.warns(GpirsWarning, match="give --error-var errVar"):
        load_channels(save("npz", H=channel, errVar=0.1))


def test_weights_are_read_only_by_name_since_precoders_go_by_that_name_too(save, channel):
    path = save("npz", H=channel, weights=np.arange(4))
    assert load_channels(path).weights is None
    assert load_channels(path, weights="weights", normalize=True).weights.tolist() == [[0, 1, 2, 3]]


def test_path_coefficients_warn_where_a_name_or_a_neighbour_shows_them(save, draw, tmp_path):
    h, axes = draw(20, 4, 6, 9), "batch,user,antenna,batch"
    np.save(tmp_path / "uma_cir.npy", h)
    for path, var, sign in [
        (tmp_path / "uma_cir.npy", None, "its name"),
        (save("npz", h_time=h), None, "its name"),
        (save("v7", pathGains=h), None, "its name"),
        (save("npz", a=h, tau=np.ones((20, 4, 9))), "a", "delays tau"),
        (save("v7", c={"coeff": h, "delay": np.ones(9)}), None, "delays c/delay"),
        (save("v7", H=h, params={"generate_OFDM_channels": 0.0}), None, "OFDM_channels = 0"),
    ]:
        with pytest.warns(GpirsWarning, match=f"path coefficients.*{sign}.*sum over paths"):
            load_channels(path, var=var, axes=axes)
    for path in (
        save("npz", H=h, tau=4.0, delay_spread=np.ones(20)),
        save("npz", h_freq=h, tau=np.ones(9)),
        save("npz", circular=h),
        save("v7", H=h, paths={"ToA": np.ones(9)}, params={"generate_OFDM_channels": 1.0}),
    ):
        load_channels(path, axes=axes)
