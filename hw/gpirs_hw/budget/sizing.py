"""How many processors a core of revision 2 gets, and how many lanes each."""

import math
from itertools import product

from gpirs.arrays.program import Product, Program
from gpirs.base.limits import check_count
from gpirs_hw.assembler.plan import plan
from gpirs_hw.budget.clock import SLOT_MICROSECONDS, per_slot
from gpirs_hw.datapath.products import Lanes
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.processor.estimate import at_least, estimate

MAX_PROCESSORS = 64
MAX_LANES = 1024  # in all
MOST_USUAL = 8  # lanes of a processor unless more are asked for: 32 real multipliers
MOST_UNSPLIT = 6  # terms of a sum over the users; half as many lanes would be too few
CHUNKS = 1, 2, 3, 4, 6, 8, 16, 32, 64, 128  # into which lanes may divide the antennas or the users


def usual_lanes(program: Program) -> int:
    """The fewest lanes that take an iteration's longest sum in as few cycles as MOST_USUAL would.

    Where the iterations work among the users, half of their time is the scalar unit's. Narrower
    processors then answer more for each multiplier.
    """
    users, antennas = _size(program)
    sums = (each.a.shape[2] for each in program.loop if isinstance(each, Product))
    longest = max(sums, default=antennas)
    chunks = math.ceil(longest / MOST_USUAL)
    if longest >= antennas:
        return math.ceil(antennas / chunks)
    return math.ceil(users / max(chunks, 1 + (longest > MOST_UNSPLIT)))


def cluster(
    program: Program, lanes: int | None, processors: int | None, problems: int, counted: bool = True
) -> Cluster:
    """The fastest of at most so many lanes. More lanes only add to the choice, so never lose."""
    found = _cluster(program, lanes, processors, problems)
    return Cluster(found.plan, found.processors, counted)


def _cluster(program: Program, lanes: int | None, processors: int | None, problems: int) -> Cluster:
    usual = usual_lanes(program)
    if processors is not None:
        processors = check_count("processors", processors, MAX_PROCESSORS)
    if lanes is None:
        return Cluster(plan(program, usual, problems), processors or 1)
    lanes = check_count("lanes", lanes, MAX_LANES)
    if processors is not None:
        if lanes < processors:
            raise ValueError(f"{processors} processors need at least as many lanes, not {lanes}")
        shapes = [(each, processors) for each in _widths(program) if each * processors <= lanes]
    else:
        shapes = [
            (each, count)
            for each in _widths(program)
            for count in range(1, min(lanes // each, MAX_PROCESSORS if each >= usual else 1) + 1)
        ]
    return _fastest(program, shapes, problems)


def sustaining(program: Program, count: int, clock_mhz: float) -> Cluster:
    """The smallest that answers `count` problems in every slot, each within half a slot if it can.

    Planning takes seconds, so shapes are tried from the smallest that they could turn out to be.
    """
    slot = SLOT_MICROSECONDS * clock_mhz

    def rank(found: Cluster) -> tuple[float, float]:
        return max(found.latency(), slot / 2), estimate(found).fullest

    def best_rank(shape: tuple[int, int]) -> tuple[float, float]:
        cycles = _least_cycles(program, shape[0])
        least = at_least(program, Lanes(shape[0]), math.ceil(cycles * count / slot), "ecp5")
        return max(cycles * shape[1], slot / 2), least.fullest

    best, tried = None, []
    for lanes, problems in sorted(product(_widths(program), (1, 2)), key=best_rank):
        if best is not None and rank(best) <= best_rank((lanes, problems)):
            break
        for processors in range(1, min(MAX_PROCESSORS, MAX_LANES // lanes) + 1):
            tried.append(trial := Cluster(plan(program, lanes, problems), processors))
            if per_slot(trial.interval(), clock_mhz) >= count:
                best = min(best or trial, trial, key=rank)
                break
    if best is None:
        most = min(tried, key=lambda c: (c.interval(), c.lanes))
        raise ValueError(
            f"no core of this size and configuration sustains {count:,} a slot at {clock_mhz:g} "
            f"MHz; the most is {per_slot(most.interval(), clock_mhz):,}, with {most.lanes} lanes. "
            "Raise the clock, lower the iterations, or take the radio interface, whose bus is wider"
        )
    return best


def _fastest(program: Program, shapes: list[tuple[int, int]], problems: int) -> Cluster:
    """Widths are tried from the most promising, and skipped if they could not win in any order."""

    def least_interval(shape: tuple[int, int]) -> float:
        return _least_cycles(program, shape[0]) / shape[1]

    bounds = {shape: least_interval(shape) for shape in shapes}
    best = None
    for shape in sorted(shapes, key=bounds.__getitem__):
        if best is None or bounds[shape] <= best.interval():
            trial = Cluster(plan(program, shape[0], problems), shape[1])
            best = min(best or trial, trial, key=lambda c: (c.interval(), c.lanes, c.latency()))
    assert best is not None
    return best


def _least_cycles(program: Program, lanes: int) -> int:
    """The engine's own work, which no schedule can shorten."""
    turns = 1, program.iterations, 1
    return sum(
        n * each.cells * math.ceil(each.a.shape[2] / lanes)
        for n, section in zip(turns, program.sections, strict=True)
        for each in section
        if isinstance(each, Product)
    )


def _widths(program: Program) -> list[int]:
    """The lanes that a processor may have. Any more, up to the next, would stay idle."""
    dividing = (math.ceil(n / chunks) for n in _size(program) for chunks in CHUNKS)
    return sorted({usual_lanes(program), *dividing})


def _size(program: Program) -> tuple[int, ...]:
    """The first and last lengths of the first input of values: the users and the antennas."""
    shape = next((field.shape for field in program.inputs if not field.logarithmic), ()) or (1,)
    return shape[0], shape[-1]
