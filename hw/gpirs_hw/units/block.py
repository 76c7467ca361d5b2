"""The block update alone."""

from gpirs.algorithm import programs
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs_hw.base.frames import Framing
from gpirs_hw.units.unit import Unit


class BlockUpdate(Unit):
    """One block's Neumann-series inverse and update.

    i: a Hermitian block M = B/λ, the residual g/λ and the precoder block f
    o: M⁻¹, f + M⁻¹ g/λ, and the status word

    The series converges if M's eigenvalues lie in [0, `ceiling`]. `users` sets the residual's
    range. Revisions 1 and 2 give the bits of revision 1, on its machine.
    """

    kind = "block"

    @property
    def ceiling(self) -> float:
        return Factors.of(self.config.bounds(self.layout)[1]).ceiling

    @classmethod
    def traced(cls, layout: Layout, config: Config) -> tuple[Config, Framing]:
        if layout.user_antennas > 1 or config.parts:
            raise ValueError(
                "the block update has no user_antennas, rank or parts; use the whole core"
            )
        config = programs.block_config(layout, config)
        return config, Framing(programs.block(layout, config), counted=False)
