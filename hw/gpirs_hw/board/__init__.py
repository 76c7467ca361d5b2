"""A core on a development board, which tests itself and takes problems over a serial port."""

from gpirs_hw.board.bitstream import Bitstream, TimingError, build
from gpirs_hw.board.boards import BOARDS, Board

__all__ = ["BOARDS", "Bitstream", "Board", "TimingError", "build"]
