"""What a scheduler may say about each user, a row for each input.

The arguments of `solve`, the flags, frames, records, C header, datasheet and random stimulus all
follow from `INPUTS`. The algorithm reads an input as `cell.asked[name]`.

An input travels as a 16-bit code, and the code 0 always means that nothing was asked. Weight and
cap share the high half of each user's request word. Every other input is a frame field of its own,
in the format of the logarithms, and only in a core that has its option.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.layout import Layout

if TYPE_CHECKING:
    from gpirs.problem.config import Config

Real = NDArray[np.float64]

CODE_BITS, CODE_FRACTION = 16, 8
LEAST_WEIGHT = -32.0  # log2; a user with any weight at all stays present
DEAF = 32  # a residual travels as DEAF + log2 r, so that 0 is as good as perfect cancellation
MOST_FLOOR = 63  # bit/s/Hz; a higher floor is as hopeless, and would leave its code's range


@dataclass(frozen=True)
class Input:
    """name:     the argument of `solve`; with hyphens, the flag
    field:    its name in a frame, a record and a C struct
    unset:    the value that leaving it out, or the code 0, stands for; `zero` says so in words
    valid:    which values it may have, given the layout; `rule` ends the sentence "It must ..."
    number:   from (..., users) values to the numbers that the program sees; `coding` in words
    draw:     random values (problems, users), for stimulus
    fraction: fraction bits of its code, which `rounded` makes of the number
    offset:   the place of its code in the high half of the request word, or None for a field
    option:   the configuration's key and value that a core needs for it, if any
    """

    name: str
    field: str
    meaning: str
    unset: float
    zero: str
    rule: str
    valid: Callable[[Real, Layout], NDArray[np.bool_]]
    coding: str
    number: Callable[[Real], Real]
    draw: Callable[[np.random.Generator, tuple[int, int], Layout], Real]
    fraction: int = CODE_FRACTION
    rounded: Callable[[Real], Real] = np.rint
    signed: bool = False
    offset: int | None = None
    option: tuple[str, str] | None = None
    wanted: Callable[[Layout], bool] = lambda layout: True

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def taken(self, layout: Layout, config: "Config") -> bool:
        """Whether a core of this size and configuration has a place for it."""
        chosen = self.option is None or getattr(config, self.option[0]) == self.option[1]
        return self.name in config.arithmetic.inputs and chosen and self.wanted(layout)

    def codes(self, values: Real) -> NDArray[np.int64]:
        """The 16 bits, as an unsigned number. What lies above their range asks for nothing."""
        span = 1 << CODE_BITS
        code = np.maximum(self.rounded(self.number(values) * 2**self.fraction), -span // 2)
        return np.where(code < span, code, 0).astype(np.int64) % span

    def word(self, codes: NDArray[np.int64], log_fraction: int) -> NDArray[np.int64]:
        """The codes of a field in a frame, whose logarithms have so many fraction bits."""
        return codes << log_fraction >> self.fraction


def _relative_weights(weights: Real) -> Real:
    heaviest = weights.max(axis=-1, keepdims=True)
    with np.errstate(divide="ignore"):
        relative = np.log2(weights / np.where(heaviest > 0, heaviest, 1))
    return np.where(weights > 0, np.maximum(relative, LEAST_WEIGHT), -np.inf)


def _residuals(shares: Real) -> Real:
    """Only a share of exactly 1 reaches DEAF, however it is rounded."""
    logs = DEAF + np.log2(np.maximum(shares, 2.0**-DEAF))
    return np.where(shares < 1, np.minimum(logs, DEAF - 2.0**-CODE_FRACTION), DEAF)


def _draw_weights(rng: np.random.Generator, shape: tuple[int, int], layout: Layout) -> Real:
    """Over three octaves. Of several users, one in each problem is absent."""
    weights = 2 ** rng.uniform(0, 3, shape)
    weights[range(shape[0]), rng.integers(layout.users, size=shape[0])] *= layout.users == 1
    return weights


_ROWS = (
    Input(
        "weights",
        "weight",
        "how much each user's rate counts; a user of weight 0 is absent",
        unset=1,
        zero="as heavy as the heaviest",
        rule="be finite and not negative",
        valid=lambda x, layout: np.isfinite(x) & (x >= 0),
        coding="log2 of the weight over the heaviest; the least code marks an absent user",
        number=_relative_weights,
        draw=_draw_weights,
        signed=True,
        offset=0,
    ),
    Input(
        "user_max_rate",
        "cap",
        "the most bit/s/Hz that each of a user's streams can use",
        unset=np.inf,
        zero="no cap",
        rule="be above 0 bit/s/Hz, or inf for no cap",
        valid=lambda x, layout: x > 0,
        coding="bit/s/Hz",
        number=lambda caps: caps,
        draw=lambda rng, shape, layout: rng.uniform(1, 8, shape),
        rounded=lambda caps: np.maximum(np.rint(caps), 1),
        offset=CODE_BITS,
    ),
    Input(
        "rank",
        "rank",
        "how many layers each user receives",
        unset=1,
        zero="one layer",
        rule="be a whole number from 1 to the user's {layout.user_antennas} antennas",
        valid=lambda x, layout: (x == np.floor(x)) & (x >= 1) & (x <= layout.user_antennas),
        coding="layers; more than the core has count as all",
        number=lambda ranks: ranks,
        draw=lambda rng, shape, layout: rng.integers(1, layout.rank + 1, shape).astype(float),
        fraction=0,
        wanted=lambda layout: layout.rank > 1,
    ),
    Input(
        "residual",
        "residual",
        "the share of the common stream that each user still hears; at 1 it does not decode it",
        unset=0,
        zero="perfect cancellation",
        rule="lie from 0 to 1",
        valid=lambda x, layout: (x >= 0) & (x <= 1),
        coding=f"{DEAF} + log2 of the share; from {DEAF} on, the user does not decode",
        number=_residuals,
        draw=lambda rng, shape, layout: rng.choice([0, 0, 1e-3, 0.01, 0.1, 1, 1], shape),
        option=("common", "some"),
    ),
    Input(
        "min_rate",
        "min_rate",
        "the bit/s/Hz that each user is owed",
        unset=0,
        zero="nothing is owed",
        rule="be finite and not negative",
        valid=lambda x, layout: np.isfinite(x) & (x >= 0),
        coding="bit/s/Hz, rounded up",
        number=lambda floors: np.minimum(floors, MOST_FLOOR),
        draw=lambda rng, shape, layout: np.maximum(rng.uniform(-1, 3, shape), 0),
        fraction=10,  # a weak user's floor may be a hundredth of a bit, and cost half the power
        rounded=np.ceil,
        option=("utility", "guaranteed"),
    ),
)
INPUTS = {row.name: row for row in _ROWS}
REQUESTS = tuple(row for row in _ROWS if row.offset is not None)


def taken(layout: Layout, config: "Config") -> list[Input]:
    """The inputs of a core."""
    return [row for row in _ROWS if row.taken(layout, config)]


def fields(layout: Layout, config: "Config") -> list[Input]:
    """Those of them that have a field of their own, in the frame's order."""
    return [row for row in taken(layout, config) if row.offset is None]


def request_word(*codes: NDArray[np.int64]) -> NDArray[np.int32]:
    """The high half of each user's request word, from the 16-bit codes of the `REQUESTS`."""
    parts = (code << (row.offset or 0) for row, code in zip(REQUESTS, codes, strict=True))
    return np.asarray(sum(parts)).astype(np.int32)
