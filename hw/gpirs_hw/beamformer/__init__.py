"""The beamformer: a core's answers and the streams' symbols in, the antennas' samples out."""

from gpirs_hw.beamformer.top import Beamformer

__all__ = ["Beamformer"]
