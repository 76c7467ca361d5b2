"""The whole precoder."""

from dataclasses import asdict

from gpirs.algorithm import programs
from gpirs.algorithm.programs import Parts
from gpirs.base.limits import check_count
from gpirs.problem.config import Config
from gpirs.problem.layout import Groups, Layout
from gpirs.radio.records import configured
from gpirs_hw.base.frames import Framing
from gpirs_hw.budget.clock import SLOT_MICROSECONDS, check_clock
from gpirs_hw.units.unit import Unit, checked_target

MAX_PER_SLOT = 10**6
SLOTS_US = 1, 10**6  # the least and the most


class Core(Unit):
    """All of GPI-RS, bit-exact with `gpirs.solve(method="fixed")`.

    i: the iteration count; each user's log2 noise and what is asked for it; the errors and channel
    o: the precoders, the combiners of users with several antennas, each stream's rate, the margin
       of guaranteed rates, and the status word

    Both are streams of `frames.Beat`. Whatever the data, they keep `latency()` and `interval()`.
    Values saturate and never wrap. `lanes` is the most multipliers to spend on the most answers a
    second, unless `processors` says how to share them. With `pairs` each processor solves two
    problems at once, for more answers a second and more memory. None of these changes a bit, nor
    does `target`. `rank` is the most layers that a user can ask for, and `parts` is a variant of
    the algorithm.
    """

    kind = "core"

    @classmethod
    def sustaining(
        cls,
        antennas: int = 6,
        users: int = 4,
        groups: Groups = (),
        config: Config | None = None,
        *,
        per_slot: int,
        clock_mhz: float,
        user_antennas: int = 1,
        rank: int = 1,
        parts: Parts | None = None,
        target: str | None = None,
        slot_us: float = SLOT_MICROSECONDS,
    ) -> "Core":
        """The smallest core on `target` that answers `per_slot` problems in every `slot_us`.

        Cores whose answers take at most half a slot come first.
        """
        layout = Layout(antennas, users, groups, user_antennas, rank)
        config = configured(layout, config, parts)
        per_slot = check_pace(per_slot, clock_mhz, slot_us)
        config, framing = cls.traced(layout, config)
        lanes, processors, pairs = config.arithmetic.machine.sustaining(
            framing.program, per_slot, clock_mhz, target=checked_target(target), slot_us=slot_us
        )
        shape = {"lanes": lanes, "processors": processors, "pairs": pairs, "target": target}
        return cls(**asdict(layout), config=config, **shape)

    @classmethod
    def traced(cls, layout: Layout, config: Config) -> tuple[Config, Framing]:
        config = config.resolved(layout)
        config.arithmetic.machine.check_size(layout, config)
        return config, Framing(programs.core(layout, config), counted=True)


def check_pace(per_slot: int, clock_mhz: float, slot_us: float) -> int:
    """Returns `per_slot` as an int."""
    check_clock(clock_mhz)
    check_slot(slot_us)
    return check_count("per_slot", per_slot, MAX_PER_SLOT)


def check_slot(slot_us: float) -> None:
    least, most = SLOTS_US
    if not (isinstance(slot_us, int | float) and least <= slot_us <= most):
        raise ValueError(f"a slot must last from {least} to {most:,} µs, not {slot_us!r}")
