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
from gpirs.problem.revisions import LATEST
from gpirs_sim.statistics import Estimate, PairedSums
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.measuring.measure import Measured
from gpirs_sim.study.planning.plan import Plan, Point
from gpirs_sim.study.settings import FORMAT_VERSION, Study, check_version

CAUSES = {"iterations": "bounded iterations", "series": "truncated series", "rounding": "rounding"}
WORST_PERCENTILE = 99
EDGE_PERCENTILE = 5
EDGE_PROBLEMS = 100_000  # the first so many give the score at that percentile, so memory is bounded
BINS = 10_000  # from no loss to total loss, so each is 0.01%; as many again hold the gains

_AFRESH = "To start afresh give --restart, or another --out"


class Tally:
    """Arrays with a row for each of the plan's points, over the first `done` problems.

    sums:    paired sums of scores against the reference's: the point's, then the reference's less
             each cause's loss
    totals:  the same for the point's sum rates
    lowest:  the point's lowest scores, and the reference's, as far as EDGE_PERCENTILE
    excess:  how many problems were not flagged, and the sum and the largest of their excesses
    unmet:   how many problems missed a floor
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.done, count = plan, 0, len(plan.points)
        self.sums = np.zeros((count, 1 + len(CAUSES), len(fields(PairedSums))))
        self.histogram = np.zeros((count, 2 * BINS + 1), np.int32)
        self.saturated = np.zeros(count, np.int64)
        names = profile.MEANINGS[plan.study.config.revision]
        self.signals = np.stack([profile.empty(len(names))] * count)
        self.totals = np.zeros_like(self.sums[:, 0])
        kept = math.ceil(min(plan.count, EDGE_PROBLEMS) * EDGE_PERCENTILE / 100)
        self.lowest = np.full((count, 2, kept), np.inf)
        self.excess = np.tile([0, 0, -np.inf], (count, 1))
        self.unmet = np.zeros(count, np.int64)

    def add(self, measured: Mapping[Point, Measured]) -> None:
        """Take in the next part. Parts come in order, so every run rounds its sums alike."""
        for index, point in enumerate(self.plan.points):
            stages = [measured[stage].rates for stage in self.plan.stages_of(point)]
            paper, own = stages[0], measured[point]
            causes = [paper - (before - after) for before, after in pairwise(stages)]
            for column, rates in enumerate([own.rates, *causes]):
                self.sums[index, column] += astuple(PairedSums.of(rates, paper))
            np.add.at(self.histogram[index], _bins(own.rates, paper), 1)
            self.saturated[index] += own.saturated
            self.unmet[index] += own.unmet
            reference = measured[self.plan.stages_of(point)[0]]
            self.totals[index] += astuple(PairedSums.of(own.sum_rates, reference.sum_rates))  # type: ignore[arg-type]
            scores = np.stack([own.rates, paper])[:, : max(EDGE_PROBLEMS - self.done, 0)]
            lowest = self.lowest[index]
            if not np.isnan(lowest).any():
                lowest[:] = np.sort(np.hstack([lowest, scores]))[:, : lowest.shape[1]]
            if own.excess is not None:
                self.excess[index, :2] += len(own.excess), own.excess.sum()
                self.excess[index, 2] = own.excess.max(initial=self.excess[index, 2])
            if own.signals is not None:
                profile.add(self.signals[index], np.arange(len(own.signals)), own.signals)
        self.done += len(paper)

    def paired(self, index: int) -> list[PairedSums]:
        return [PairedSums(self.done, *sums[1:].tolist()) for sums in self.sums[index]]

    def sum_rates(self, index: int) -> PairedSums:
        return PairedSums(self.done, *self.totals[index, 1:].tolist())

    def edge(self, index: int) -> float:
        """`edge_loss`, from the lowest scores."""
        return _lost(*self.lowest[index, :, -1])

    def excesses(self, index: int) -> tuple[float, float]:
        """Their mean and their largest."""
        count, total, largest = self.excess[index].tolist()
        return (total / count, largest) if count > 0 else (math.nan, math.nan)

    def worst(self, index: int, percentile: int = WORST_PERCENTILE) -> float:
        """The loss in percent that so many problems in 100 stay within, up to a bin's edge."""
        rank = math.ceil(self.done * percentile / 100)
        return (int(np.searchsorted(self.histogram[index].cumsum(), rank)) - BINS) * 100 / BINS

    def save(self, path: Path) -> None:
        header = {"version": FORMAT_VERSION, "done": self.done, **self.plan.identity}
        with atomic.replacing(path) as temporary:
            np.savez_compressed(temporary, header=json.dumps(header), **self._arrays())  # type: ignore[arg-type]

    def restore(self, path: Path) -> None:
        """Carry on from a saved tally, if it is of the same study."""
        with _opened(path) as (header, file):
            self._check_same(path, header)
            # Version 1 scored only sums, and kept nothing from which the rest could be had.
            lacking = {"totals": file["sums"][:, 0], "lowest": np.nan, "excess": np.nan, "unmet": 0}
            for name, array in self._arrays().items():
                array[:] = (
                    lacking[name] if header["version"] == 1 and name in lacking else file[name]
                )
            self.done = header["done"]

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}

    def _check_same(self, path: Path, header: dict) -> None:
        then, now = (
            {"the channels": h["channels_sha256"], "the version of gpirs": h["gpirs"]}
            | {"the code of the parts or the score": h.get("code")}
            | h["settings"]
            | {"version": None}
            for h in (header, self.plan.identity)
        )
        if self.plan.study.config.arithmetic is not LATEST:  # frozen, so all versions agree on it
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
            f"the reference scores nothing on any of the {sums.count} problems, so there is no "
            "loss to measure; use channels that are not zero, a higher SNR, or lower floors"
        )
    ratio = sums.ratio()
    return Estimate(100 * (1 - ratio.value), 100 * ratio.margin)


def edge_loss(scores: Real, reference: Real) -> float:
    """The loss in percent of the score at the 5th percentile, against the reference's there."""
    rank = math.ceil(len(scores) * EDGE_PERCENTILE / 100) - 1
    return _lost(np.sort(scores)[rank], np.sort(reference)[rank])


def _lost(score: float, reference: float) -> float:
    return float(100 * (1 - score / reference)) if reference > 0 else math.nan


def _bins(rates: Real, paper: Real) -> np.ndarray:
    """Where the reference scores nothing there is nothing to lose."""
    lost = np.divide(paper - rates, paper, out=np.zeros(len(paper)), where=paper > 0)
    return np.ceil(np.clip(lost, -1, 1) * BINS).astype(np.intp) + BINS
