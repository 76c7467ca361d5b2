"""Every place where the algorithm rounds a value, with the range that it is given.

Ranges are static. Most follow from a bound; the others cover the peaks of every kind of channel
in docs/algorithm.md, as `gpirs study` shows them.
"""

from typing import NamedTuple

from gpirs.arrays.formats import Format
from gpirs.problem.layout import Layout

BOOST_FRACTION = 4  # a normalising factor may be coarse, since norms are measured afterwards


class Signal(NamedTuple):
    """Magnitudes are below 2**base, times about √users if it `grows`.

    With no base, the range is all that the width leaves.
    """

    meaning: str
    base: int | None
    grows: bool = False

    def format(self, layout: Layout, width: int) -> Format:
        if self.base is None:
            return Format(width, width - 1 - BOOST_FRACTION)
        return Format(width, self.base + self.grows * ((layout.layers - 1).bit_length() + 1) // 2)


SIGNALS = {
    "channel": Signal("the rows h_k^H", 0),
    "covariance": Signal("the error covariances Φ_k", 0),
    "shape": Signal("each Φ_k over its norm", 0),
    "boost": Signal("a factor that brings a norm near 1", None),
    "weight": Signal("the coefficients of an error block", 1),
    "block": Signal("a block over its bound, and the factors of its series", 0),
    "inverse": Signal("the series' product, without its power of two", 0),
    "whitened": Signal("Z = E⁻¹ H^H", 0),
    "gram": Signal("G = H Z, and G with its columns balanced", 0),
    "balance": Signal("the c_k that give M its unit diagonal", 5),
    "coefficient": Signal("a direction in terms of the columns of Z", 0),
    "target": Signal("what a block should make each user receive", 5),
    "step": Signal("the terms of the common stream's step", 1),
    "leak": Signal("Φ_k u_j, over the norm of Φ_k", 0),
    "spill": Signal("the share of Φ_k u_j in a direction, for the expected objective", 1),
    "direction": Signal("a direction before it is normalised", 0),
    "precoder": Signal("the directions u_j", 0),
    "received": Signal("h_k^H u_j", 0, grows=True),
    "amplitude": Signal("factors of at most 1", 1),
    "rate": Signal("the rates, to be weighted", 6),
    "best": Signal("the best precoders so far, before they are normalised", 1),
    "scale": Signal("the factor that brings them to full power", 3),
    "output": Signal("the precoders", 0),
    "heard": Signal("what each user receives of the outgoing precoders", 1),
    "unit": Signal("the combiners, of unit norm", 0),
    "tap": Signal("a combiner, scaled so that its row of the channel fills its format", 5),
}
