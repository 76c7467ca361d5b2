"""Rate-splitting MIMO precoders by generalized power iteration, bit-exact with an FPGA core."""

from typing import TYPE_CHECKING

from gpirs import moved
from gpirs.base import lazy

if TYPE_CHECKING:
    from gpirs import channels, files
    from gpirs.air import oran
    from gpirs.air.samples import transmit
    from gpirs.api import Result, fixed_point, solve
    from gpirs.base.errors import GpirsWarning
    from gpirs.problem.config import Config
    from gpirs.rates import achieved_rate, achieved_stream_rates, stream_rates, sum_rate, user_rates

__all__ = [
    "Config",
    "GpirsWarning",
    "Result",
    "achieved_rate",
    "achieved_stream_rates",
    "channels",
    "files",
    "fixed_point",
    "oran",
    "solve",
    "stream_rates",
    "sum_rate",
    "transmit",
    "user_rates",
]

moved.install()

# Names load on first use, so that `gpirs --help` does not wait for numba.
__getattr__ = lazy.loader(
    __name__,
    {
        "": ["channels", "files"],
        "air.samples": ["transmit"],
        "api": ["Result", "fixed_point", "solve"],
        "problem.config": ["Config"],
        "base.errors": ["GpirsWarning"],
        "rates": [
            "achieved_rate",
            "achieved_stream_rates",
            "stream_rates",
            "sum_rate",
            "user_rates",
        ],
    },
)


def __dir__() -> list[str]:
    return __all__
