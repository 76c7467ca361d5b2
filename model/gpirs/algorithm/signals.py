"""Every place where a value is rounded, with the range that it is given."""

from typing import NamedTuple


class Signal(NamedTuple):
    range: int  # magnitudes are below 2**range
    meaning: str


SIGNALS = {
    "channel": Signal(0, "the rows h_k^H"),
    "covariance": Signal(0, "the error covariances Φ_k"),
    "start": Signal(2, "the first iterate, before it is normalised"),
    "precoder": Signal(2, "the iterate f"),
    "received": Signal(2, "h_k^H f_j"),
    "gram": Signal(3, "Σ f_j f_j^H over the private streams"),
    "leak": Signal(2, "Φ_k f_j"),
    "scale": Signal(3, "the normalising factors"),
    "weight": Signal(0, "δ/λ and w/(aλ)"),
    "shared_weight": Signal(5, "the same, for a shared stream"),
    "weighted": Signal(0, "δ_k h_k/λ"),
    "pull": Signal(2, "the coefficient of h_k in the residual"),
    "block": Signal(0, "B/λ, and the factors of its series"),
    "inverse": Signal(0, "the series' product, without its power of two"),
    "residual": Signal(1, "g/λ"),
    "step": Signal(2, "the inverse times the residual"),
    "direction": Signal(3, "the direction of the Sherman–Morrison correction"),
    "along": Signal(1, "h_j^H times the step"),
    "gain": Signal(7, "the reciprocal of the correction's denominator"),
    "amount": Signal(2, "the size of the correction"),
    "output": Signal(0, "the best iterate, normalised"),
}
