"""Revision 2, as the parts in which it differs from the live algorithm. Its bits are pinned."""

from gpirs.algorithm.tracing import core, formats, twin
from gpirs.arrays.signals import SIGNALS
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

__all__ = ["SIGNALS", "block_config", "bounds", "core", "formats", "twin"]


def bounds(layout: Layout, config: Config) -> tuple[int, int]:
    small = layout.users <= 4 and layout.antennas <= 6 and config.objective == "bound"
    needed = 8 if layout.users > layout.antennas else 6 if layout.users <= 4 else 7
    return 5 if small else 12, min(needed, config.width // 3 + 2)


def block_config(layout: Layout, config: Config) -> Config:
    """Its block update is revision 1's."""
    return config.of_revision_1().resolved(layout)
