"""What each design costs on the core that `gpirs generate` builds when it is given no size."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, NamedTuple

from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

if TYPE_CHECKING:
    from gpirs_hw import Core

DEFAULT_MHZ = 100.0


class Cost(NamedTuple):
    """The estimated percent of an ECP5-85k, the latency, and the cycles a problem back to back."""

    area: float
    cycles: int
    interval: float


def core_of(layout: Layout, config: Config | None, lanes: int | None) -> "Core":
    from gpirs_hw import Core  # the workers that only solve need no Amaranth

    return Core(**asdict(layout), config=config, lanes=lanes)


def by_machine(configs: list[Config]) -> list[list[Config]]:
    """The count of iterations is an input of the core, so those that differ in it share one."""
    groups: dict[Config, list[Config]] = {}
    for config in configs:
        groups.setdefault(replace(config, iterations=None), []).append(config)
    return list(groups.values())


def costs(layout: Layout, configs: list[Config]) -> dict[Config, Cost]:
    """For one group of `by_machine`, on the core of its longest; none if that cannot be built."""
    from gpirs_hw.budget.estimate import estimate

    try:
        core = core_of(layout, max(configs, key=lambda each: each.iterations or 0), None)
    except ValueError:
        return {}
    area = 100 * estimate(core).share
    return {c: Cost(area, core.latency(c.iterations), core.interval(c.iterations)) for c in configs}
