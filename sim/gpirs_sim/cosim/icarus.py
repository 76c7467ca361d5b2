"""Find Icarus Verilog, and build a design with it. Of the three simulators, only it knows X."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from gpirs.base.errors import MissingToolError
from gpirs_sim.cosim import builds, processes
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.script import HARNESS, WAVES_FILE


@dataclass(frozen=True)
class Icarus:
    name = "icarus"

    program: Path
    version: str

    @classmethod
    def find(cls) -> "Icarus":
        program = shutil.which("iverilog")
        version = program and re.search(r"version (\S+)", processes.ask(program, "-V"))
        if not (program and version and shutil.which("vvp")):
            raise MissingToolError(
                "Icarus Verilog", "apt install iverilog, or brew install icarus-verilog"
            )
        return cls(Path(program).absolute(), version[1])

    def build(self, design: Design, waves: bool) -> Path:
        """The folder of sim.vvp."""
        # As SystemVerilog, the `always @*` blocks of gpirs 0.1's exports would not run at time 0.
        command = [str(self.program), "-g2005", "-s", HARNESS, "-o", "sim.vvp"]
        command += [f'-DWAVES_FILE="{WAVES_FILE}"'] * waves

        def build(folder: Path) -> None:
            processes.run([command + design.write(folder)], folder)

        return builds.cached(self.name, (self, design, command), build)
