"""A GTKWave layout for a trace: the streams, and the line of the algorithm that is running.

Each simulator nests the design in scopes of its own, so the signals are looked up in the trace.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from vcd.gtkw import GTKWSave

from gpirs.base import atomic
from gpirs_hw.bundle import steps
from gpirs_hw.units import Unit

# GTKWave drops this line when it saves, so a layout that has it holds nothing of the user's.
MARK = "Written by gpirs cosim, which replaces it while this line stands."
STREAM = re.compile(r"(.*)\.([sm]_axis\w*)_tvalid")  # its scope and its name
PORTS = "tvalid", "tready", "tlast", "tkeep", "tdata"


def layout_file(trace: Path) -> Path:
    return trace.with_suffix(".gtkw")


def write_layout(trace: Path, core: Unit | None) -> None:
    """`core` is the unit whose microcode ran, if that is known."""
    nets = sorted(_nets(trace), key=lambda net: net[0].count("."))
    streams = [found.groups() for name, _ in nets if (found := STREAM.fullmatch(name))]
    top = streams[0][0] if streams else ""
    shown, text = dict(nets), io.StringIO()
    save = GTKWSave(text)
    save.comment(MARK)
    save.dumpfile(str(trace.absolute()))
    save.zoom_markers(-20)

    def show(*names: str) -> None:
        for name in names:
            if f"{top}.{name}" in shown:
                save.trace(shown[f"{top}.{name}"], alias=name)

    show(*(("aclk", "aresetn") if f"{top}.aclk" in shown else ("clk", "rst")))
    for stream in sorted({name for scope, name in streams if scope == top}, reverse=True):
        with save.group(stream):
            show(*(f"{stream}_{port}" for port in PORTS))

    if core:
        _show_steps(save, trace, core, shown)
    _write(layout_file(trace), text.getvalue())


def _show_steps(save: GTKWSave, trace: Path, core: Unit, nets: dict[str, str]) -> None:
    for track, (ending, ahead) in core.machine.probes().items():
        found = min((name for name in nets if name.endswith(f".{ending}")), default=None)
        if found and core.config.arithmetic.live:
            captions = trace.with_suffix(f".{track}.txt").absolute()
            _write(captions, "".join([f"# {MARK}\n", *_captions(core, track, ahead)]))
            save.trace(nets[found], track, datafmt="dec", translate_filter_file=str(captions))
        elif found:
            save.trace(nets[found], track, datafmt="dec")


def _captions(core: Unit, track: str, ahead: int) -> Iterator[str]:
    """GTKWave's translation of each value of a track's counter."""
    for row in core.plan.listing():
        if row.track == track:
            source = row.instruction and steps.line(core.plan.program, row.instruction)
            doing = source or ("a copy" if row.busy else "waiting")
            yield f"{row.address + ahead} {' '.join(doing.split())} ({row.section})\n"


def _nets(trace: Path) -> Iterator[tuple[str, str]]:
    """Each net's dotted path, and the same with its bits, as GTKWave names it."""
    scopes: list[str] = []
    with trace.open(encoding="latin-1") as file:
        for line in file:
            match line.split():
                case ["$scope", _, name, *_]:
                    scopes.append(name)
                case ["$upscope", *_]:
                    scopes.pop()
                case ["$var", _, width, _, name, *_]:
                    path = ".".join([*scopes, name])
                    yield path, path + f"[{int(width) - 1}:0]" * (width != "1")
                case ["$enddefinitions", *_]:
                    return


def _write(path: Path, text: str) -> None:
    if not path.exists() or MARK.encode() in path.read_bytes():
        atomic.write_text(path, text)
