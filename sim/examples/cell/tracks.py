"""The true channels of moving users, in TR 38.901's urban macro cell.

Sionna is asked once for the channel along each user's path. No wave varies faster than once a
wavelength, so those samples give the channel anywhere between them, and so at any speed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.problems import Complex, Real
from link.cells import CARRIER_HZ, panel

PERIOD_S = 5e-3  # from one sounding to the next
WAVELENGTH_M = 299_792_458 / CARRIER_HZ
SUB_BANDS, SUB_BANDS_APART_HZ = 4, 10e6
TONES, SUB_BAND_HZ = 3, 24 * 30e3  # two resource blocks, the least that share a precoder in 5G
STEP = 0.4  # wavelengths between samples; 0.5 would need endless margins
MARGIN = 6  # samples beyond either end of the path
USERS_AT_ONCE = 4  # bounds Sionna's memory


class Tracks(NamedTuple):
    """samples: (places, drops, sub-bands, tones, users, 2, antennas), STEP apart"""

    samples: NDArray[np.complex64]

    def at(self, kmh: float, periods: int, user_antennas: int) -> Complex:
        """The channel at each sounding: the same axes, with periods in place of places."""
        places, wanted = _places(kmh, periods), _travelled(kmh, np.arange(periods))
        # The least-squares interpolator for a flat spectrum of up to one cycle a wavelength.
        among = np.sinc(2 * (places[:, None] - places)) + 1e-7 * np.eye(len(places))
        weights = np.linalg.solve(among, np.sinc(2 * (places[:, None] - wanted))).T
        samples = np.ascontiguousarray(self.samples[: len(places), ..., :user_antennas, :])
        return np.tensordot(weights.astype(np.float32), samples.view(np.float32), 1).view("c8")


def draw(antennas: int, users: int, kmh: float, periods: int, seed: tuple[int, ...]) -> NDArray:
    """One drop of `Tracks.samples`, long enough for that speed. A longer one only extends it.

    Users differ by the sector's pattern and by shadow fading, and not by path loss. Their first
    antennas, which are vertical, have unit mean gain. The second ones are horizontal.
    """
    rows, columns = panel(antennas)
    from sionna.phy import config
    from sionna.phy.channel import gen_single_sector_topology
    from sionna.phy.channel.tr38901 import PanelArray, UMa

    config.seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
    station = PanelArray(rows, columns, "dual", "cross", "38.901", CARRIER_HZ)
    phone = PanelArray(1, 1, "dual", "VH", "omni", CARRIER_HZ)
    model = UMa(CARRIER_HZ, "low", phone, station, "downlink", enable_pathloss=False)
    within = ((np.arange(TONES) + 0.5) / TONES - 0.5) * SUB_BAND_HZ
    tones_hz = SUB_BANDS_APART_HZ * np.arange(SUB_BANDS)[:, None] + within
    channels, gains = [], []
    for _ in range(0, users, USERS_AT_ONCE):
        model.set_topology(
            *gen_single_sector_topology(
                1, USERS_AT_ONCE, "uma", min_ut_velocity=1.0, max_ut_velocity=1.0
            )
        )
        drawn = model(len(_places(kmh, periods)), 1 / (STEP * WAVELENGTH_M))
        paths, delays = drawn[0][0, :, :, 0].cpu().numpy(), drawn[1][0, :, 0].cpu().numpy()
        power = np.mean(abs(paths[:, 0, :, :, 0]) ** 2, axis=1)  # (users, paths)
        delays -= np.average(delays, axis=1, weights=power, keepdims=True)  # timing is tracked
        turns = np.exp(-2j * np.pi * delays[..., None, None] * tones_hz).astype(np.complex64)
        channels.append(np.einsum("kmnpt,kpsf->tsfkmn", paths, turns, optimize=True))
        gains.extend(power.sum(axis=1))
    return np.concatenate(channels, axis=3)[:, :, :, :users] / math.sqrt(np.mean(gains[:users]))


def _travelled(kmh: float, periods: NDArray | int) -> Real:
    """In wavelengths."""
    return np.multiply(periods, kmh / 3.6 * PERIOD_S / WAVELENGTH_M)


def _places(kmh: float, periods: int) -> Real:
    last = math.ceil(_travelled(kmh, periods) / STEP)
    return np.asarray(STEP * np.arange(-MARGIN, last + MARGIN))
