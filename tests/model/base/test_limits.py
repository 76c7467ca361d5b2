import tracemalloc

import numpy as np
import pytest

from gpirs import Config, solve
from gpirs.base.errors import GpirsWarning
from gpirs.base.limits import warn_outside_range
from gpirs.problem.problems import Problems

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("amplitude", "snr_db"), [(1, -20), (1j, 40), (1e-7, 160), (0, 20)])
def test_only_the_received_snr_counts(amplitude, snr_db):
    channel = np.stack([np.full((4, 6), amplitude), np.ones((4, 6))])
    with pytest.warns(GpirsWarning, match=r"^1 of 2 problems .*\(70 dB\)"):
        warn_outside_range(Problems.of(channel, [snr_db, 70]))


def test_absent_users_do_not_count():
    channel = np.ones((3, 8, 2))
    channel[0, 1:], channel[1, 1:] = 0, 1e9
    weights = [[1] * 8, [1] + [0] * 7, [0] * 8]
    with pytest.warns(GpirsWarning, match=r"^2 of 3 problems .*\(70 dB\)"):
        warn_outside_range(Problems.of(channel, 70, weights=weights))


def test_an_snr_that_is_itself_outside_does_not_suggest_normalize():
    with pytest.warns(GpirsWarning, match="Choose an SNR within it$") as caught:
        warn_outside_range(Problems.of(np.ones((4, 6)), 70))
    assert "normalize" not in str(caught[0].message)


def test_path_loss_suggests_normalize():
    channel = np.array([1e-5, 1e-6j, 1])[:, None, None] * np.ones((4, 6))
    with pytest.warns(GpirsWarning, match=r"2 of 3 .*\(-100 to -80 dB\).*--normalize"):
        warn_outside_range(Problems.of(channel, 20))


@pytest.mark.parametrize("method", ["fixed", "float", "rzf"])
def test_memory_beyond_the_result_stays_flat(method):
    config = None if method == "rzf" else Config(iterations=1)

    def working_bytes(count):
        channel = np.random.default_rng(0).normal(size=(count, 4, 12)).view(complex)
        covariance = np.tile(np.eye(6, dtype=complex), (count, 4, 1, 1))
        tracemalloc.start()
        result = solve(channel, 20, covariance, (), method, config, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - sum(array.nbytes for array in vars(result).values() if array is not None)

    solve(np.eye(4, 6), 20, np.eye(6), (), method, config)  # loads the kernels
    # Both counts split into tasks of 896 problems, whose own memory then cancels.
    per_problem = (working_bytes(24_000) - working_bytes(8_000)) / 16_000
    assert per_problem < 100  # bytes; the input has 2,688 a problem
