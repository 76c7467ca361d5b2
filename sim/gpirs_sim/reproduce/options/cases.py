"""The problems that the options are measured on, each at an SNR that is set later."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpirs import channels
from gpirs.files import load_channels
from gpirs.problem.problems import Complex, Problems

Named = Iterator[tuple[str, Problems]]


@dataclass(frozen=True)
class Cases:
    """folder: of channel files. One that it lacks gives no rows.
    effort: a factor on every count of problems
    """

    folder: Path | None
    effort: int
    seed: int

    def file(self, stem: str, count: int, whole: bool = False, **given: Any) -> Named:
        """Problems spread over the second half of a file: the constants were tuned on the first."""
        if self.folder is None or not (path := self.folder / f"{stem}.npy").is_file():
            return
        own = "user,rx-antenna,antenna" if "rank" in given else "user,antenna"
        axes = "batch," * (np.load(path, mmap_mode="r").ndim - len(own.split(","))) + own
        loaded = load_channels(path, axes=axes, **given).problems(0)
        places = np.arange(0 if whole else len(loaded) // 2, len(loaded))
        spread = np.linspace(0, len(places), min(count * self.effort, len(places)), endpoint=False)
        yield path.name + _errors(given), loaded[places[spread.astype(int)]]

    def sub_bands(self, stem: str) -> int:
        """Of each drop in a file that is there. They follow each other among its problems."""
        return int(np.load(Path(self.folder or "", f"{stem}.npy"), mmap_mode="r").shape[1])

    def rayleigh(self, antennas: int, users: int, count: int, **given: Any) -> Named:
        problems = Problems.of(self._gaussians(antennas, users, count), **given)
        yield f"Rayleigh {antennas}×{users}{_errors(given)}", problems

    def one_ring(self, count: int) -> Named:
        channel, error_cov = channels.one_ring(count * self.effort, seed=self.seed)
        yield "One-ring 6×4, τp = 4", Problems.of(channel, error_cov=error_cov)

    def alike(self, correlation: float, pairs: int, count: int) -> Named:
        """Rayleigh 8×4, with the second user of each pair turned toward the first."""
        channel = self._gaussians(8, 4, count)
        for first, second in ((channel[:, 2 * n], channel[:, 2 * n + 1]) for n in range(pairs)):
            length = np.linalg.norm(first, axis=1, keepdims=True)
            apart = second - first * np.vecdot(first, second)[:, None] / length**2
            apart *= length / np.linalg.norm(apart, axis=1, keepdims=True)
            second[:] = correlation * first + np.sqrt(1 - correlation**2) * apart
        name = "two identical users" if correlation == 1 else f"pairs correlated by {correlation:g}"
        yield f"Rayleigh 8×4, {name}", Problems.of(channel)

    def uniform(self, problems: Problems, low: float, high: float) -> np.ndarray:
        """One draw for each user of each problem."""
        rng = np.random.default_rng((self.seed, 1))
        return rng.uniform(low, high, (len(problems), problems.layout.users))

    def _gaussians(self, antennas: int, users: int, count: int) -> Complex:
        return channels.rayleigh(count * self.effort, antennas, users, seed=self.seed).channel


def _errors(given: dict[str, Any]) -> str:
    return f", variance {given['error_var']:g}" if "error_var" in given else ""
