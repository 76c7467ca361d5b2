"""Draw urban_macro.npz, a small sample of TR 38.901's urban macro cell. It needs the `link` extra.

One sector has a cross-polarised panel at 3.5 GHz. Users differ by its pattern and by shadow fading,
and not by path loss. Each array is (drop, sub-band, user, [user antenna,] antenna, I and Q) with
y = H x, in float16 to stay small, and each drop has unit mean gain. The file was drawn with Sionna
2.2.0, and no constant of gpirs was tuned on it.
"""

from pathlib import Path

import numpy as np
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import PanelArray, UMa

CARRIER_HZ = 3.5e9
SUB_BAND_HZ = 48 * 30e3  # four resource blocks
SEED = 38901
PANELS = {2: (1, 1), 4: (1, 2), 8: (1, 4), 32: (2, 8), 64: (4, 8)}  # rows and columns of pairs
# Antennas, users and each user's antennas: drops and sub-bands.
SAMPLES = {
    (8, 4, 1): (64, 4),
    (32, 8, 1): (28, 2),
    (64, 16, 1): (12, 1),
    (8, 4, 2): (48, 2),
    (32, 4, 4): (20, 1),
    (64, 8, 4): (10, 1),
}


def draw(antennas, users, user_antennas, drops, sub_bands):
    station = PanelArray(*PANELS[antennas], "dual", "cross", "38.901", CARRIER_HZ)
    shape = (
        (*PANELS[user_antennas], "dual", "cross") if user_antennas > 1 else (1, 1, "single", "V")
    )
    phone = PanelArray(*shape, "omni", CARRIER_HZ)
    model = UMa(CARRIER_HZ, "low", phone, station, "downlink", enable_pathloss=False)
    model.set_topology(*gen_single_sector_topology(drops, users, "uma"))
    paths, delays = (x.cpu().numpy() for x in model(num_time_samples=1, sampling_frequency=1.0))
    turns = delays[:, :, 0, :, None] * SUB_BAND_HZ * np.arange(sub_bands)
    channel = np.einsum("dkmnp,dkps->dskmn", paths[:, :, :, 0, ..., 0], np.exp(-2j * np.pi * turns))
    channel /= np.sqrt(np.mean(abs(channel) ** 2, axis=(1, 2, 3, 4), keepdims=True))
    channel = channel if user_antennas > 1 else channel[..., 0, :]
    return np.stack([channel.real, channel.imag], axis=-1).astype(np.float16)


if __name__ == "__main__":
    config.seed = SEED
    arrays = {
        "uma_" + "x".join(str(n) for n in size if n > 1): draw(*size, *counts)
        for size, counts in SAMPLES.items()
    }
    np.savez_compressed(Path(__file__).with_name("urban_macro.npz"), **arrays)
