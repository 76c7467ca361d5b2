import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpirs
from gpirs import Config
from gpirs.algorithm import programs
from gpirs.channels import one_ring
from gpirs.fixed import model
from gpirs.problem.layout import Layout


@pytest.mark.parametrize("method", ["fixed", "float", "paper", "rzf"])
@pytest.mark.parametrize("batch", [(), (0,), (2, 3)])
def test_results_keep_the_batch_axes(method, batch):
    channel = one_ring(int(np.prod(batch)), 3, 2).channel.reshape(*batch, 2, 3)
    result = gpirs.solve(channel, 10, groups=[(0, 1)], method=method, error_var=0.1)
    assert result.precoders.shape == (*batch, 3, 4)
    assert result.rates.shape == (*batch, 4)
    assert np.shape(result.iterations) == np.shape(result.saturated) == batch
    again = gpirs.sum_rate(channel, result.precoders, 10, groups=[(0, 1)], error_var=0.1)
    assert np.array_equal(result.sum_rate, again)


@settings(max_examples=15)
@given(st.integers(1, 299), st.integers(1, 5), st.sampled_from(["fixed", "float"]))
def test_no_split_order_or_thread_count_changes_a_bit(split, threads, method):
    channel, error_cov = one_ring(300, seed=1)
    snr_db, order = np.linspace(0, 40, 300), np.random.default_rng(split).permutation(300)
    whole = gpirs.solve(channel, snr_db, error_cov, method=method, threads=1).precoders
    for part in order[:split], order[split:]:
        some = gpirs.solve(
            channel[part], snr_db[part], error_cov[part], (), method, threads=threads
        )
        assert np.array_equal(some.precoders, whole[part])


@settings(max_examples=40)
@given(
    st.builds(Layout, st.integers(1, 6), st.integers(1, 5)),
    st.builds(
        Config,
        st.integers(1, 4),
        st.integers(8, 24),
        rounding=st.sampled_from(["nearest", "even", "floor"]),
        log_fraction=st.integers(6, 14),
        revision=st.just(1),
    ),
    st.integers(0, 24),
)
def test_revision_1_never_exceeds_unit_power_for_any_input_bits(layout, config, bits):
    program = programs.core(layout, config)
    shape = 200, len(program.input_slots), 2
    codes = np.random.default_rng(bits).integers(-(2**bits), 2**bits, shape, np.int32)
    draws = one_ring(200, layout.antennas, layout.users)
    real = gpirs.fixed_point(draws.channel, 20, draws.error_cov, config=config).outputs
    for words in model.run(program, codes)[0], real:
        power = (words.raw("precoders").astype(np.int64) ** 2).sum(axis=(1, 2, 3))
        assert power.max() <= 4 ** (config.width - 1)


def test_codes_values_and_fxpmath_are_the_same_numbers():
    channel, error_cov = one_ring(5, 3, 2)
    run = gpirs.fixed_point(channel, 20, error_cov)
    precoders, raw = run.outputs.fxp("precoders"), run.outputs.raw("precoders")
    assert (precoders.n_word, precoders.n_frac) == (18, 17)
    assert np.array_equal(precoders.val, raw[..., 0] + 1j * raw[..., 1])
    assert np.array_equal(precoders.get_val(), gpirs.solve(channel, 20, error_cov).precoders)

    unit = 2 ** run.inputs.values("noise") * 100  # each user's own scale, as its noise tells it
    assert np.allclose(run.inputs.values("channel"), channel * unit[..., None] ** 0.5, atol=2e-4)
    assert np.allclose(
        run.inputs.values("covariance"), error_cov * unit[..., None, None], atol=2e-4
    )
    with pytest.raises(ValueError, match="the fields are precoders, rates"):
        run.outputs.raw("channel")


def test_by_default_every_multiplier_fits_18_bits():
    assert programs.core(Layout(6, 4, [(0, 1)]), Config()).width == 18


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "exact"}, "choose fixed, float, paper"),
        ({"config": "config.toml"}, "Config.load reads a file"),
        ({"threads": 0}, "threads must be from 1"),
    ],
)
def test_bad_arguments_name_the_cure(arguments, message):
    with pytest.raises(ValueError, match=message):
        gpirs.solve(np.eye(2), **arguments)


def test_solving_loads_no_hardware_or_plotting_library():
    script = "import sys, gpirs; gpirs.solve([[1, 2]]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in loaded
    assert not {"amaranth", "cocotb", "matplotlib", "h5py", "cvxpy", "fxpmath"} & set(loaded)
