"""A board without the board: its top level in a simulator, behind a pseudo-terminal."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib import resources

from gpirs_hw.base.tools import ToolError
from gpirs_hw.board import Board, design
from gpirs_hw.board.protocol import BAUD
from gpirs_hw.board.tester import LEDS
from gpirs_sim.air.board_bench import Orders, State
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.script import Fault
from gpirs_sim.cosim.simulators import Simulator

HARNESS_TEXT = resources.files(__package__).joinpath("board.v").read_text()
BENCH = f"{__package__}.board_bench"
POLL_SECONDS = 0.05


class _EndedError(Exception):
    pass


class Simulated:
    """A simulation that runs beside the caller."""

    running: Future[None]

    def __init__(self) -> None:
        self.state: State | None = None
        self.ending = threading.Event()

    @property
    def device(self) -> str:
        """Its serial port."""
        return self.state.device if self.state else ""

    @property
    def leds(self) -> set[str]:
        """Those that shine, by their names in `LEDS`."""
        shining = self.state.leds if self.state else 0
        return {name for place, name in enumerate(LEDS) if shining >> place & 1}

    def wait(self, seconds: float | None = POLL_SECONDS) -> None:
        """It raises whatever has ended the simulation."""
        if wait([self.running], seconds).done:
            self.running.result()

    def hear(self, event: State | Fault) -> None:
        if self.ending.is_set():
            raise _EndedError
        if isinstance(event, Fault):
            raise ToolError(f"the simulated board came to {event.got}")
        self.state = event


@contextmanager
def simulated(
    files: dict[str, str], board: Board, clock_mhz: float, baud: float = BAUD
) -> Iterator[Simulated]:
    """Run what `design.sources` made for this clock. It yields once the self-test has ended."""
    simulator = Simulator.choose(needs_verilog=True)
    harness = f"`define LEDS {len(board.leds)}\n{HARNESS_TEXT}"
    whole = Design(design.joined(files).encode(), design.top_name(board), harness=harness)
    assert simulator.tool
    simulator.tool.build(whole, False)  # here, where Ctrl-C can reach it
    working = sum(1 << LEDS.index(name) for name in ("testing", "busy"))
    orders, result = Orders(clock_mhz, baud, board.pressed, board.lit, working), Simulated()
    with ThreadPoolExecutor(1) as pool:
        result.running = pool.submit(simulator.run, whole, BENCH, orders, result.hear)
        try:
            while not result.leds & {"passed", "failed"} or "testing" in result.leds:
                result.wait()
            yield result
        finally:
            result.ending.set()
            with suppress(_EndedError, ToolError):
                result.running.result()
