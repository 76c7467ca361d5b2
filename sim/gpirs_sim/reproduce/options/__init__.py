"""Each option of the core against its own reference, for `gpirs reproduce --accuracy --tables`.

`cases` has the channels, `receivers` and `utilities` say what is measured on them, and `lines` runs
and tabulates it.
"""

from collections.abc import Callable, Iterator

from gpirs_sim.reproduce.options import receivers, utilities
from gpirs_sim.reproduce.options.cases import Cases
from gpirs_sim.reproduce.options.lines import Line

TABLES: dict[str, Callable[[Cases], Iterator[Line]]] = {
    "none": receivers.no_common,
    "residual": receivers.residuals,
    "rank": receivers.ranks,
    "antenna": receivers.per_antenna,
    "honest": receivers.honest_rates,
    "alike": receivers.alike_users,
    "phase": receivers.phase_steps,
    "fair": utilities.fairness,
    "weighted": utilities.weighted_fairness,
    "floors": utilities.floors,
}
