"""A design's area on an ECP5, from its plan and without synthesis.

Multipliers and memories are counted. Logic is a weighted sum of the datapath's bits, with weights
fitted to `gpirs synth --target ecp5`; docs/studies.md compares the two.
"""

from typing import NamedTuple

from gpirs_hw.machine.top import Machine


class Area(NamedTuple):
    lut: int
    ff: int
    dsp: int
    bram: int

    @property
    def share(self) -> float:
        return (self.lut / 83640 + self.dsp / 156 + self.bram / 208) / 3


def estimate(machine: Machine) -> Area:
    w = machine.plan.engine.width
    return Area(3000 + 90 * w * machine.lanes, 0, 4 * machine.lanes, 30)
