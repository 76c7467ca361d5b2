"""The last step: the precoders at the limit of the power, with a rule for their phase, and rates
that a scheduler can trust.

The iteration believes in deeper nulls than its rounded words have. So the power and the rates are
measured once more, at the antennas.
"""

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.gains import sorted_gains
from gpirs.algorithm.link import receive
from gpirs.algorithm.norms import root_reciprocal
from gpirs.arrays.logs import NOTHING, Logs, maximum
from gpirs.arrays.values import Values, log2, log_power, narrow


def send(cell: Cell, f: Values, backoff: float) -> None:
    m, layout = cell.m, cell.layout
    fill = cell.budget.fill(f) + backoff
    scale = root_reciprocal("scale", fill)
    y = narrow("heard", cell.H @ f)
    rates = _rates(cell, f, y, fill)

    precoders = Values.empty(m, "output", layout.antennas, layout.streams)
    told = Logs.empty(m, layout.streams)
    if cell.shared:
        shared = slice(cell.shared)
        precoders[:, shared], told[shared] = f[:, shared] * scale, rates[shared]
    else:
        precoders[:, 0], told[0] = Logs.of(m, NOTHING), 0
    for row, place, count in _runs(cell.receivers.places):
        ours, theirs = (slice(n, n + count) for n in (cell.shared + row, layout.shared + place))
        precoders[:, theirs], told[theirs] = f[:, ours] * scale, rates[ours]
    m.output("precoders", precoders.view)
    cell.receivers.send()
    m.output("rates", told.view)
    cell.utility.send(rates)


def _rates(cell: Cell, f: Values, y: Values, fill: Logs) -> Logs:
    norm = log_power(f, 0)
    gains = sorted_gains(cell, log2(y.conj() * y), cell.errors.leaks(f, norm), norm)
    nothing = Logs.of(cell.m, 0).broadcast(cell.streams)
    link = receive(cell, gains, nothing, fill, lambda j, rates: rates, cell.mu)
    return maximum(link.rates + cell.served, 0)


def _runs(places: list[int]) -> list[tuple[int, int, int]]:
    """Where the rows go, in as few pieces as may be: the first row, its place, and how many."""
    in_order = places == sorted(places)
    return [(0, 0, len(places))] if in_order else [(*pair, 1) for pair in enumerate(places)]
