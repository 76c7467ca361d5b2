"""The private blocks that real solves meet, as input frames for the block update."""

import numpy as np

from gpirs.fixed import model
from gpirs.fixed.scaling import input_values
from gpirs.frozen.revision1 import programs
from gpirs.frozen.revision1.precoder import Link, Precoder, Weights
from gpirs.frozen.revision1.trace.expressions import Sum, Values
from gpirs.frozen.revision1.trace.logarithms import Logs
from gpirs.problem.config import Config
from gpirs.problem.problems import Problems


def blocks(problems: Problems, config: Config) -> model.Codes:
    """One block from each problem. Iterations and users take turns from problem to problem."""
    layout = problems.layout
    m = programs.tracer(layout, config)
    precoder = _Tapped(m, layout, config, backoff=0)
    precoder.run()
    m.output("block", "block", precoder.outer_products + precoder.errors, hermitian=True)
    m.output("residual", "residual", precoder.residuals.T * 1)
    m.output("precoder", "precoder", precoder.iterate.T * 1)
    program = m.program()

    codes = model.Words.quantize(program.inputs, input_values(problems)).codes
    row, column = np.triu_indices(layout.antennas)
    frames = np.empty((len(codes), len(row) + 2 * layout.antennas, 2), np.int32)
    for turn in range(min(program.iterations, len(codes))):
        which = slice(turn, None, program.iterations)
        words = model.run(program, codes[which], iterations=turn + 1)[0]
        each = np.arange(len(words))
        columns = [words.raw(name)[each, (each + turn) % layout.users] for name in _COLUMNS]
        frames[which] = np.concatenate([words.raw("block")[:, row, column], *columns], axis=1)
    return frames


_COLUMNS = "residual", "precoder"


class _Tapped(Precoder):
    """Remembers the last block of an iteration, which is the private one."""

    def error_block(self, weights: Values, loading: Values) -> Values:
        self.errors = super().error_block(weights, loading)
        return self.errors

    def outer(self, weights: Values) -> tuple[Sum, Values]:
        self.outer_products, weighted = super().outer(weights)
        return self.outer_products, weighted

    def residual(
        self, link: Link, weights: Weights, streams: list[int], C: Values, lam: Logs
    ) -> Values:
        self.residuals = super().residual(link, weights, streams, C, lam)
        self.iterate = self.m.variable("precoder", link.f[:, streams] * 1)
        return self.residuals
