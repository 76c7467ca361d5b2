"""Running totals whose size does not depend on how many problems they hold, and their file."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, fields
from itertools import pairwise
from pathlib import Path

import numpy as np

from gpirs.base import atomic
from gpirs.problem.config import Config
from gpirs.problem.problems import Real
from gpirs_sim.statistics import Estimate, PairedSums
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.measuring.measure import Measured
from gpirs_sim.study.planning.plan import Plan, Point
from gpirs_sim.study.settings import FORMAT_VERSION, Study, check_version

CAUSES = {"iterations": "bounded iterations", "series": "truncated series", "rounding": "rounding"}
WORST_PERCENTILE = 99
BINS = 10_000  # from no loss to total loss, so each is 0.01%; as many again hold the gains

_AFRESH = "To start afresh give --restart, or another --out"


class Tally:
    """Arrays with a row for each of the plan's points, over the first `done` problems.

    sums: paired sums against Algorithm 1: of the point, then of Algorithm 1 less each cause's loss
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.done, count = plan, 0, len(plan.points)
        self.sums = np.zeros((count, 1 + len(CAUSES), len(fields(PairedSums))))
        self.histogram = np.zeros((count, 2 * BINS + 1), np.int32)
        self.saturated = np.zeros(count, np.int64)
        names = profile.MEANINGS[plan.study.config.revision]
        self.signals = np.stack([profile.empty(len(names))] * count)

    def add(self, measured: Mapping[Point, Measured]) -> None:
        """Take in the next part. Parts come in order, so every run rounds its sums alike."""
        for index, point in enumerate(self.plan.points):
            stages = [measured[stage].rates for stage in point.stages]
            paper, own = stages[0], measured[point]
            causes = [paper - (before - after) for before, after in pairwise(stages)]
            for column, rates in enumerate([own.rates, *causes]):
                self.sums[index, column] += astuple(PairedSums.of(rates, paper))
            np.add.at(self.histogram[index], _bins(own.rates, paper), 1)
            self.saturated[index] += own.saturated
            if own.signals is not None:
                profile.add(self.signals[index], np.arange(len(own.signals)), own.signals)
        self.done += len(paper)

    def paired(self, index: int) -> list[PairedSums]:
        return [PairedSums(self.done, *sums[1:].tolist()) for sums in self.sums[index]]

    def worst(self, index: int) -> float:
        """The loss in percent that 99 problems in 100 stay within, rounded up to a bin's edge."""
        rank = math.ceil(self.done * WORST_PERCENTILE / 100)
        return (int(np.searchsorted(self.histogram[index].cumsum(), rank)) - BINS) * 100 / BINS

    def save(self, path: Path) -> None:
        header = {"version": FORMAT_VERSION, "done": self.done, **self.plan.identity}
        with atomic.replacing(path) as temporary:
            np.savez_compressed(temporary, header=json.dumps(header), **self._arrays())  # type: ignore[arg-type]

    def restore(self, path: Path) -> None:
        """Carry on from a saved tally, if it is of the same study."""
        with _opened(path) as (header, file):
            self._check_same(path, header)
            for name, array in self._arrays().items():
                array[:] = file[name]
            self.done = header["done"]

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("sums", "histogram", "saturated", "signals")}

    def _check_same(self, path: Path, header: dict) -> None:
        then, now = (
            {"the channels": h["channels_sha256"], "the version of gpirs": h["gpirs"]}
            | h["settings"]
            for h in (header, self.plan.identity)
        )
        if self.plan.study.config.revision == 1:  # frozen, so every version of gpirs agrees on it
            then["the version of gpirs"] = now["the version of gpirs"]
        if changed := [key for key in then | now if then.get(key) != now.get(key)]:
            raise ValueError(
                f"{path.parent} holds an unfinished study that differs in {', '.join(changed)}. "
                f"To resume it, repeat its settings. {_AFRESH}"
            )


def begun_as(path: Path) -> Study:
    """The settings that a saved tally began with."""
    with _opened(path) as (header, _):
        return Study.from_dict(header["settings"])


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict, Mapping[str, np.ndarray]]]:
    """A saved tally's header, with its configuration in today's format, and its arrays."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            header = json.loads(file["header"].item())
            check_version(str(path), header["version"])
            settings = header["settings"]
            settings["config"] = Config.from_dict(settings["config"]).to_dict()
            yield header, file
    except (KeyError, EOFError, json.JSONDecodeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged ({error}). {_AFRESH}") from None


def loss(sums: PairedSums) -> Estimate:
    """In percent of the reference's mean. Negative is a gain."""
    if sums.r == 0:
        raise ValueError(
            f"Algorithm 1 has no rate on any of the {sums.count} problems, so there is no loss to "
            "measure; use channels that are not zero, at a higher SNR"
        )
    ratio = sums.ratio()
    return Estimate(100 * (1 - ratio.value), 100 * ratio.margin)


def _bins(rates: Real, paper: Real) -> np.ndarray:
    """Where Algorithm 1 has no rate there is none to lose."""
    lost = np.divide(paper - rates, paper, out=np.zeros(len(paper)), where=paper > 0)
    return np.ceil(np.clip(lost, -1, 1) * BINS).astype(np.intp) + BINS
