"""The dividers of an ECP5's PLL, fed back from its output."""

from typing import NamedTuple

MOST_DIVIDER = 128
LEAST_COMPARED_MHZ = 5  # at the phase detector; the lower it is, the more the clock jitters
VCO_MHZ = 600  # the middle of the oscillator's range, which is 400 to 800
CLOCK_MHZ = 10, 200  # the serial port needs ten cycles for a bit


class Pll(NamedTuple):
    """Its clock is the input times `feedback` over `reference`, and the VCO over `output`."""

    input_mhz: int
    reference: int
    feedback: int
    output: int

    @classmethod
    def of(cls, input_mhz: int, mhz: float) -> "Pll":
        """For `mhz`, as nearly as its two decimals say."""
        least, most = CLOCK_MHZ
        if not (isinstance(mhz, int | float) and least <= mhz <= most):
            raise ValueError(f"a board's clock must be from {least} to {most} MHz, not {mhz!r}")
        choices = [
            cls(input_mhz, reference, feedback, round(VCO_MHZ / mhz))
            for reference in range(1, input_mhz // LEAST_COMPARED_MHZ + 1)
            for feedback in range(1, MOST_DIVIDER + 1)
        ]
        best = min(choices, key=lambda pll: round(abs(pll.mhz - mhz), 6))
        if abs(best.mhz - mhz) > 0.01:
            raise ValueError(
                f"the PLL cannot make {mhz:g} MHz from {input_mhz}; the nearest is "
                f"--clock-mhz {round(best.mhz, 2):g}"
            )
        return best

    @property
    def mhz(self) -> float:
        return self.input_mhz * self.feedback / self.reference
