"""The boards. Another one with an ECP5 and a serial port is another entry of `BOARDS`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Board:
    """Pins are the package's balls, all of 3.3 V.

    part:   nextpnr's arguments for the FPGA
    button: restarts the design and its self-test. It reads `pressed` while it is held.
    rx, tx: the serial port, as the FPGA sees it
    leds:   in the order of `tester.LEDS`, as far as they go. They shine on `lit`.
    loader: the command that loads a bitstream, whose file follows it
    """

    name: str
    title: str
    part: tuple[str, ...]
    oscillator: str
    oscillator_mhz: int
    button: str
    pressed: int
    rx: str
    tx: str
    leds: tuple[str, ...]
    lit: int
    loader: str


BOARDS = {
    # The pins are those of the maker's lists for boards v2.x, v3.0.x and v3.1.6, in doc/constraints
    # of github.com/emard/ulx3s. Speed grade 6 is the slowest.
    "ulx3s": Board(
        name="ulx3s",
        title="ULX3S with an ECP5-85k",
        part=("--85k", "--package", "CABGA381", "--speed", "6"),
        oscillator="G2",
        oscillator_mhz=25,
        button="R1",  # FIRE1; the power button may be wired to reload the FPGA
        pressed=1,
        rx="M1",
        tx="L4",
        leds=("B2", "C2", "C1", "D2", "D1", "E2", "E1", "H3"),
        lit=1,
        loader="openFPGALoader --board=ulx3s",
    ),
}
