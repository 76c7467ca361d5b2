import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpirs
from gpirs import Config
from gpirs.problem.problems import Problems


@given(st.lists(st.integers(0, 3), max_size=3), st.booleans(), st.integers(1, 200), st.data())
def test_chunks_agree_with_numpys_broadcasting(batch, full, entries, data):
    def within(shape):
        lengths = [data.draw(st.sampled_from([length, 1])) for length in shape]
        return lengths[data.draw(st.integers(0, len(shape))) :]

    rng = np.random.default_rng(0)
    channel = rng.normal(size=(*batch, 2, 3))
    snr_db = rng.uniform(0, 40, within(batch))
    variance = rng.uniform(size=within([*batch, 2]))
    covariance = variance[..., None, None] * np.eye(3)
    error = {"error_cov": covariance} if full else {"error_var": variance}
    problems = Problems.of(channel, snr_db, **error)

    covariance = np.broadcast_to(covariance, (*batch, 2, 3, 3)).reshape(-1, 2, 3, 3)
    noise = np.broadcast_to(10 ** (-snr_db / 10), batch).reshape(-1)
    assert problems.shape == tuple(batch)
    assert sum(len(part) for _, part in problems.chunks(entries)) == len(noise)
    backwards = np.arange(len(problems))[::-1]
    for where, part in [*problems.chunks(entries), (backwards, problems[backwards])]:
        assert np.array_equal(part.channel, channel.reshape(-1, 2, 3)[where])
        assert np.array_equal(part.covariance(), covariance[where])
        assert part.noise == pytest.approx(noise[where])


@pytest.mark.parametrize("leading", [(), (4,), (50, 1, 4), (100, 4)])
def test_shared_covariances_are_never_copied_in_full(leading):
    channel = np.ones((50, 100, 4, 16), complex)
    covariance = np.tile(np.eye(16, dtype=complex), (*leading, 1, 1))
    Problems.of(channel, error_cov=covariance)  # loads the kernel
    tracemalloc.start()
    for _, part in Problems.of(channel, error_cov=covariance).chunks():
        part.covariance()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < channel.nbytes  # in full they are 16 times the channel


def test_weights_and_caps_follow_their_problems():
    weights, caps = np.arange(6.0).reshape(3, 2), np.array([[1.0], [np.inf]])
    problems = Problems.of(np.ones((2, 3, 2, 4)), weights=weights, max_rate=caps)
    part = problems[np.array([4, 0])]
    assert part.weights.tolist() == [[2, 3], [0, 1]]
    assert part.max_rate.tolist() == [np.inf, 1]


def test_a_mask_serves_as_weights():
    assert Problems.of(np.ones((2, 3)), weights=[True, False]).weights.tolist() == [[1, 0]]


@pytest.mark.parametrize("full", [False, True])
def test_a_user_needs_a_weight_and_some_channel_or_error(full):
    channel = np.ones((2, 3, 4, 2)) * np.array([1, 0, 0, 1j])[:, None]
    variances = np.array([[[0, 1, 0, 0]], [[0, 0, 1, 1]]])
    error = {"error_cov": variances[..., None, None] * np.eye(2)}
    problems = Problems.of(
        channel, weights=[2, 1, 1, 0], **(error if full else {"error_var": variances})
    )
    assert problems.present.tolist() == [[1, 1, 0, 0]] * 3 + [[1, 0, 1, 0]] * 3
    assert problems.variances().tolist() == [[0, 1, 0, 0]] * 3 + [[0, 0, 1, 1]] * 3


@pytest.mark.parametrize("fault", [[[1, 0], [0, 1.001]], [[1, 1e-3j], [-1e-3j, 1]]])
def test_a_coloured_covariance_has_no_variance(fault):
    covariance = np.tile(np.eye(2, dtype=complex), (5, 3, 1, 1))
    covariance[4, 1] = fault
    problems = Problems.of(np.ones((5, 3, 2)), error_cov=1e-20 * covariance)
    with pytest.raises(ValueError, match="user 1 in problem 4 is not a multiple of the identity"):
        problems.for_core(Config(errors="white"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"weights": [1, -1]}, r"weights\[1\] \(user 1\) is -1.0: it must not be negative"),
        ({"weights": [1, np.nan]}, "weights.* must be finite"),
        ({"weights": [1, np.inf]}, "weights.* must be finite"),
        ({"weights": [1, 2, 3]}, r"weights has shape \(3,\).* 2 users"),
        ({"weights": [1j, 1]}, "weights must hold real numbers"),
        ({"max_rate": -1}, "max_rate is -1.0: it must be above 0"),
        ({"max_rate": 0}, "or inf for no cap"),
        ({"max_rate": [1, np.nan, 1]}, r"max_rate\[1\] \(problem 1\) is nan"),
        ({"max_rate": [1, 2]}, r"max_rate has shape \(2,\).*one per problem"),
    ],
)
def test_bad_weights_and_caps_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Problems.of(np.ones((3, 2, 4)), **given)


@pytest.mark.parametrize("name", ["weights", "max_rate"])
@pytest.mark.parametrize("function", [gpirs.solve, gpirs.fixed_point])
def test_revision_1_refuses_weights_and_caps(function, name):
    with pytest.raises(ValueError, match=f"revision 1 takes no {name}; set revision = 3"):
        function(np.ones((2, 4)), config=Config(revision=1), **{name: 2})


def test_variances_that_stay_variances_take_larger_chunks():
    problems = Problems.of(np.ones((64, 2, 8)), error_var=0.1)
    assert [len(part) for _, part in problems.chunks(512, expanded=False)] == [32] * 2
    assert [len(part) for _, part in problems.chunks(512)] == [4] * 16
