"""The GPI-RS precoder as Amaranth components, with their export and synthesis."""

from gpirs.base import lazy
from gpirs_hw.base.frames import Status
from gpirs_hw.beamformer import Beamformer
from gpirs_hw.bundle import generate
from gpirs_hw.radio import Radio
from gpirs_hw.synthesis import Synthesis, synthesize
from gpirs_hw.units import BlockUpdate, Core

__all__ = [
    "Beamformer",
    "BlockUpdate",
    "Core",
    "Radio",
    "Status",
    "Synthesis",
    "generate",
    "synthesize",
]

__getattr__ = lazy.loader(__name__, {})
