"""The Verilog under test: a unit's own export, or a file of the user's."""

import re
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import gpirs
import gpirs_hw
from gpirs.base.atomic import StrPath
from gpirs_hw.beamformer import Beamformer
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import BlockUpdate, Core
from gpirs_hw.verilog import Nameplate, convert, module_name, tool_versions
from gpirs_sim.cosim import builds
from gpirs_sim.cosim.script import WORD_BYTES

MAX_FILE_BYTES = 256 << 20
HARNESS_TEXT = resources.files(__package__).joinpath("harness.v").read_text()

# Taken on import, so that it describes the code that is running even if the files change later.
_GENERATOR = builds.fingerprint(*(Path(package.__path__[0]) for package in (gpirs, gpirs_hw)))

_NAME = r"\\\S+|[A-Za-z_][\w$]*"
_NOT_CODE = re.compile(r'(\\\S+)|//[^\n]*|/\*.*?(?:\*/|\Z)|"(?:\\.|[^"\\\n])*"', re.DOTALL)


@dataclass(frozen=True)
class Design:
    """With a `bus_width` it has the ports of the radio interface.

    harness: the text of the module `gpirs_harness` that goes round it, for its bench
    """

    source: bytes
    top: str
    bus_width: int | None = None
    harness: str = HARNESS_TEXT

    @classmethod
    def export(cls, unit: AnyUnit | Beamformer) -> "Design":
        """Exporting takes seconds, so the text is cached too."""
        top = module_name(unit)
        if type(unit) not in (Core, BlockUpdate, Radio, Beamformer):  # we cannot hash a subclass
            return cls(convert(unit, top).encode(), top)
        inputs = _GENERATOR, tool_versions(), Nameplate.of(unit)

        def build(folder: Path) -> None:
            (folder / "design.v").write_text(convert(unit, top))

        return cls((builds.cached("verilog", inputs, build) / "design.v").read_bytes(), top)

    @classmethod
    def load(cls, path: StrPath) -> "Design":
        with Path(path).open("rb") as file:
            source = file.read(MAX_FILE_BYTES + 1)
        if len(source) > MAX_FILE_BYTES:
            raise ValueError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MiB for Verilog")
        source = source.removeprefix(b"\xef\xbb\xbf")
        tops = top_modules(source.decode("latin-1"))
        if not tops:
            raise ValueError(
                f"{path} has no Verilog module with the port s_axis_tdata; give the .v file that "
                "`gpirs generate` wrote, or one with the same ports"
            )
        if len(tops) > 1:
            raise ValueError(f"{path} has several top modules ({', '.join(tops)}); keep only one")
        return cls(source, tops[0])

    def write(self, folder: Path) -> list[str]:
        """Put the harness and the design in `folder`, and return their names."""
        header = f"`define DESIGN \\{self.top} dut\n"  # an escaped name, which is always legal
        header += f"`define BITS {self.bus_width or 8 * WORD_BYTES}\n" + "`define RADIO\n" * bool(
            self.bus_width
        )
        (folder / "harness.v").write_text(header + self.harness, "latin-1")
        (folder / "design.v").write_bytes(self.source)
        return ["harness.v", "design.v"]


def top_modules(text: str) -> list[str]:
    """The modules that have the stream ports, and are not part of another such module."""
    code = _NOT_CODE.sub(lambda match: match[1] or " ", text)
    parts = re.split(rf"(?<![\w$\\.])module\s+({_NAME})", code)
    bodies = {
        name.removeprefix("\\"): body
        for name, body in zip(parts[1::2], parts[2::2], strict=True)
        if re.search(r"\bs_axis_tdata\b", body.partition(";")[0])
    }

    def is_used(name: str) -> bool:
        instance = re.compile(rf"[\s;]\\?{re.escape(name)}(\s*#|\s+({_NAME})\s*\()")
        return any(instance.search(body) for other, body in bodies.items() if other != name)

    return [name for name in bodies if not is_used(name)]
