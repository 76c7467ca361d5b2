"""WMMSE with sample average approximation (Joudeh and Clerckx, 2016), with or without groups.

It maximises the weighted achieved rate, averaged over SAMPLES true channels drawn around the
estimate. Each iteration sets every sample's MMSE equaliser and weight, then solves a QCQP for the
precoders.

At high SNR those steps are tiny, and the plain method stalls while the rate can still rise. So each
step starts from a point extrapolated along the last one (Nesterov's momentum). A step that does not
raise the objective is dropped and the momentum reset, so the objective never falls.
"""

import threading
import warnings
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpirs.base.errors import GpirsWarning
from gpirs.channels import gaussians
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates import signal_and_rest, square_root, stream_weights, weakest
from gpirs.rates.streams import attempted
from gpirs.reference.common import Solution, in_chunks, rescaled
from gpirs.reference.qcqp import Step

SAMPLES = 1000
MAX_ITERATIONS = 400
# Converged: the last WINDOW iterations together gained less than this share of the rate.
WINDOW = 10
TOLERANCE = 2e-4
# Of the power at the start. The shared streams have the rest.
PRIVATE_SHARE = 0.1

# A stream of its own, so that no seed a user scores with repeats the samples it was fitted to.
_SEED = np.random.SeedSequence(0, spawn_key=tuple(b"wmmse"))


def solve(problems: Problems) -> Solution:
    """Run each problem to convergence, or for MAX_ITERATIONS."""
    return in_chunks(_one_by_one, problems)


def _one_by_one(problems: Problems) -> Solution:
    layout = problems.layout
    precoders = np.empty((len(problems), layout.antennas, layout.streams), np.complex128)
    iterations = np.empty(len(problems), np.int64)
    for index in range(len(problems)):
        for count, (latest, _) in enumerate(iterates(problems[index : index + 1])):
            precoders[index], iterations[index] = latest, count
    return precoders, iterations


def iterates(problem: Problems, momentum: bool = True) -> Iterator[tuple[Complex, float]]:
    """For a batch of one: the start and every iterate, each with its objective in bit/s/Hz."""
    step = _compiled(problem.layout, threading.get_ident())
    problem = rescaled(problem)
    samples = _Samples(problem)
    sent = weakest(problem.layout, ~attempted(problem)[0]) == 0
    f = previous = _start(problem.layout, problem.channel[0], sent)
    history, streak = [samples.sum_rate(f)], 0
    yield f, history[-1]
    while f.any() and len(history) <= MAX_ITERATIONS:
        push = streak / (streak + 3) if momentum else 0
        start = _full_power(f + push * (f - previous))
        found = step(start, *samples.quadratic(start))
        candidate = f if found is None else _full_power(found * sent)
        rate = samples.sum_rate(candidate)
        if rate > history[-1]:
            previous, f, streak = f, candidate, streak + 1
        elif push:
            rate, streak = history[-1], 0
        else:  # even a plain step gains nothing
            if found is None:
                message = "WMMSE stopped early on a problem, because its QCQP solver failed"
                warnings.warn(message, GpirsWarning, stacklevel=2)
            yield f, history[-1]
            return
        history.append(rate)
        yield f, rate
        if len(history) > WINDOW and rate - history[-1 - WINDOW] < TOLERANCE * rate:
            return


class _Samples:
    """True channels around one estimate, (users, samples, antennas), and averages over them."""

    def __init__(self, problem: Problems) -> None:
        self.layout, self.noise = problem.layout, float(problem.noise[0])
        self.weights = stream_weights(problem)[0]
        self.rows = problem.channel[0][:, None]
        if (covariance := problem.covariance()[0]).any():
            shape = self.layout.users, SAMPLES, self.layout.antennas
            errors = gaussians(np.random.default_rng(_SEED), *shape) @ square_root(covariance)
            self.rows = self.rows + errors
        self.columns = self.rows.conj().mT / self.rows.shape[1]  # a product with it is an average

    def sum_rate(self, f: Complex) -> float:
        signal, rest = signal_and_rest(self.layout, self.rows @ f, self.noise)
        rates = weakest(self.layout, np.log1p(signal / rest).mean(axis=-1))
        return float((self.weights * rates).sum() / np.log(2))

    def quadratic(self, f: Complex) -> tuple[Complex, Complex, Real]:
        """Each decoding's Ψ, slopes and rate in nats at f, all times its stream's weight.

        With T = signal + rest, the equaliser is g = (h^H f_s)* / T and the weight u = T / rest.
        Then Ψ = mean(u |g|² h h^H), and the linear term is mean(u g* h).
        """
        layout = self.layout
        gains = self.rows @ f
        signal, rest = signal_and_rest(layout, gains, self.noise)
        weight = signal / (rest * (signal + rest))
        psi = np.empty((len(signal), layout.antennas, layout.antennas), np.complex128)
        slopes = np.empty((len(signal), *f.shape), np.complex128)
        for d, (user, stream) in enumerate(zip(layout.user_of, layout.stream_of, strict=True)):
            psi[d] = (self.columns[user] * weight[d]) @ self.rows[user]
            slopes[d] = psi[d] @ (f * layout.pending[d])
            slopes[d, :, stream] -= self.columns[user] @ (gains[user, :, stream] / rest[d])
        mu, rates = self.weights[layout.stream_of], np.log1p(signal / rest).mean(axis=-1)
        return mu[:, None, None] * psi, mu[:, None, None] * slopes, mu * rates


def _start(layout: Layout, rows: Complex, sent: NDArray[np.bool_]) -> Complex:
    """Private streams matched to their users, and shared ones along their users' strongest mode.

    Algorithm 1's start does as well on the paper's channels, but misses the optimum of some 2×2s.
    """
    modes = [np.linalg.svd(rows[list(users)])[2][0] for users in layout.audiences[: layout.shared]]
    shared = np.array(modes) * np.sqrt((1 - PRIVATE_SHARE) / layout.shared)
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    if not norms.any():
        return np.zeros((layout.antennas, layout.streams), np.complex128)
    private = rows / np.where(norms, norms, 1) * np.sqrt(PRIVATE_SHARE / np.count_nonzero(norms))
    return _full_power(np.concatenate([shared, private]).conj().T * sent)


def _full_power(f: Complex) -> Complex:
    """Scaling all streams up together lowers no SINR."""
    return f / np.linalg.norm(f)


@lru_cache(maxsize=8)
def _compiled(layout: Layout, thread: int) -> Step:
    return Step(layout)
