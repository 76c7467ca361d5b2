"""The paper's bound. Every solve ends with it, so it is compiled.

Within the magnitudes that `checks` lets through, no power and no SINR overflows a float64.
"""

import numpy as np
from numpy.typing import NDArray

from gpirs.base.jit import kernel, plain
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates import receivers
from gpirs.rates.streams import decodable


def bound(problems: Problems, precoders: Complex) -> Real:
    """The bound of a flat batch, (problems, streams), with no weight and no cap."""
    rates = np.empty((len(problems), problems.layout.streams))
    sinr = _one_antenna if problems.layout.user_antennas == 1 else _several_antennas
    for where, part in problems.chunks(expanded=False):
        rates[where] = sinr(part, plain(precoders[where], np.complex128))
    np.log1p(rates, out=rates)
    rates /= np.log(2)
    return rates


def _several_antennas(problems: Problems, f: Complex) -> Real:
    layout = problems.layout
    gains = problems.channel.reshape(len(f), -1, layout.antennas) @ f
    gains = gains.reshape(len(f), layout.users, layout.user_antennas, layout.streams)
    floor, residual = receivers.floors(problems, f), problems.input("residual")
    return decodable(problems, receivers.sinr(layout, gains, floor, residual))


def _one_antenna(problems: Problems, f: Complex) -> Real:
    layout, error = problems.layout, problems.error
    group_stream = np.zeros(layout.users, np.int64)
    for stream, group in enumerate(layout.groups, start=1):
        group_stream[list(group)] = stream
    leakage = np.zeros((len(f), layout.users, layout.shared + 1))
    if error.ndim == 4:
        _coloured_leakage(plain(error, np.complex128), f, leakage)
    elif error.any():
        _white_leakage(plain(error, np.float64), f, leakage)
    gains = plain(problems.channel, np.complex128) @ f
    noise, present = plain(problems.noise, np.float64), plain(problems.present, np.bool_)
    residual = plain(problems.input("residual"), np.float64)
    least = np.empty((len(f), layout.streams))
    _least_sinr(gains, leakage, noise, present, residual, group_stream, least)
    return least


@kernel
def _coloured_leakage(covariance: Complex, precoders: Complex, out: Real) -> None:
    """Each user's f^H Φ f for each shared stream, then for all the private ones together.

    Those are never cancelled one by one, so their sum is enough: tr(Φ Σ_j f_j f_j^H).
    """
    antennas, streams = precoders.shape[1:]
    users, shared = out.shape[1], out.shape[2] - 1
    outer = np.empty((shared + 1, antennas, antennas), np.complex128)  # lower triangles
    for p in range(len(out)):
        f = precoders[p]
        for n in range(antennas):
            for m in range(n + 1):
                twice = 1.0 if m == n else 2.0
                for s in range(shared):
                    outer[s, n, m] = twice * (f[n, s] * f[m, s].conjugate())
                total = 0j
                for s in range(shared, streams):
                    total += f[n, s] * f[m, s].conjugate()
                outer[shared, n, m] = twice * total
        for k in range(users):
            for s in range(shared + 1):
                trace = 0.0
                for n in range(antennas):
                    for m in range(n + 1):
                        a, b = covariance[p, k, n, m], outer[s, n, m]
                        trace += a.real * b.real + a.imag * b.imag
                out[p, k, s] = max(trace, 0.0)


@kernel
def _white_leakage(variance: Real, precoders: Complex, out: Real) -> None:
    """The same for Φ = σ² I, added to `out`."""
    antennas, streams = precoders.shape[1:]
    users, shared = out.shape[1], out.shape[2] - 1
    for p in range(len(out)):
        for s in range(streams):
            power = 0.0
            for n in range(antennas):
                power += precoders[p, n, s].real ** 2 + precoders[p, n, s].imag ** 2
            for k in range(users):
                out[p, k, min(s, shared)] += variance[p, k] * power


@kernel
def _least_sinr(
    gains: Complex,
    leakage: Real,
    noise: Real,
    present: NDArray,
    residual: Real,
    group_stream: NDArray,
    out: Real,
) -> None:
    """The SINR at each stream's weakest decoding user, or 0 if it has none.

    Each user's denominator grows from its last decoding to its first, so nothing is subtracted.
    """
    users, streams = gains.shape[1:]
    shared = streams - users
    power = np.empty(streams)
    for p in range(len(gains)):
        for s in range(streams):
            out[p, s] = np.inf
        for k in range(users):
            if not present[p, k]:
                continue
            for s in range(streams):
                power[s] = gains[p, k, s].real ** 2 + gains[p, k, s].imag ** 2
            own, group = shared + k, group_stream[k]
            rest = noise[p] + leakage[p, k, shared]
            for s in range(1, streams):
                if s != own and s != group:
                    rest += power[s] + (leakage[p, k, s] if s < shared else 0.0)
            left = residual[p, k] * (power[0] + leakage[p, k, 0])
            out[p, own] = power[own] / (rest + left)
            rest += power[own]
            if group:
                rest += leakage[p, k, group]
                out[p, group] = min(out[p, group], power[group] / (rest + left))
                rest += power[group]
            if residual[p, k] < 1:
                out[p, 0] = min(out[p, 0], power[0] / (rest + leakage[p, k, 0]))
        for s in range(streams):
            if out[p, s] == np.inf:
                out[p, s] = 0
