"""Area and clock, from Yosys and nextpnr."""

from gpirs_hw.synthesis.flow import synthesize
from gpirs_hw.synthesis.report import Synthesis, Timing

__all__ = ["Synthesis", "Timing", "synthesize"]
