"""MIMO WMMSE (Christensen, Agarwal, de Carvalho and Cioffi, 2008): the best with no common stream.

It maximises the weighted bound for users with any number of antennas and layers. Let user k's own
layers arrive as G_k, over noise, errors and other users' layers of covariance R_k. With
X_k = R_k⁻¹ G_k and W_k = I + G_k^H X_k its rate is log det W_k, and one iteration is

    D_k = μ_k X_k W_k⁻¹ X_k^H      F_k ∝ (Σ_j H_j^H D_j H_j + tr D_j (Φ_j + ν I))⁻¹ μ_k H_k^H X_k

At the end each user's layers are turned until W_k is diagonal, so that a linear receiver gets that
rate. The steps have momentum as in `wmmse`, for the same reason. They seldom switch a strong layer
off, so the best of several starts is kept.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.streams import attempted
from gpirs.reference.common import (
    Solution,
    antenna_variances,
    in_chunks,
    in_span,
    private_only,
    regularised_inverse,
    rescaled,
    strongest_modes,
    unit_columns,
    unit_power,
)

MAX_ITERATIONS = 2000
# Converged: the last WINDOW iterations together gained less than this share of the rate.
WINDOW = 20
TOLERANCE = 1e-6
# The amplitude at which a layer that a start leaves out is sent, so that it can still grow.
FAINT = 1e-2


def solve(problems: Problems) -> Solution:
    """Run each problem to convergence from each start, or for MAX_ITERATIONS."""
    return in_chunks(lambda part: in_span(_best_of_starts, rescaled(part)), problems)


def _best_of_starts(problems: Problems) -> Solution:
    users = _Users.of(problems)
    runs = [_converge(users, start) for start in _starts(problems, users)]
    found, rates, iterations = (np.stack(each) for each in zip(*runs, strict=True))
    best = rates.argmax(axis=0), np.arange(len(problems))
    return private_only(problems.layout, users.decoupled(found[best])), iterations[best]


@dataclass(frozen=True)
class _Users:
    """channel: (problems, users, user_antennas, antennas); used: (problems, layers)."""

    channel: Complex
    error: NDArray
    noise: Real
    weights: Real
    used: NDArray[np.bool_]

    @classmethod
    def of(cls, problems: Problems) -> "_Users":
        used = attempted(problems)[:, -problems.layout.layers :]
        return cls(
            problems.matrices, problems.error, problems.noise, problems.input("weights"), used
        )

    def __getitem__(self, which: NDArray) -> "_Users":
        return _Users(*(getattr(self, field.name)[which] for field in fields(self)))

    def receive(self, f: Complex) -> tuple[Complex, Complex]:
        """Every X_k and W_k, for unit-power precoders (problems, antennas, layers)."""
        count, users, antennas, _ = self.channel.shape
        gains = self.channel @ f[:, None]
        blocks, k = gains.reshape(count, users, antennas, users, -1), np.arange(users)
        own = blocks[:, k, :, k].swapaxes(0, 1)
        blocks[:, k, :, k] = 0
        leakage = self.error
        if leakage.ndim == 4:
            leakage = np.maximum(np.einsum("pknm,pmn->pk", leakage, f @ f.conj().mT).real, 0)
        floor = (self.noise[:, None] + leakage)[..., None, None] * np.eye(antennas)
        x: Any = np.linalg.solve(gains @ gains.conj().mT + floor, own)
        return x, np.eye(own.shape[-1]) + own.conj().mT @ x

    def rate(self, f: Complex) -> Real:
        return (self.weights * np.linalg.slogdet(self.receive(f)[1])[1]).sum(axis=1)

    def step(self, f: Complex) -> Complex:
        count, _, _, antennas = self.channel.shape
        x, w = self.receive(f)
        weighted = self.weights[..., None, None] * x
        d = weighted @ np.linalg.solve(w, x.conj().mT)
        prices, rows = np.einsum("pkmm->pk", d).real, self.channel.reshape(count, -1, antennas)
        system = rows.conj().mT @ (d @ self.channel).reshape(rows.shape)
        loading = self.noise * prices.sum(axis=1)
        if self.error.ndim == 4:
            system += np.einsum("pk,pknm->pnm", prices, self.error)
        else:
            loading += (prices * self.error).sum(axis=1)
        system += np.where(loading > 0, loading, 1)[:, None, None] * np.eye(antennas)
        matched = (self.channel.conj().mT @ weighted).swapaxes(1, 2).reshape(f.shape)
        solved: Any = np.linalg.solve(system, matched)
        return unit_power(solved)

    def decoupled(self, f: Complex) -> Complex:
        """The same covariances, with each user's layers apart at its receiver, strongest first."""
        modes = np.linalg.eigh(self.receive(f)[1])[1][..., ::-1]
        blocks = f.reshape(*f.shape[:2], *modes.shape[1:3]).swapaxes(1, 2)
        return (blocks @ modes).swapaxes(1, 2).reshape(f.shape) * self.used[:, None]


def _converge(users: _Users, start: Complex) -> tuple[Complex, Real, NDArray[np.int64]]:
    f, previous, rate = start.copy(), start.copy(), users.rate(start)
    streak, iterations = np.zeros(len(f)), np.zeros(len(f), np.int64)
    running = np.arange(len(f))
    while len(running) and iterations.max() < MAX_ITERATIONS:
        part, before = users[running], rate[running]
        for _ in range(WINDOW):
            push = (streak / (streak + 3))[running, None, None]
            candidate = part.step(unit_power(f[running] + push * (f[running] - previous[running])))
            reached = part.rate(candidate)
            better = reached > rate[running]
            moved = running[better]
            previous[moved], f[moved], rate[moved] = f[moved], candidate[better], reached[better]
            streak[running] = np.where(better, streak[running] + 1, 0)
        iterations[running] += WINDOW
        running = running[rate[running] - before > TOLERANCE * before]
    return f, rate, iterations


def _starts(problems: Problems, users: _Users) -> list[Complex]:
    """MRT, RZF, and RZF after the least useful layer has been dropped for as long as that pays."""
    rows = strongest_modes(problems) * users.used[..., None]
    unheard = problems.noise + antenna_variances(problems).mean(axis=(1, 2))
    amplitudes = np.sqrt(np.repeat(users.weights, problems.layout.rank, axis=1))[:, None]

    def rzf(served: NDArray[np.bool_]) -> Complex:
        loading = unheard * np.maximum(served.sum(axis=1), 1)
        columns = regularised_inverse(rows * served[..., None], loading)
        return unit_power(unit_columns(columns) * amplitudes * served[:, None])

    served, each = users.used.copy(), np.arange(len(rows))
    rate = users.rate(everyone := rzf(served))
    while True:
        without = np.stack(
            [users.rate(rzf(served & keep)) for keep in ~np.eye(len(rows[0]), dtype=bool)]
        )
        pays = without.max(axis=0) > rate
        if not pays.any():
            break
        served[each[pays], without.argmax(axis=0)[pays]] = False
        rate = np.maximum(rate, without.max(axis=0))
    chosen = unit_power(rzf(served) + FAINT * everyone * ~served[:, None])
    return [unit_power(rows.conj().mT), everyone, chosen]
