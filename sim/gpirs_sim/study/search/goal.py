"""What `tune` aims at, and how it weighs the configurations that it tries."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpirs.problem.config import Config
from gpirs_hw.budget import clock
from gpirs_hw.budget.area import Area
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.measuring.hardware import DEFAULT_MHZ
from gpirs_sim.study.results import columns


@dataclass(frozen=True)
class Candidate:
    """A configuration on one core. Losses are in percent.

    loss, fresh_loss:     at the worst SNR, in the search and on fresh problems if it was tried
    losses, fresh_losses: the same at each SNR
    cycles, interval:     the latency, and the cycles for each problem back to back
    core:                 its geometry in words
    edge, excess, unmet:  on the fresh problems, at the SNR where each is worst: the loss at the 5th
                          percentile, the most by which an unflagged rate was reported too high in
                          bit/s/Hz, and the percentage of problems that missed a floor
    """

    config: Config
    loss: Estimate
    lanes: int
    cycles: int
    area: Area
    fresh_loss: Estimate | None = None
    interval: float = 0.0
    core: str = ""
    losses: dict[float, Estimate] = field(default_factory=dict, hash=False)
    fresh_losses: dict[float, Estimate] = field(default_factory=dict, hash=False)
    edge: float = math.nan
    excess: float = math.nan
    unmet: float = math.nan

    @property
    def worst_snr_db(self) -> float | None:
        return next((snr_db for snr_db, loss in self.losses.items() if loss == self.loss), None)

    def to_dict(self) -> dict[str, Any]:
        config = {name: value for name, value in vars(self.config).items() if name != "widths"}
        config["parts"] = getattr(self.config.parts, "label", None)
        cost = {"lanes": self.lanes, "cycles": self.cycles, "area": 100 * self.area.share}
        more = {"worst_snr_db": self.worst_snr_db, "interval": self.interval, "core": self.core}
        return config | columns("loss", self.loss) | cost | self.area._asdict() | more


COSTS: dict[str, Callable[[Candidate], tuple[float, ...]]] = {
    "area": lambda candidate: (candidate.area.share, candidate.cycles),
    "cycles": lambda candidate: (candidate.cycles, candidate.area.share),
    "product": lambda candidate: (candidate.area.share * candidate.cycles,),
}


class Goal(NamedTuple):
    """The arguments of `tune`."""

    max_loss: float
    cheapest: str
    max_cycles: int | None
    snr_db: tuple[float, ...] = ()
    per_slot: int | None = None
    clock_mhz: float = DEFAULT_MHZ
    interface: str = "frames"

    def excess_cycles(self, candidate: Candidate) -> int:
        return max(candidate.cycles - (self.max_cycles or candidate.cycles), 0)

    def sustained(self, candidate: Candidate) -> int:
        """Problems in every slot."""
        return clock.per_slot(candidate.interval, self.clock_mhz)

    def promises(self, candidate: Candidate) -> bool:
        """The whole interval must fit: among hundreds of means, some are low by luck."""
        return candidate.loss.high <= self.max_loss and not self.excess_cycles(candidate)

    def met_by(self, candidate: Candidate) -> bool:
        fresh = candidate.fresh_loss
        if self.per_slot and self.sustained(candidate) < self.per_slot:
            return False
        return self.promises(candidate) and fresh is not None and fresh.value <= self.max_loss

    def rank(self, candidate: Candidate) -> tuple[float, ...]:
        """Those that promise to meet the goal by their cost, then the others by their distance.

        A core that is too slow for `per_slot` costs as many of its kind as would be fast enough.
        """
        if not self.promises(candidate):
            excess = self.excess_cycles(candidate)
            return 1, excess, round(candidate.loss.high, 2), candidate.area.share
        if self.per_slot is None:
            return 0, *COSTS[self.cheapest](candidate)
        cores = self.per_slot * candidate.interval / (clock.SLOT_MICROSECONDS * self.clock_mhz)
        return 0, candidate.area.share * max(cores, 1), candidate.cycles


def uses(config: Config, name: str) -> bool:
    """Whether a setting plays any part in a resolved configuration."""
    if name == "common_series" and config.arithmetic.live:
        return config.errors == "full" and config.objective == "bound" and config.common != "none"
    return getattr(config, name) is not None


def front(candidates: list[Candidate], cost: Callable[[Candidate], float]) -> list[Candidate]:
    """Those that cost less than every faster one."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: (each.cycles, cost(each))):
        if not kept or cost(candidate) < cost(kept[-1]):
            kept.append(candidate)
    return kept
