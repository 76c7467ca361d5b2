"""A board's sources: its top level and pins, the tester, and the core as `generate` writes it."""

import json

from gpirs.problem.config import check_choice
from gpirs_hw import verilog
from gpirs_hw.board.boards import BOARDS, Board
from gpirs_hw.board.pll import Pll
from gpirs_hw.board.protocol import Description
from gpirs_hw.board.stored import Stored
from gpirs_hw.board.tester import LEDS, Tester
from gpirs_hw.bundle.contents import environment
from gpirs_hw.radio import AnyUnit
from gpirs_hw.verilog.portable import TIMESCALE

CLOCK_MHZ = 75  # which leaves the default core a margin on the slowest speed grade
TESTER = "gpirs_tester"


def named(board: Board | str) -> Board:
    if isinstance(board, Board):
        return board
    check_choice("the board", board, BOARDS)
    return BOARDS[board]


def top_name(board: Board) -> str:
    return verilog.check_name(f"gpirs_{board.name}")


def sources(unit: AnyUnit, board: Board, clock_mhz: float = CLOCK_MHZ) -> dict[str, str]:
    """Each file's text by its name."""
    if not isinstance(unit, AnyUnit):
        raise ValueError(
            "a board holds a core or the block update, with one stream in and one out; it cannot "
            f"hold {'a beamformer' if getattr(unit, 'kind', None) == 'beamformer' else repr(unit)}"
        )
    pll, stored = Pll.of(board.oscillator_mhz, clock_mhz), Stored.of(unit)
    plate, core, name = (
        verilog.Nameplate.of(unit).line(),
        verilog.module_name(unit),
        top_name(board),
    )
    description = Description(board.name, pll.mhz, stored.room_in, stored.room_out, plate)
    bits_in, bits_out = (len(port.payload.as_value()) for port in (unit.i, unit.o))
    tester = Tester(stored, bits_in, bits_out, json.dumps(description._asdict()).encode(), pll.mhz)
    values: dict[str, object] = {
        "name": name,
        "core": core,
        "tester": TESTER,
        "unit": unit,
        "board": board,
        "pll": pll,
    }
    values |= {"leds": LEDS, "versions": verilog.tool_versions(), "timescale": TIMESCALE}
    templates = environment(__package__)
    return {
        f"{name}.v": templates.get_template("top.v.j2").render(values),
        f"{name}.lpf": templates.get_template("pins.lpf.j2").render(values),
        f"{TESTER}.v": verilog.export(tester, TESTER),
        f"{core}.v": verilog.convert(unit, core),
    }


def joined(files: dict[str, str]) -> str:
    """All of the Verilog."""
    return "".join(text for name, text in files.items() if name.endswith(".v"))
