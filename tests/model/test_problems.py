import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpirs.problems import Problems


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
