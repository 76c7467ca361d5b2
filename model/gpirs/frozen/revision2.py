"""Revision 2, as the parts in which it differs from the live algorithm. Its bits are pinned."""

from gpirs.algorithm import best, cell, directions, powers, tracing
from gpirs.algorithm.link import Prices
from gpirs.algorithm.norms import root_reciprocal
from gpirs.algorithm.options.budgets import PerAntenna, Total
from gpirs.algorithm.tracing import Parts, formats
from gpirs.arrays import signals
from gpirs.arrays.logs import Logs, least
from gpirs.arrays.program import Program
from gpirs.arrays.values import narrow
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

__all__ = ["SIGNALS", "block_config", "bounds", "core", "formats", "twin"]

SIGNALS = {
    name: signal for name, signal in signals.SIGNALS.items() if name not in ("heard", "unit", "tap")
}


class Cell(cell.Cell):
    def is_crowded(self, config: Config) -> bool:
        """No user is left out but by water-filling."""
        return False

    def choose_budget(self, config: Config, light: bool) -> Total | PerAntenna:
        """The antennas always have prices."""
        return Total() if config.power == "total" else PerAntenna(self.m, self.layout.antennas)

    def shared_cap(self, cap: Logs, j: int) -> Logs:
        """The least of all users, also of those who do not decode the stream."""
        return self.cap[0] if j else least(cap - self.present)


class Directions(directions.Directions):
    def loading(self, prices: Prices) -> Logs:
        return self.cell.budget.loading(prices.noise)

    def turning(self) -> tuple[int, int]:
        return 0, directions.TURN_BIAS


class Powers(powers.Powers):
    def first_shares(self) -> Logs:
        """Equal users start equal."""
        return self.cell.weight - self.cell.noise


class Best(best.Best):
    def send(self) -> None:
        """The rates are the iteration's own, and a shared stream has whichever phase it has."""
        cell = self.cell
        f = cell.space.at_antennas(self.f, self.power)
        scale = root_reciprocal("scale", cell.budget.fill(f) + self.backoff)
        cell.m.output("precoders", narrow("output", f * scale).view)
        cell.m.output("rates", self.rates.copy().view)


STOCK = Parts(Cell, Directions, Powers, Best)


def core(layout: Layout, config: Config) -> Program:
    return tracing.core(layout, config, STOCK)


def twin(layout: Layout, config: Config, variant: Parts | None = None) -> Program:
    """A variant's classes inherit from the live ones, so ours go in between."""
    mixed = [
        ours if issubclass(ours, theirs) else type(theirs.__name__, (theirs, ours), {})
        for ours, theirs in zip(STOCK, variant or STOCK, strict=True)
    ]
    return tracing.twin(layout, config, Parts._make(mixed))


def bounds(layout: Layout, config: Config) -> tuple[int, int]:
    small = layout.users <= 4 and layout.antennas <= 6 and config.objective == "bound"
    needed = 8 if layout.users > layout.antennas else 6 if layout.users <= 4 else 7
    return 5 if small else 12, min(needed, config.width // 3 + 2)


def block_config(layout: Layout, config: Config) -> Config:
    """Its block update is revision 1's."""
    return config.of_revision_1().resolved(layout)
