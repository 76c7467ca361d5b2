"""The methods that are compared. Each gives precoders, and a rate for every stream."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import gpirs
from gpirs.problem.config import Common
from gpirs.problem.problems import Complex, Real
from gpirs_sim.cosim.api import fixed_point_rtl
from link.cells import Estimates

BASELINE = "rzf-equal"


class Plan(NamedTuple):
    precoders: Complex  # (drops, antennas, streams)
    rates: Real  # (drops, streams)


class Phones(NamedTuple):
    """cancelling: how many of the users decode and cancel the common stream, or None for all
    rank:       the layers of each, if they have several antennas
    """

    cancelling: int | None = None
    rank: int = 1

    def cancels(self, users: int) -> NDArray[np.bool_]:
        return np.arange(users) < (users if self.cancelling is None else self.cancelling)


def plans(
    known: Estimates,
    snr_db: float,
    cap: float,
    widths: Sequence[int],
    rtl: bool = False,
    phones: Phones = Phones(),  # noqa: B008  (a tuple)
) -> Iterator[tuple[str, Plan]]:
    """The core that suits the phones, at each width, then its rivals.

    These are the first core with no common stream, and as if all cancelled, and the float methods.
    A core's rates are the ones in its answer. Those of the float methods are their bound.
    """
    cancels, several = phones.cancels(known.channel.shape[1]), known.channel.ndim == 4
    given: dict[str, Any] = {**known._asdict(), "snr_db": snr_db}
    given["rank"] = phones.rank if several else None

    def core(width: int, common: Common) -> Plan:
        config = gpirs.Config(errors="white", width=width, common=common)
        residual = ~cancels if common == "some" else None
        run = fixed_point_rtl if rtl else gpirs.fixed_point
        answer = run(**given, config=config, max_rate=cap, residual=residual).outputs
        return Plan(answer.values("precoders"), answer.values("rates"))

    suited: Common = "all" if cancels.all() else "some" if cancels.any() else "none"
    for width in widths:
        yield f"{'RTL' if rtl else 'fixed'}, {width} bits", core(width, suited)
    for common in "none", "all":
        if common != suited:
            yield f"common={common}", core(widths[0], common)
    for method in ["paper"] * (suited == "all" and not several) + [BASELINE]:
        result = gpirs.solve(**given, method=method)
        yield method, Plan(result.precoders, result.rates)
