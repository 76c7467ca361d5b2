"""True channels with y = H x, and what the base station knows of them.

A channel is (drops, users, antennas), or (drops, users, user_antennas, antennas).
"""

from typing import NamedTuple

import numpy as np

from gpirs.channels import Seed, gaussians
from gpirs.problem.problems import Complex, Real

CARRIER_HZ = 3.5e9
MOST_COLUMNS = 8  # of a panel
DROPS_AT_ONCE = 50  # bounds Sionna's memory


class Estimates(NamedTuple):
    channel: Complex
    error_var: Real  # (drops, users)


def uma(drops: int, antennas: int, users: int, seed: int, user_antennas: int = 1) -> Complex:
    """One subcarrier of TR 38.901's urban macro cell, with new users in every drop.

    One sector has a cross-polarised panel. Users differ by its pattern and by shadow fading, and
    not by path loss. Each drop has unit mean gain. A phone's antennas come in crossed pairs too.
    """
    rows, columns = panel(antennas)
    phone = (*panel(user_antennas), "dual", "cross") if user_antennas > 1 else (1, 1, "single", "V")
    from sionna.phy import config
    from sionna.phy.channel import gen_single_sector_topology
    from sionna.phy.channel.tr38901 import PanelArray, UMa

    config.seed = seed
    station = PanelArray(rows, columns, "dual", "cross", "38.901", CARRIER_HZ)
    handset = PanelArray(*phone, "omni", CARRIER_HZ)
    model = UMa(CARRIER_HZ, "low", handset, station, "downlink", enable_pathloss=False)
    parts = []
    for _ in range(0, drops, DROPS_AT_ONCE):
        model.set_topology(*gen_single_sector_topology(DROPS_AT_ONCE, users, "uma"))
        paths, _ = model(num_time_samples=1, sampling_frequency=1.0)
        parts.append(paths[:, :, :, 0, :, :, 0].sum(-1).cpu().numpy())  # at the carrier itself
    channel = np.concatenate(parts)[:drops].astype(np.complex128)
    channel /= np.sqrt(np.mean(abs(channel) ** 2, axis=(1, 2, 3), keepdims=True))
    return channel if user_antennas > 1 else channel[:, :, 0]


def estimate(channel: Complex, error: float, seed: Seed) -> Estimates:
    """LMMSE estimates from noisy pilots, which miss the share `error` of each user's power.

    The estimator knows each user's gain, and nothing of the correlation between antennas.
    """
    gain = np.mean(abs(channel) ** 2, axis=tuple(range(2, channel.ndim)), keepdims=True)
    noise = gaussians(np.random.default_rng(seed), *channel.shape) * np.sqrt(gain)
    known = (1 - error) * channel + np.sqrt(error * (1 - error)) * noise
    return Estimates(known, error * gain.reshape(channel.shape[:2]))


def panel(antennas: int) -> tuple[int, int]:
    """Rows and columns of antenna pairs: the widest panel that is full."""
    if antennas % 2:
        raise ValueError(f"a cross-polarised panel has an even number of antennas, not {antennas}")
    pairs = antennas // 2
    columns = max(count for count in range(1, MOST_COLUMNS + 1) if pairs % count == 0)
    return pairs // columns, columns
