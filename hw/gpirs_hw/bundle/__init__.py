"""A folder with a unit's Verilog and all that goes with it, for use without Python."""

import math
import warnings
from pathlib import Path

from gpirs.base.atomic import StrPath
from gpirs.problem.config import Config
from gpirs_hw import verilog
from gpirs_hw.budget.clock import CLOCK_MHZ, SLOT_MICROSECONDS, check_clock
from gpirs_hw.bundle import contents, folder
from gpirs_hw.bundle.kit import Kitted
from gpirs_hw.radio import AnyUnit

__all__ = ["CLOCK_MHZ", "check", "generate"]


def generate(
    unit: AnyUnit | Kitted,
    out: StrPath,
    name: str | None = None,
    *,
    clock_mhz: float = 100,
    force: bool = False,
    slot_us: float = SLOT_MICROSECONDS,
) -> list[Path]:
    """Write the files of a unit into `out`. Returns them, Verilog first.

    name:      of the module, the files and the C symbols; by default gpirs_ and the unit's kind
    clock_mhz: what the clock constraints ask for
    force:     replace files of the same names that gpirs did not write, or that were edited since
    slot_us:   the slot for which the datasheet gives the rate

    The same arguments give the same bytes. Either every file is written or none, and no other file
    in the folder is touched. A config.toml that already holds this configuration stays as it is.
    """
    name = verilog.module_name(unit, name)
    check(out, name, clock_mhz)
    if not (isinstance(slot_us, int | float) and 0 < slot_us < math.inf):
        raise ValueError(f"the slot must last a finite time above 0 µs, not {slot_us!r}")
    files = contents.render(unit, name, clock_mhz, slot_us=slot_us)
    described = not isinstance(unit, Kitted) and _describes(Path(out, folder.CONFIG), unit)
    folder.write(Path(out), name, files, force, [folder.CONFIG] * described)
    return [Path(out, file) for file in (*files, folder.MANIFEST)]


def check(out: StrPath, name: str | None, clock_mhz: float) -> None:
    """Raise what `generate` would for these arguments, before the work of building a unit."""
    if name is not None:
        verilog.check_name(name)
    check_clock(clock_mhz)
    folder.check(Path(out))


def _describes(file: Path, unit: AnyUnit) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return file.is_file() and Config.load(file).resolved(unit.layout) == unit.config
    except (OSError, ValueError):
        return False
