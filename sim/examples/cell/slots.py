"""The proportional-fair loop: weigh the users, precode, choose schemes, send, and learn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cell import blocks
from cell.blocks import EFFICIENCY, Flags, OuterLoop, Schemes
from cell.schedulers import Scheduler
from cell.soundings import Slot
from gpirs.channels import Prediction, Seed
from gpirs.problem.problems import Complex, Real
from link.mcs import SILENT

WARM_UP = 40  # slots that are not counted, while the averages and the outer loops settle
FAIR_SLOTS = 20  # the time constant of each user's average rate
LEAST_RATE = 0.01  # bit/s/Hz; in a geometric mean, less counts as this
STEP_DB = 1.0, 0.25  # for a lost block: in the first slot, and from the end of the warm-up on


class Outcome(NamedTuple):
    """Means over the sub-bands and the counted slots.

    rates:      (drops, users), the bit/s/Hz delivered
    common:     (drops,), the part of their sum that the common stream carried
    sent, lost: (drops,), private blocks
    """

    rates: Real
    common: Real
    sent: Real
    lost: Real

    def geometric_mean(self) -> Real:
        """Of each drop's users. Without the floor, one user out of reach would make it zero."""
        return np.exp(np.log(np.maximum(self.rates, LEAST_RATE)).mean(axis=1))


def simulate(scheduler: Scheduler, slots: Sequence[Slot], snr_db: float, seed: Seed) -> Outcome:
    """All drops side by side. One seed gives every scheduler the same luck with its blocks."""
    (drops, _, users), noise = slots[0].known.error_var.shape, 10 ** (-snr_db / 10)
    rng, cancels = np.random.default_rng(seed), scheduler.cancels(users)
    common_loop, private_loop = OuterLoop(drops), OuterLoop(drops, users, 1)
    average, counted = np.ones((drops, users)), []
    for now, (channel, known) in enumerate(slots):
        precoders = scheduler.precode(known, snr_db, 1 / average[:, None], private_loop.cap().mT)
        for_common, for_private = expect(known, precoders, cancels, noise)
        common, private = common_loop.choose(for_common), private_loop.choose(for_private)
        missed, lost = send(channel, precoders, common, private, cancels, noise, rng)

        # The core values the common stream as its heaviest listener's, so that one gets it.
        owner = np.argmin(np.where(cancels, average, np.inf), axis=1)[:, None] == np.arange(users)
        shared = owner * np.mean(EFFICIENCY[common][..., None] * ~missed, axis=1)
        rates = shared + np.sum(EFFICIENCY[private] * ~lost, axis=3).mean(axis=1)
        average += (rates - average) / FAIR_SLOTS

        step_db, sent = float(np.interp(now, (0, WARM_UP), STEP_DB)), private != SILENT
        common_loop.learn(np.sum(common != SILENT, axis=1), missed.any(axis=2).sum(axis=1), step_db)
        private_loop.learn(_by_user(sent), _by_user(lost), step_db)
        if now >= WARM_UP:
            counts = (each.sum(axis=(2, 3)).mean(axis=1) for each in (sent, lost))
            counted.append((rates, shared.sum(axis=1), *counts))
    return Outcome(*(np.mean(each, axis=0) for each in zip(*counted, strict=True)))


def expect(
    known: Prediction, precoders: Complex, cancels: Flags, noise: float
) -> tuple[Real, Real]:
    """The SINRs of the common stream and of each layer, with the prediction's error as noise."""
    gains, floor = known.channel @ precoders[:, :, None], noise + known.error_var[..., None]
    common = np.zeros(gains.shape[:2])
    if cancels.any():
        common = blocks.sinr(gains, floor)[..., cancels, 0].min(axis=-1)
    gains[..., 0] *= ~cancels[:, None]
    return common, _private(gains, floor)


def send(
    channel: Complex,
    precoders: Complex,
    common: Schemes,
    private: Schemes,
    cancels: Flags,
    noise: float,
    rng: np.random.Generator,
) -> tuple[Flags, Flags]:
    """Who misses the common block, (drops, sub-bands, users), and which private ones are lost.

    A silent stream's power goes unused. A phone hears the common stream unless it has decoded it.
    """
    batch = common.shape
    on = np.concatenate([common[..., None], private.reshape(*batch, -1)], axis=-1) != SILENT
    gains = channel.reshape(*batch, -1, channel.shape[-1]) @ (precoders * on[..., None, :])
    gains = gains.reshape(*channel.shape[:-1], -1)
    first = blocks.sinr(gains, noise)[..., 0] if cancels.any() else np.zeros(gains.shape[:4])
    missed = blocks.lost(common[..., None], first, rng) & cancels
    gains[..., 0] *= (missed | ~cancels)[:, :, None, :, None]
    return missed, blocks.lost(private, _private(gains, noise), rng)


def _private(gains: Complex, noise: Real | float) -> Real:
    """Each user's SINRs for its own layers, from gains (..., users, user_antennas, streams)."""
    users, rank = gains.shape[-3:-1]
    own = 1 + np.arange(users * rank).reshape(users, rank)
    return blocks.sinr(gains, noise)[..., np.arange(users)[:, None], own]


def _by_user(flags: Flags) -> NDArray:
    return flags.sum(axis=(1, 3))[..., None]
