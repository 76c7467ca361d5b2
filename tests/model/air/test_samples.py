import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import gpirs
from gpirs.air import samples
from gpirs.air.samples import transmit


def qam(rng, order, shape):
    side = int(order**0.5)
    levels = 2 * rng.integers(side, size=(*shape, 2)) - side + 1
    return levels @ [1, 1j] / np.sqrt(2 * (order - 1) / 3)


def gaussian(rng, shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


@given(arrays(np.int16, (2, 3, 2)), arrays(np.int16, (3, 2, 2)), st.integers(0, 4))
def test_a_sample_is_the_exact_sum_rounded_once_and_saturated(weights, symbols, quieter):
    symbols >>= quieter
    got, saturated = samples.apply(weights, symbols)
    for antenna, place in np.ndindex(2, 2):
        terms = list(zip(weights[antenna].tolist(), symbols[:, place].tolist(), strict=True))
        real = sum(a * c - b * d for (a, b), (c, d) in terms)
        imag = sum(a * d + b * c for (a, b), (c, d) in terms)
        nearest = [(2 * part + 2**15) // 2**16 for part in (real, imag)]
        assert got[antenna, place].tolist() == [max(-32767, min(n, 32767)) for n in nearest]
        assert saturated[antenna, place] == any(abs(n) > 32767 for n in nearest)


def test_ties_go_upward():
    assert (transmit([[0.5]], [[2**-13, -(2**-13), 3j * 2**-13]]) * 2**13).tolist() == [[1, 0, 2j]]


@pytest.mark.parametrize(("antennas", "streams"), [(2, 3), (6, 5), (64, 17), (128, 17)])
@pytest.mark.parametrize("order", [4, 256, 1024, None])
@pytest.mark.filterwarnings("error")
def test_the_error_is_under_minus_60_db(antennas, streams, order):
    rng = np.random.default_rng(0)
    precoders = gaussian(rng, (3, antennas, streams))
    precoders /= np.linalg.norm(precoders, axis=(1, 2), keepdims=True)
    symbols = qam(rng, order, (3, streams, 200)) if order else gaussian(rng, (3, streams, 200))
    exact = precoders @ symbols
    assert np.linalg.norm(transmit(precoders, symbols) - exact) < 1e-3 * np.linalg.norm(exact)


@pytest.mark.filterwarnings("error")
def test_five_streams_of_the_highest_peaks_fit_on_one_antenna():
    corner = 63 * (1 + 1j) / np.sqrt(2730)  # of 4096-QAM
    aligned = np.full((1, 5), np.conj(corner) / abs(corner) / np.sqrt(5))
    assert transmit(aligned, np.full((5, 1), corner)) == pytest.approx(5**0.5 * abs(corner), 1e-3)


@pytest.mark.parametrize(
    ("precoders", "symbols", "what", "expected"),
    [
        ([[0.5, 0.5, 0.5]], [[3], [3], [3]], "samples", 4 - 2**-13),
        ([[0.5]], [[-1e300]], "symbols", -2),
        ([[-3j]], [[1]], "weights", -1j),
    ],
)
def test_what_is_too_large_saturates_with_a_warning(precoders, symbols, what, expected):
    with pytest.warns(gpirs.GpirsWarning, match=f"1 of 1 {what} saturated"):
        assert transmit(precoders, symbols).item() == expected


def test_leading_axes_broadcast():
    rng = np.random.default_rng(1)
    precoders, symbols = gaussian(rng, (4, 3, 2)) / 4, gaussian(rng, (5, 1, 2, 7))
    assert np.array_equal(transmit(precoders, symbols)[2, 3], transmit(precoders[3], symbols[2, 0]))


@pytest.mark.parametrize(
    ("precoders", "symbols", "message"),
    [
        (np.zeros((6, 5)), np.zeros((4, 9)), "the common one included"),
        (np.zeros((6, 5)), np.zeros(5), r"\(..., streams, count\)"),
        (np.zeros((2, 6, 5)), np.zeros((3, 5, 1)), "do not broadcast"),
        (np.zeros((1, 1)), [[np.nan]], r"symbols\[0, 0\] is not finite"),
        ("text", np.zeros((1, 1)), "precoders must be an array of numbers"),
    ],
)
def test_bad_input_is_named(precoders, symbols, message):
    with pytest.raises(ValueError, match=message):
        transmit(precoders, symbols)
