import numpy as np
import pytest

from gpirs.problem.problems import Problems

pytestmark = pytest.mark.filterwarnings("error")

CHANNEL = np.ones((5, 2, 3), complex)
COVARIANCE = np.tile(np.eye(3, dtype=complex), (5, 2, 1, 1))


def spoilt(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("argument", "value", "message"),
    [
        ("channel", spoilt(CHANNEL, (4, 1, 2), np.nan), r"problem 4, user 1, antenna 2\) is .*NaN"),
        ("channel", spoilt(CHANNEL[0], (1, 0), np.inf), r"\[1, 0\] \(user 1, antenna 0\)"),
        ("channel", CHANNEL * 1e200, "below 1e.60 .30 values"),
        ("channel", np.ones(3), r"must be \(\.\.\., users, antennas\)"),
        ("channel", np.ones((5, 0, 3)), "at least one user"),
        ("channel", np.broadcast_to(0.0, (10**9, 65, 4)), "65 users .* limits are 64 users"),
        ("channel", np.ones((2, 129)), "128 antennas"),
        ("channel", [[1, 2], [3]], "rectangular"),
        ("channel", "channels.npy", "must hold numbers"),
        ("channel", None, "must hold numbers"),
        ("channel", np.ma.masked_equal([[1, 2]], 2), "masked"),
        ("snr_db", np.nan, "snr_db is nan"),
        ("snr_db", 1e4, "within ±600 dB"),
        ("snr_db", 1j, "real numbers"),
        ("snr_db", [10, 20], r"does not broadcast to the channel's batch axes \(5,\)"),
        ("error_var", -1, "not be negative"),
        ("error_var", [0, np.inf], r"\(user 1\) is inf"),
        ("error_var", np.ones(3), "has 2 users"),
        ("error_cov", np.ones((5, 2, 2, 2)), "2 users and 3 antennas"),
        ("error_cov", np.ones((5, 3, 3, 3)), "2 users and 3 antennas"),
        ("error_cov", 0.1, "use error_var"),
        ("error_cov", spoilt(COVARIANCE, (3, 1, 0, 2), np.nan), "3, user 1, row 0, column 2"),
        ("error_cov", spoilt(COVARIANCE, (3, 1, 0, 2), 0.5), r"3, user 1\) is not Hermitian"),
        ("error_cov", spoilt(COVARIANCE, (2, 0, 1, 1), -0.01), "run from -0.01 to 1"),
        ("error_cov", -np.eye(3), "^error_cov is not positive semidefinite"),
    ],
)
def test_bad_input_is_named_and_located(argument, value, message):
    with pytest.raises(ValueError, match=message):
        Problems.of(**{"channel": CHANNEL, argument: value})


def test_one_kind_of_error_only():
    with pytest.raises(ValueError, match="not both"):
        Problems.of(CHANNEL, error_cov=COVARIANCE, error_var=0.1)


@pytest.mark.parametrize("dtype", ["i2", "u1", "f2", ">f8", "c8", ">c16"])
def test_any_numbers_in_any_memory_order(dtype):
    stored = np.arange(6).reshape(3, 2).astype(dtype).T
    channel = Problems.of(stored).channel
    assert channel.dtype == np.complex128
    assert channel.tolist() == [[[0, 2, 4], [1, 3, 5]]]


def test_the_callers_arrays_stay_writable():
    channel, covariance = CHANNEL.copy(), COVARIANCE.copy()
    Problems.of(channel, error_cov=covariance)
    assert channel.flags.writeable
    assert covariance.flags.writeable
