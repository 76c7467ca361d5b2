"""The last step: precoders at the limit of the power, with a rule for their phase, and rates that a
scheduler can trust.

The iteration believes in deeper nulls than its rounded words have. So the power and the rates are
measured once more, at the antennas.
"""

import math

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.gains import sorted_gains
from gpirs.algorithm.link import receive
from gpirs.algorithm.norms import root_reciprocal, unit
from gpirs.arrays.logs import NOTHING, Logs, log_add, maximum
from gpirs.arrays.values import Values, add, exp2, log2, log_power, narrow

# Rounding errors count threefold, and as if there were more streams: the worst of many problems
# lies that far above the mean, and a few errors do not average out.
ROUNDING_MARGIN, SPARE_STREAMS = 3, 8
LEAST_SUM = 4  # log2 of the codes that the phase rule adds to its sum, as zero has no phase
RADIO_ERROR = 2 / 3 * 4.0**-15  # the power that cutting a complex word to 16 bits adds


def send(cell: Cell, f: Values, backoff: float) -> None:
    y = narrow("heard", cell.H @ f)
    _turn(cell, f, y)
    fill = cell.budget.fill(f) + backoff
    rates, scale = _rates(cell, f, y, fill), root_reciprocal("scale", fill)

    m, layout = cell.m, cell.layout
    precoders = Values.empty(m, "output", layout.antennas, layout.streams)
    told = Logs.empty(m, layout.streams)
    if not cell.shared:
        precoders[:, 0], told[0] = Logs.of(m, NOTHING), 0
    for ours, theirs in _columns(cell):
        precoders[:, theirs], told[theirs] = f[:, ours] * scale, rates[ours]
    m.output("precoders", precoders.view)
    cell.receivers.send()
    m.output("rates", told.view)
    cell.utility.send(rates)


def _turn(cell: Cell, f: Values, y: Values) -> None:
    """The phase rule: what a stream's users receive of it adds up to a real number above zero.

    A private stream under the bound is B⁻¹ h_k, which obeys the rule by itself.
    """
    count = cell.streams if cell.expected else cell.shared
    if not count:
        return
    sums = Values.empty(cell.m, "direction", count)
    for j, audience in enumerate(cell.audience):
        sums[j] = y[:, j] @ exp2("amplitude", audience - cell.layout.users.bit_length())
    if cell.expected:
        sums[cell.private] = y[:, cell.private].diagonal() * 0.5
    least = Logs.of(cell.m, LEAST_SUM - cell.m.signals["direction"].fraction).broadcast(count)
    turns = unit(narrow("direction", add("direction", sums, least))[:, None], "amplitude")
    for x in f, y:
        x[:, :count] = x[:, :count] * turns.H


def _rates(cell: Cell, f: Values, y: Values, fill: Logs) -> Logs:
    norm = log_power(f, 0)
    gains = sorted_gains(cell, log2(y.conj() * y), cell.errors.leaks(f, norm), norm)
    total = log_add(_unseen(cell, fill) - cell.noise, fill)  # the noise grows by what is unseen
    unscaled = Logs.of(cell.m, 0).broadcast(cell.streams)
    link = receive(cell, gains, unscaled, total, lambda j, rates: rates, cell.mu)
    return maximum(link.rates + cell.served, 0)


def _unseen(cell: Cell, fill: Logs) -> Logs:
    """The interference that roundings hide from y, or add after it: in the channel that came in,
    in y itself, and in the words that go out on either interface.
    """

    def error(signal: str) -> float:
        share = 2 / 3 if cell.m.rounding == "floor" else 1 / 6
        return share * 4.0 ** -cell.m.signals[signal].fraction

    def of_streams(count: int, power: float) -> Logs:
        return Logs.of(cell.m, math.log2(ROUNDING_MARGIN * (count + SPARE_STREAMS) * power))

    before = log_add(of_streams(1, error("channel")) + cell.receivers.growth, cell.errors.unseen())
    after = of_streams(cell.streams, error("output") + RADIO_ERROR)
    return log_add(log_add(before, after) + fill, of_streams(cell.streams, error("heard")))


def _columns(cell: Cell) -> list[tuple[slice, slice]]:
    """Our streams and their places among the outgoing ones, in as few pieces as may be."""
    first = cell.layout.shared
    places = [*range(cell.shared), *(first + place for place in cell.receivers.places)]
    if places == sorted(places):
        return [(slice(None), slice(places[0], None))]
    return [(slice(n, n + 1), slice(place, place + 1)) for n, place in enumerate(places)]
