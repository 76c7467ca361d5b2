"""The whole precoder. Each stream is a direction u_j and a power p_j, improved in turn."""

from gpirs.algorithm.best import Best
from gpirs.algorithm.cell import Cell
from gpirs.algorithm.directions import Directions
from gpirs.algorithm.gains import matched, measure
from gpirs.algorithm.link import Prices
from gpirs.algorithm.powers import Powers


def solve(cell: Cell, directions: Directions, powers: Powers, best: Best) -> None:
    # Start from MRT, and from the rate of the best user alone.
    gains = matched(cell, directions.u, directions.y)
    prices = Prices(cell, powers.along(gains))
    best.start(directions.u, gains)

    with cell.m.repeat(cell.iterations):
        # Directions: away from whom it costs most to disturb.
        directions.aim(prices)

        # Gains: what each user receives of each direction.
        gains = measure(cell, directions.u, directions.y)

        # Powers: to each stream until it is worth no more than it costs the others.
        filled = powers.water_fill(gains, powers.along(gains))
        link = powers.settle(gains, filled, cell.budget.spend(directions.u, filled, gains.norm))
        prices.update(link)

        # Keep the best, so that more iterations never lose.
        best.keep(directions.u, link)

    # Scale to the limit, and tell the rates of the precoders as they go out.
    best.send()
