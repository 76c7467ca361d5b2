"""How many processors a core gets, how many lanes each, and which form their products take.

A plan takes seconds to make. So shapes are tried from the best that they could turn out to be, and
the search ends when no other could win.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from gpirs.arrays.program import Product, Program
from gpirs.base.errors import GpirsWarning
from gpirs.base.limits import check_count
from gpirs_hw.assembler.plan import balanced, least_cycles, plan, usual_outlets
from gpirs_hw.budget.area import CAPACITY, FAMILIES, Area
from gpirs_hw.budget.clock import SLOT_MICROSECONDS, per_slot
from gpirs_hw.datapath.products import Form, Lanes
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.processor.estimate import at_least, estimate, multipliers

MAX_PROCESSORS = 64
MAX_LANES = 1024  # in all
MOST_USUAL = 8  # lanes of a processor unless more are asked for
MOST_UNSPLIT = 6  # terms of a sum over the users; half as many lanes would be too few
CHUNKS = 1, 2, 3, 4, 6, 8, 16, 32, 64, 128  # into which lanes may divide the antennas or the users
SPARE_MULTIPLIERS = 4  # of an ECP5's, for the radio interface
WAYS_TRIED = 3  # for each shape, from the fewest that are enough
ROUTABLE = 0.85  # the share of a part's LUTs up to which a design counts as fitting
FASTER = "Raise --clock-mhz, or lower --iterations or --series"


class Pace(NamedTuple):
    """So many answers in every slot."""

    answers: int
    mhz: float
    slot_us: float = SLOT_MICROSECONDS

    def of(self, interval: float) -> int:
        return per_slot(interval, self.mhz, self.slot_us)

    def __str__(self) -> str:
        slot = "a slot" if self.slot_us == SLOT_MICROSECONDS else f"in {self.slot_us:g} µs"
        return f"{self.answers:,} {slot} at {self.mhz:g} MHz"


class Interface(NamedTuple):
    """What surrounds a core. It may have any of so many `ways`, each with a core of its own.

    least_interval: of one way, whatever its core
    interval:       of one way around this core
    area:           of all but the cores, for this core and so many ways
    cure:           what to do if the interface itself is too slow
    """

    ways: range
    least_interval: float
    interval: Callable[[Cluster], float]
    area: Callable[[Cluster, int], Area]
    cure: str


def frames(program: Program) -> Interface:
    sides = program.inputs, program.outputs
    words = 1 + max(sum(len(field.slots) for field in side) for side in sides)
    cure = (
        f"A frame has {words:,} words, and its stream carries one a cycle. Take --interface radio, "
        "whose bus is wider, or raise --clock-mhz"
    )
    return Interface(range(1, 2), words, Cluster.interval, lambda *_: Area(0, 0, 0), cure)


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


def form(program: Program, lanes: int, target: str | None) -> Form:
    """Of the products, for so many lanes in all.

    Three multipliers cost adders in the fabric, unless the DSP blocks have those. So an ECP5 gets
    them only when four would not fit.
    """
    if target not in FAMILIES:
        return Form.FOUR
    counts = {each: multipliers(program, Lanes(lanes, 1, each), target) for each in Form}
    if target == "ecp5" and counts[Form.FOUR] + SPARE_MULTIPLIERS <= CAPACITY["dsp"]:
        return Form.FOUR
    return min(counts, key=counts.__getitem__)


def cluster(
    program: Program,
    lanes: int | None,
    processors: int | None,
    problems: int,
    counted: bool = True,
    target: str | None = None,
) -> Cluster:
    """The fastest of at most so many lanes. More lanes only add to the choice, so never lose."""
    usual, widths = usual_lanes(program), _widths(program)
    if processors is not None:
        processors = check_count("processors", processors, MAX_PROCESSORS)
    if lanes is None:
        shapes = [(usual, processors or 1)]
    elif (lanes := check_count("lanes", lanes, MAX_LANES)) < (processors or 1):
        raise ValueError(f"{processors} processors need at least as many lanes, not {lanes}")
    elif processors is None:
        shapes = [
            (each, count)
            for each in widths
            for count in range(1, min(lanes // each, MAX_PROCESSORS if each >= usual else 1) + 1)
        ]
    elif lanes / processors in widths:
        shapes = [(lanes // processors, processors)]
    else:
        shapes = [(each, processors) for each in widths if each * processors <= lanes]

    bounds = {(each, n): _least_cycles(program, each, problems) / n for each, n in shapes}
    best = None
    for shape in sorted(shapes, key=bounds.__getitem__):
        if best is None or bounds[shape] <= best.interval():
            trial = _built(program, *shape, problems, target, counted)
            best = min(best or trial, trial, key=lambda c: (c.interval(), c.lanes, c.latency()))
    assert best is not None
    return best


class _Offer(NamedTuple):
    """Offers are ranked as tuples: by all that comes before the core."""

    too_large: bool
    wait: float
    fullest: float
    share: float
    area: Area
    ways: int
    core: Cluster | None = None


def sustaining(program: Program, count: int, clock_mhz: float) -> Cluster:
    """The smallest that answers `count` frames in every slot of 500 µs."""
    return keeping(program, Pace(count, clock_mhz))[1]


def keeping(
    program: Program, pace: Pace, target: str | None = None, interface: Interface | None = None
) -> tuple[int, Cluster]:
    """The ways and the core of each that keep this pace in the least area.

    Those that fit an ECP5-85k come first, unless the target is another family, and then those that
    answer within half a slot. If none fits the ECP5 that is asked for, a warning says so.
    """
    around, family = interface or frames(program), _family(target)
    slot = pace.slot_us * pace.mhz
    ways = [n for n in around.ways if pace.of(around.least_interval / n) >= pace.answers]

    def offer(area: Area, latency: float, ways: int, core: Cluster | None = None) -> _Offer:
        too_large = target in (None, "ecp5") and bool(_excess(area))
        wait = 0 if target == "ice40" else max(latency, slot / 2)  # no room there for haste
        return _Offer(too_large, wait, area.fullest, area.share, area, ways, core)

    def bound(shape: tuple[int, int]) -> _Offer:
        lanes, problems = shape
        cycles = _least_cycles(program, lanes, problems)
        if problems == 1:  # nothing hides the iterations' scalars
            cycles += min(least_cycles(program, Lanes(lanes))) // 2
        count = math.ceil(cycles * pace.answers / slot)
        engine = Lanes(lanes, 1, form(program, lanes * count, target))
        return offer(at_least(program, engine, problems, count, family), cycles * problems, 1)

    def offers(lanes: int, problems: int) -> Iterator[_Offer]:
        """A further way costs area, but may divide the processors better."""
        cycles = _least_cycles(program, lanes, problems)
        enough = [n for n in ways if pace.of(cycles / n / _most(lanes)) >= pace.answers]
        found = 0
        for n in enough:
            for count in range(max(int(cycles * pace.answers / slot / n), 1), _most(lanes) + 1):
                core = _built(program, lanes, count, problems, target)
                if pace.of(around.interval(core) / n) >= pace.answers:
                    parts = zip(estimate(core, family), around.area(core, n), strict=True)
                    yield offer(Area(*(n * x + y for x, y in parts)), core.latency(), n, core)
                    found += 1
                    break
            if found == WAYS_TRIED:
                return

    best = None
    for shape in sorted(product(_widths(program), (1, 2)), key=lambda shape: bound(shape)[:3]):
        if best is not None and best[:3] <= bound(shape)[:3]:
            break
        best = min([*filter(None, [best]), *offers(*shape)], key=lambda x: x[:4], default=None)
    if best is None or best.core is None:
        raise ValueError(_refusal(program, pace, target, around))
    if best.too_large and target == "ecp5":
        message = (
            f"no core that sustains {pace} fits an ECP5-85k: this one needs about "
            f"{' and '.join(_excess(best.area))}. {FASTER} or --log-fraction, or take --target xcup"
        )
        warnings.warn(message, GpirsWarning, stacklevel=2)
    return best.ways, best.core


def _refusal(program: Program, pace: Pace, target: str | None, around: Interface) -> str:
    ways, most = around.ways[-1], 0

    def bound(shape: tuple[int, int]) -> int:
        each = _least_cycles(program, *shape) / _most(shape[0])
        return pace.of(max(each, around.least_interval) / ways)

    for lanes, problems in sorted(product(_widths(program)[::-1], (1, 2)), key=bound, reverse=True):
        if bound((lanes, problems)) > most:
            core = _built(program, lanes, _most(lanes), problems, target)
            most = max(most, pace.of(around.interval(core) / ways))
    solving = min(_least_cycles(program, n, 2) / _most(n) for n in _widths(program))
    limit = f"A core has at most {MAX_PROCESSORS} processors and {MAX_LANES:,} lanes. {FASTER}"
    cure = around.cure if solving < around.least_interval else limit
    return f"no core of this size and configuration sustains {pace}; the most is {most:,}. {cure}"


def _excess(area: Area) -> list[str]:
    names = {"lut": "LUTs", "dsp": "DSP blocks", "bram": "block RAMs"}
    return [
        f"{count:,} of its {CAPACITY[name]:,} {names[name]}"
        for name, count in area._asdict().items()
        if count > CAPACITY[name] * (ROUTABLE if name == "lut" else 1)
    ]


def _built(
    program: Program,
    lanes: int,
    count: int,
    problems: int,
    target: str | None,
    counted: bool = True,
) -> Cluster:
    made = plan(program, lanes, problems, form(program, lanes * count, target))
    return Cluster(balanced(made), count, counted, _family(target))


def _family(target: str | None) -> str:
    return target if target in FAMILIES else "ecp5"


def _most(lanes: int) -> int:
    return min(MAX_PROCESSORS, MAX_LANES // lanes)


def _least_cycles(program: Program, lanes: int, problems: int) -> int:
    """Of one processor for each problem. It computes nothing while an answer leaves."""
    work = least_cycles(program, Lanes(lanes, usual_outlets(program, lanes, problems)))
    return max(work) + sum(len(field.slots) for field in program.outputs)


def _widths(program: Program) -> list[int]:
    """The lanes that a processor may have. Any more, up to the next, would stay idle."""
    dividing = (math.ceil(n / chunks) for n in _size(program) for chunks in CHUNKS)
    return sorted({usual_lanes(program), *dividing})


def _size(program: Program) -> tuple[int, int]:
    """The layers and the antennas; or of any other program, the ends of its first values' shape."""
    shapes = [field.shape for field in program.inputs if not field.logarithmic]
    first = next(filter(None, shapes), (1,))
    ranks = [field.shape[1] for field in program.outputs if field.name == "combiners"]
    return first[0] * math.prod(ranks), first[-1]
