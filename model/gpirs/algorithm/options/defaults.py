"""The loop bounds of a configuration that leaves them open. docs/algorithm.md has the reasons."""

from gpirs.problem.config import Config
from gpirs.problem.layout import Layout


def bounds(layout: Layout, config: Config) -> tuple[int, int]:
    """The iterations, and the factors in the series of the users' block."""
    users, plain = layout.layers, config.objective == "bound" and config.common != "some"
    small = users <= 4 and layout.antennas <= 6 and plain
    iterations = {"sum": 5 if small else 12, "fair": 16, "guaranteed": 24}[config.utility]
    needed = 8 if users <= 4 or users > layout.antennas else 7
    return iterations, min(needed, config.width // 3 + 2)
