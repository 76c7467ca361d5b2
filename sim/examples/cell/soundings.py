"""What the base station knows in each slot: a prediction from the noisy soundings before it."""

from typing import NamedTuple

import numpy as np

from gpirs.channels import Prediction, Seed, gaussians, predict
from gpirs.problem.problems import Complex

HISTORY = 8  # soundings kept


class Slot(NamedTuple):
    """channel: the truth, (drops, sub-bands, tones, users, user_antennas, antennas)
    known:   its prediction, which has no axis of tones
    """

    channel: Complex
    known: Prediction


def sound(channels: Complex, snr_db: float, order: int, seed: Seed) -> list[Slot]:
    """A slot for each period after the first HISTORY. Its newest sounding is a period old.

    Order 0 predicts nothing: it takes that sounding for the truth.
    """
    rng, noise = np.random.default_rng(seed), 10 ** (-snr_db / 10)
    heard = np.empty(channels.shape, np.complex128)
    for period, channel in enumerate(channels):
        heard[period] = channel + noise**0.5 * gaussians(rng, *channel.shape)

    def known(past: Complex) -> Prediction:
        if order:
            return predict(past, order=order, noise_var=noise, tones=True, user_antennas=True)
        last = past[-1].mean(axis=2)
        return Prediction(last, np.zeros(last.shape[:3]))

    periods = range(HISTORY, len(channels))
    return [Slot(channels[now], known(heard[now - HISTORY : now])) for now in periods]
