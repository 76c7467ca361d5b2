"""What is solved: the paper's cases, the methods, and how many draws each gets."""

from dataclasses import dataclass, replace

from gpirs import channels
from gpirs.problem.config import Common, Objective
from gpirs.problem.problems import Problems


@dataclass(frozen=True)
class Case:
    """One point of a figure. Cases of one size share their draws, whatever the SNR or training."""

    antennas: int = 6
    users: int = 4
    snr_db: float = 40
    training: float = 4
    clustered: bool = False

    @property
    def size(self) -> str:
        return f"{self.antennas}×{self.users}"

    @property
    def setting(self) -> str:
        """All but the SNR."""
        return f"{self.size}{' clustered' * self.clustered}, τp = {self.training:g}"

    def problems(self, count: int, seed: int, layers: int = 1) -> Problems:
        channel, error_cov = channels.one_ring(
            count,
            self.antennas,
            self.users,
            training=self.training,
            angles=channels.CLUSTERED_ANGLES if self.clustered else None,
            seed=seed,
        )
        groups = channels.CLUSTERED_GROUPS if layers == 2 else ()
        return Problems.of(channel, self.snr_db, error_cov, groups)


@dataclass(frozen=True)
class Method:
    """One curve.

    name:       a method of `gpirs.solve`, or "plain" for WMMSE without momentum
    iterations: for "fixed", in place of the configuration's; for "plain", where it is cut off
    layers:     the paper's word for the kinds of shared stream: 2 adds those of the groups
    timed:      solve one problem per call, and record its CPU time
    common:     for "fixed", in place of the configuration's
    """

    label: str
    name: str
    objective: Objective = "bound"
    layers: int = 1
    iterations: int | None = None
    timed: bool = False
    common: Common | None = None

    @property
    def needs_cvxpy(self) -> bool:
        return self.name in ("wmmse", "plain")

    def after(self, iterations: int) -> "Method":
        return replace(self, iterations=iterations)

    def two_layers(self) -> "Method":
        return replace(self, label=f"{self.label}, with groups", layers=2)

    def alone(self) -> "Method":
        return replace(self, timed=True)


FIXED = Method("Fixed point", "fixed")
EXPECTED = Method("Fixed point, expected objective", "fixed", "expected")
PAPER = Method("Algorithm 1", "paper")
WMMSE = Method("WMMSE-SAA", "wmmse", timed=True)
PLAIN_WMMSE = Method("WMMSE-SAA without momentum", "plain")
NO_COMMON = Method("Fixed point, no common stream", "fixed", common="none")
SDMA = Method("The paper's baseline, SDMA", "sdma")
RZF = Method("RZF", "rzf")
MRT = Method("MRT", "mrt")
ONE_LAYER = (FIXED, EXPECTED, PAPER, WMMSE, SDMA, RZF, MRT)
LAYERED = tuple(m for one in ONE_LAYER[:4] for m in (one.two_layers(), one))

# The paper names no SNR for its CSIT and two-layer results. They are taken at that of its others.
SMALL, MEDIUM, LARGE = Case(6, 4), Case(12, 8), Case(32, 16)
CLUSTERED = Case(clustered=True)
POOR_CSIT = Case(training=0.5)
SNRS_DB = (0, 10, 20, 30, 40)
TRAININGS = (0.1, 0.5, 2, 4, 8)

# Where the expected objective is run for longer and longer against WMMSE-SAA.
RACES = (Case(snr_db=20), Case(snr_db=30), SMALL, POOR_CSIT, MEDIUM)
RACE_ITERATIONS = (4, 8, 16, 32, 64, 128, 256, 512)
PLAIN_ITERATIONS = (10, 30, 100)


@dataclass(frozen=True)
class Effort:
    """Draws at 6×4, 12×8 and 32×16. WMMSE-SAA takes seconds a problem, so it gets the first few.

    wmmse: its draws against SNR at 6×4, for the other 6×4 cases, and at 12×8
    """

    draws: tuple[int, int, int]
    wmmse: tuple[int, int, int]

    def without_wmmse(self) -> "Effort":
        return replace(self, wmmse=(0, 0, 0))


QUICK = Effort(draws=(200, 50, 10), wmmse=(8, 5, 4))
FULL = Effort(draws=(1000, 300, 50), wmmse=(40, 20, 12))

Plan = dict[tuple[Case, Method], int]


def over_snr(case: Case) -> list[Case]:
    return [replace(case, snr_db=snr_db) for snr_db in SNRS_DB]


def over_training() -> list[Case]:
    return [Case(training=training) for training in TRAININGS]


def make(effort: Effort) -> Plan:
    """How many draws of each case each method solves."""
    plan: Plan = {}

    def add(cases: list[Case], methods: tuple[Method, ...], draws: int, slow: int) -> None:
        for case in cases:
            for method in methods:
                if count := slow if method.needs_cvxpy or method.timed else draws:
                    plan[case, method] = max(count, plan.get((case, method), 0))

    small, medium, large = effort.draws
    main, other, wide = effort.wmmse
    with_timed = (*ONE_LAYER, PAPER.alone(), FIXED.alone())
    add(over_snr(SMALL), with_timed, small, main)
    add(over_snr(MEDIUM), with_timed, medium, wide)
    add(over_snr(LARGE), ONE_LAYER, large, 0)
    for size, draws in zip((SMALL, MEDIUM, LARGE), effort.draws, strict=True):
        add(over_snr(size), (NO_COMMON,), draws, 0)
    add(over_training(), ONE_LAYER, small, other)
    add(over_snr(CLUSTERED), LAYERED, small, other)
    add(over_snr(POOR_CSIT), (PAPER, EXPECTED), small, 0)
    add([SMALL], tuple(map(PLAIN_WMMSE.after, PLAIN_ITERATIONS)), 0, other)
    for case in RACES:
        add([case], tuple(map(EXPECTED.after, RACE_ITERATIONS)), plan.get((case, WMMSE), 0), 0)
    return plan
