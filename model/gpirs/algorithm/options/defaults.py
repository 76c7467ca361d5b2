"""The loop bounds of a configuration that leaves them open. docs/algorithm.md has the reasons."""

from gpirs.problem.config import Config
from gpirs.problem.layout import Layout


def bounds(layout: Layout, config: Config) -> tuple[int, int]:
    """The iterations, and the factors in the series of the users' block."""
    small = layout.layers <= 4 and layout.antennas <= 6 and config.objective == "bound"
    needed = 8 if layout.layers > layout.antennas else 6 if layout.layers <= 4 else 7
    return 24 if config.utility != "sum" else 5 if small and config.common != "some" else 12, min(
        needed, config.width // 3 + 2
    )
