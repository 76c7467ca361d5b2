"""From cycles to time."""

import math

SLOT_MICROSECONDS = 500  # a 5G NR slot at 30 kHz subcarrier spacing
CLOCK_MHZ = (0.001, 10_000)


def check_clock(mhz: float) -> None:
    least, most = CLOCK_MHZ
    if not (isinstance(mhz, int | float) and least <= mhz <= most):
        raise ValueError(f"the clock must be from {least} to {most} MHz, not {mhz!r}")


def per_slot(interval: float, mhz: float, slot_us: float = SLOT_MICROSECONDS) -> int:
    """The problems that a unit sustains in every slot, at a mean of `interval` cycles each."""
    return math.floor(round(slot_us * mhz / interval, 9))  # an exact fit still counts


def format_cycles(cycles: float) -> str:
    """A mean has a decimal only where it needs one."""
    return f"{cycles:,.1f}".removesuffix(".0")
