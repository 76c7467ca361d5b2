import numpy as np
import pytest
from scipy.io import loadmat

import gpirs
from gpirs.files import load_channels, load_pool

pytestmark = pytest.mark.filterwarnings("error")

PAGES = {"axes": "antenna,user,batch", "conjugate": True}


def test_the_description_says_how_it_was_read(save):
    path = save("v7", H=np.full((3, 2, 5), 0.1j), snr=20, error_var=0.1)
    assert load_channels(path, normalize=True, **PAGES).description == (
        f"Read H in {path} (3 x 2 x 5, complex) as antenna,user,batch, conjugated (y = h^H x)\n"
        "  5 problems, 2 users, 3 antennas; mean gain -20.0 dB, normalized to 0 dB; "
        f"error_var from error_var in {path}, one for all"
    )
    assert "give --conjugate" in load_channels(path, axes="antenna,user,batch").description


def test_choosing_the_variable(save, draw):
    path = save("npz", estimate=draw(2, 3), truth=draw(2, 4), snr=np.arange(5))
    with pytest.raises(ValueError, match=r"(?s)--var.*estimate: 2 x 3, complex.*snr: 5, integer"):
        load_channels(path)
    with pytest.raises(ValueError, match="Did you mean 'truth'"):
        load_channels(path, var="Truht")
    assert load_channels(path, var="truth").channel.shape == (2, 4)
    assert load_channels(save("npz", a=draw(2, 3), channel=draw(2, 4))).channel.shape == (2, 4)
    assert load_channels(save("hdf5", **{"a/H": draw(2, 3)}), var="/a/H").channel.shape == (2, 3)
    with pytest.raises(ValueError, match="one array with no name"):
        load_channels(save("npy", H=draw(2, 3)), var="H")


def test_nan_is_located(save, draw, form):
    stored = draw(3, 2, 5)
    stored[2, 1, 4] = np.nan
    with pytest.raises(ValueError, match=r"counting from 0.*problem 4, user 1, antenna 2"):
        load_channels(save(form, H=stored), **PAGES)


@pytest.mark.parametrize("form", ["npz", "v7", "v7.3"])
@pytest.mark.parametrize("shape", [(3, 3, 2, 5), (3, 3, 2), (3, 3), (3, 3, 1, 5)])
def test_covariances_follow_the_channels_axes_and_are_not_conjugated(save, draw, form, shape):
    factor = draw(*shape)
    stored = np.einsum("ik...,jk...->ij...", factor, factor.conj())
    path = save(form, H=draw(3, 2, 5), Phi=stored)
    covariance = load_channels(path, error_cov="Phi", **PAGES).problems(20).covariance()
    full = np.broadcast_to(stored.reshape(shape + (1,) * (4 - len(shape))), (3, 3, 2, 5))
    for problem, user in np.ndindex(5, 2):
        assert np.array_equal(covariance[problem, user], full[:, :, user, problem])


def test_variances_from_anywhere(save, draw, tmp_path):
    each = np.array([0.1, 0.2])
    path = save("npz", H=draw(5, 2, 3), sigma=each)
    (tmp_path / "v.csv").write_text("variance\n0.1\n0.2\n")
    others = save("v7", a=each, b=2 * each)
    for source in ("sigma", save("npy", v=each), f"{others}:a", tmp_path / "v.csv"):
        loaded = load_channels(path, error_var=source)
        assert np.array_equal(loaded.problems(20).error, [each] * 5)
        assert loaded.description.endswith("one per user")
    assert np.all(load_channels(path, error_var="1e-2").problems(20).error == 0.01)
    assert load_channels(path).description.endswith("perfect CSIT")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"error_cov": "small"}, r"2 users and 3 antennas.*should be 3 x 3 x 2 x 2"),
        ({"error_cov": "skew"}, "skew in .* not Hermitian"),
        ({"error_cov": "absent"}, "neither a file nor a variable"),
        ({"error_var": -1}, "not be negative"),
        ({"error_var": "small", "error_cov": "skew"}, "covariances or variances"),
    ],
)
def test_bad_errors(save, draw, flags, message):
    path = save("v7", channel=draw(3, 2, 2), small=np.eye(2), skew=draw(3, 3))
    with pytest.raises(ValueError, match=message):
        load_channels(path, **PAGES, **flags)


def test_a_matlab_vector_of_variances_may_be_per_problem(save, draw):
    variance = np.array([0.1, 0.2, 0.3])
    loaded = load_channels(save("v7", H=draw(4, 2, 3), error_var=variance), **PAGES)
    assert loaded.description.endswith("one per problem")
    assert np.array_equal(loaded.problems(20).error.T, [variance] * 2)
    with pytest.raises(ValueError, match="per problem or per user"):
        load_channels(save("v7", H=draw(4, 3, 3), error_var=variance), **PAGES)


def test_normalize_scales_each_problem_and_its_errors(save):
    channel = np.array([2j, 1e-6, 0])[:, None, None] * np.ones((2, 3))
    loaded = load_channels(save("npz", H=channel, error_cov=np.eye(3)), normalize=True)
    assert loaded.channel[:, 1, 2] == pytest.approx([1j, 1, 0])
    assert loaded.problems(20).covariance()[:, 1, 2, 2] == pytest.approx([1 / 4, 1e12, 1])


@pytest.mark.parametrize(
    "shape", [(16, 2, 8, 4, 64), (40, 2, 4, 4, 32), (100, 2, 4, 2, 8), (3, 2, 8)]
)
def test_with_a_rank_our_own_order_has_an_axis_of_user_antennas(save, draw, shape):
    h = 3 * draw(*shape)
    loaded = load_channels(save("npz", H=h, error_var=0.5), rank=2, normalize=True)
    gain = np.mean(abs(h) ** 2, axis=(-3, -2, -1))
    np.testing.assert_allclose(loaded.channel, h / np.sqrt(gain)[..., None, None, None])
    problems = loaded.problems(20)
    assert problems.layout.channel_shape == shape[-3:]
    np.testing.assert_allclose(problems.error[:, -1], 0.5 / gain.ravel())


def test_with_a_rank_every_tool_and_any_axes_keep_the_user_antennas(save, draw):
    h = draw(3, 2, 8, 5)  # user, user antenna, antenna, subcarrier
    cells = [{"user": [{"channel": link} for link in h]}]
    slots = [{"user": [{"channel": np.stack([link] * 14)} for link in h]}]
    ranks = np.array([[1, 2, 2], [2, 1, 1]])[np.arange(5) % 2]
    for path, flags in [
        (save("npy", H=h[:, :, None, :, None]), {"layout": "sionna"}),
        (save("npy", H=h.transpose(2, 0, 1, 3)[None, ..., None, :]), {"layout": "sionna-uplink"}),
        (save("npy", H=h), {"layout": "deepmimo"}),
        (save("v7", D=cells), {}),
        (save("v7", D=slots), {}),
        (save("v7", H=h.T), {"axes": "batch,antenna,user-antenna,user"}),
    ]:
        read = load_channels(path, rank="1,2,2", **flags)
        assert np.array_equal(read.channel.reshape(-1, 5, 3, 2, 8)[-1], np.moveaxis(h, 3, 0))
        assert read.per_user["rank"].ravel().tolist() == [1, 2, 2]
    read = load_channels(save("npz", H=h, ri=ranks.T), layout="deepmimo", rank="ri")
    assert np.array_equal(read.problems(20).input("rank"), ranks)
    single = load_channels(save("npy", H=h[:, 0]), axes="user,antenna,batch", rank=1)
    assert single.channel.shape == (5, 3, 1, 8)


@pytest.mark.parametrize(
    ("form", "shape", "flags", "message"),
    [
        ("npy", (4, 2, 8, 16), {}, "Give --layout deepmimo for 4 users .2 antennas"),
        ("npy", (9, 2, 2, 4, 64), {}, "batch,user,rx-antenna,antenna,batch for 2 users .2"),
        ("npy", (100, 4, 8), {}, "--axes batch,user,antenna for 4 users"),
        ("v7", (2, 8, 3), {}, "--axes rx-antenna,antenna,user for 3 users .2 antennas"),
        ("npy", (3, 2, 8), {"rank": 3}, "user 0. is 3.0: it must be .* to the user's 2 antennas"),
        ("npy", (3, 2, 8), {"rx_antenna": 0}, "give it or --rx-antenna"),
        ("npz", (3, 2, 8), {"error_cov": "H", "var": "H"}, "covariances are not built for"),
        ("npy", (3, 9, 32), {"axes": "user,rx-antenna,antenna"}, "limits .* users .8 antennas"),
    ],
)
def test_doubts_and_faults_under_a_rank(save, draw, form, shape, flags, message):
    with pytest.raises((ValueError, gpirs.GpirsWarning), match=message):
        load_channels(save(form, H=draw(*shape)), **({"rank": 1} | flags))


def test_a_pool_draws_distinct_users_repeatably(save):
    stored = (1 + np.arange(100)) * np.array([[1j], [2]])
    pool = load_pool(save("v7", H=stored), axes="antenna,user", conjugate=True)
    drawn = pool.draw(users=4, count=500, seed=1)
    assert np.array_equal(drawn[..., 0] * 2j, drawn[..., 1])
    assert {len(set(problem[:, 0])) for problem in drawn} == {4}
    assert len(np.unique(drawn[..., 0])) == 100
    assert np.array_equal(drawn, pool.draw(4, 500, seed=1))
    assert np.mean(abs(pool.draw(4, 3, normalize=True)) ** 2, axis=(1, 2)) == pytest.approx(1)
    with pytest.raises(ValueError, match="cannot draw 3 users from a pool of 2"):
        load_pool(save("npy", H=stored)).draw(3, 1)


def test_a_pool_of_whole_users_keeps_each_ones_antennas_together(save, draw):
    h = draw(70, 2, 8, 1)
    pool = load_pool(save("npy", H=h), layout="deepmimo", whole_users=True)
    assert np.array_equal(pool.channel, h[..., 0])
    drawn = pool.draw(3, 5, normalize=True)
    assert np.mean(abs(drawn) ** 2, axis=(1, 2, 3)) == pytest.approx(np.ones(5))


def test_the_convention_against_another_groups_precoders(real_data):
    path = real_data / "solved_2x2.mat"
    theirs = loadmat(path)
    precoders = np.roll(theirs["beam"].transpose(2, 0, 1), 1, axis=-1) / 10

    def rates(**flags):
        loaded = load_channels(path, var="channel_bs_user_complex", **(PAGES | flags))
        return gpirs.sum_rate(loaded.channel, precoders, snr_db=20)

    assert rates() == pytest.approx(theirs["sumrate"][0], abs=1e-3)
    assert rates(conjugate=False).mean() < 0.9 * rates().mean()
    assert rates(axes="user,antenna,batch").mean() < 0.9 * rates().mean()


def test_real_files_stop_without_their_flags(real_data):
    with pytest.raises(ValueError, match="--var"):
        load_channels(real_data / "solved_2x2.mat")
    with pytest.raises(ValueError, match="--axes antenna,user,batch"):
        load_channels(real_data / "raytraced_16x16.mat")


def test_the_real_pool(real_data):
    path, flags = real_data / "quadriga_32_antennas.mat", {"var": "H", "axes": "antenna,user"}
    with pytest.raises(ValueError, match="2048 users"):
        load_channels(path, **flags)
    assert np.array_equal(
        load_pool(path, conjugate=True, **flags).channel, loadmat(path)["H"].conj().T
    )
