"""The block update against a second one, written in fxpmath from docs/formats.md."""

import numpy as np
import pytest
from fxpmath import Fxp

from gpirs import Config
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.fixed.model import Words
from gpirs_hw import BlockUpdate
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.units import samples
from gpirs_sim.cosim import compare, stimulus
from gpirs_sim.cosim.simulators import Simulator

ROUNDINGS = {"nearest": "nearest_posinf", "even": "around", "floor": "floor"}
# Magnitudes are below 2 to these powers, at 6 antennas, 4 users and 6 factors.
RANGES = {"unit": 0, "residual": -3, "direction": -1, "precoder": 3, "inverse": 10}


class Reference:
    """A complex array is a pair of Fxp. Their products and sums grow, and so are exact."""

    def __init__(self, width, rounding):
        self.width, self.rounding = width, ROUNDINGS[rounding]

    def narrow(self, signal, pair, doublings=0):
        shape = {"n_word": self.width, "n_frac": self.width - 1 - RANGES[signal]}
        exact = (np.ldexp(np.asarray(part, float), doublings) for part in pair)
        rounded = [Fxp(part, True, **shape, rounding=self.rounding) for part in exact]
        assert not any(x.status["overflow"] or x.status["underflow"] for x in rounded)
        return rounded

    def hermitian(self, signal, pair, doublings=0):
        """From the upper triangle, with a diagonal that is real and not negative."""
        real, imag = (part.get_val() for part in self.narrow(signal, pair, doublings))
        real, imag, diagonal = np.triu(real, 1), np.triu(imag, 1), np.diag(real).clip(0)
        return self.narrow(signal, (real + real.T + np.diag(diagonal), imag - imag.T))

    def update(self, M, g, f):
        M = self.hermitian("unit", (M.real, M.imag))
        g, f = self.narrow("residual", (g.real, g.imag)), self.narrow("precoder", (f.real, f.imag))
        X, power, headroom = None, 0, 0
        for sigma, scale in Factors.of(6).steps:
            factor = self.narrow("unit", (sigma * np.eye(6) - M[0].get_val(), -M[1].get_val()))
            power += int(np.log2(scale))
            if X is None:
                X = factor
            else:  # it wins back the bits that the last product's diagonal left unused
                X, power = self.hermitian("unit", product(X, factor), headroom), power - headroom
                headroom = min(self.width - 1 - int(np.diag(X[0].val).max()).bit_length(), 7)
            if (sigma, scale) != Factors.of(6).steps[-1]:
                M = self.hermitian("unit", product(M, factor), int(np.log2(scale)))
        step = self.narrow("precoder", self.narrow("direction", product(X, g)), power)
        updated = self.narrow("precoder", [old + new for old, new in zip(f, step, strict=True)])
        return [joined(pair) for pair in (self.hermitian("inverse", X, power), updated)]


def product(a, b):
    return a[0].dot(b[0]) - a[1].dot(b[1]), a[0].dot(b[1]) + a[1].dot(b[0])


def joined(pair):
    return pair[0].get_val() + 1j * pair[1].get_val()


def blocks(unit, count):
    codes = samples.input_codes(unit, samples.drawn(unit.layout, count))
    return Words(unit.framing.program.inputs, codes)


def check(unit, given, answers):
    got = Words(unit.framing.program.outputs, answers[:, :-1])
    reference = Reference(unit.config.width, unit.config.rounding)
    inputs = zip(*map(given.values, ("block", "residual", "precoder")), strict=True)
    inverses, precoders = zip(*(reference.update(*each) for each in inputs), strict=True)
    assert np.array_equal(got.values("inverse"), inverses)
    assert np.array_equal(got.values("precoder"), precoders)
    assert not np.array_equal(precoders, given.values("precoder"))
    assert not answers[:, -1, 0].any()


@pytest.mark.parametrize(("width", "rounding"), [(18, "nearest"), (24, "even"), (20, "floor")])
def test_the_model_equals_fxpmath(width, rounding):
    unit = BlockUpdate(config=Config(width=width, rounding=rounding))
    given = blocks(unit, 6)
    check(unit, given, unit.framing.answers(given.codes))


def test_the_live_processor_equals_fxpmath():
    unit, events = BlockUpdate(), []
    assert isinstance(unit.machine, Cluster)
    given = blocks(unit, 1)
    Simulator.choose("amaranth").play(unit, [stimulus.burst(unit, "", given.codes)], events.append)
    check(unit, given, compare.codes(events[-1].words)[None])


def test_it_inverts_a_block_and_takes_the_step():
    unit, rng = BlockUpdate(), np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(6, 6, 2)) @ [1, 1j])[0]
    M = basis * np.geomspace(unit.ceiling / 50, unit.ceiling, 6) @ basis.conj().T
    g, f = rng.normal(size=(2, 6, 2)) @ [1, 1j] * [[0.005], [0.5]]
    values = np.concatenate([M[np.triu_indices(6)], g, f])[None, :, None].view(float)
    program = unit.framing.program
    answer = unit.framing.answers(Words.quantize(program.inputs, values).codes)
    got, inverse = Words(program.outputs, answer[:, :-1]), np.linalg.inv(M)
    assert abs(got.values("inverse")[0] - inverse).max() < 0.01 * abs(inverse).max()
    assert abs(got.values("precoder")[0] - f - inverse @ g).max() < 0.01 * abs(inverse @ g).max()


@pytest.mark.parametrize("size", [(1, 1), (6, 4), (9, 17)])
@pytest.mark.parametrize("settings", [{}, {"width": 9}, {"series": 1}, {"series": 9, "width": 26}])
def test_every_revision_has_the_same_frames(size, settings):
    def frames(revision):
        framing = BlockUpdate(*size, config=Config(**settings, revision=revision)).framing
        fields = *framing.program.inputs, *framing.program.outputs
        return framing.counted, [(f.name, f.shape, f.hermitian, f.format) for f in fields]

    assert frames(3) == frames(1)


def test_revision_2_keeps_the_block_of_revision_1():
    assert BlockUpdate(2, 2, config=Config(revision=2)).config.revision == 1


def test_the_options_of_the_whole_core_are_refused():
    with pytest.raises(ValueError, match="no user_antennas, rank or parts"):
        BlockUpdate(2, 2, user_antennas=2)
