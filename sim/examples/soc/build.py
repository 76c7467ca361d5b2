"""Compile the firmware and the simulation of the SoC.

LiteX makes the gateware and its C headers. Its BIOS and its own Verilator harness are not used:
they would add Meson, Ninja, a C library, libevent, json-c and tapcfg to what has to be installed.
"""

import contextlib
import logging
import shutil
from pathlib import Path

import litex
from litex.soc.integration import export
from litex.soc.integration.common import get_mem_data
from system import System

from gpirs.base.errors import MissingToolError
from gpirs_hw.base import tools
from gpirs_sim.cosim.verilator import Verilator

HERE = Path(__file__).resolve().parent
TRIPLE = "riscv64-unknown-elf"
SECONDS = 1800


def check_tools() -> Verilator:
    if not shutil.which(f"{TRIPLE}-gcc"):
        raise MissingToolError(f"{TRIPLE}-gcc", f"apt install gcc-{TRIPLE}")
    return Verilator.find()


def build(folder: Path, verilator: Verilator) -> Path:
    """The simulation's executable. `folder` must hold slot.h, and the generated core in ip/."""
    logging.disable(logging.INFO)
    soc = System(folder / "ip" / "precoder.v")
    soc.finalize()
    soc.init_rom("rom", get_mem_data(str(_firmware(soc, folder)), endianness="little"))
    fragment = soc.get_fragment()
    soc.platform.finalize(fragment)
    with contextlib.chdir(folder):  # the memories' contents go to the working directory
        soc.platform.get_verilog(fragment, name="sim", regular_comb=False).write("sim.v")

    sources = ["sim.v", *(source for source, *_ in soc.platform.sources)]
    options = "--cc", "--top-module", "sim", "-Mdir", "cpp", "-Wno-fatal", "-Wno-lint"
    root = {"VERILATOR_ROOT": str(verilator.root)}
    tools.run([verilator.program, *options, "--no-timing", *sources], folder, SECONDS, env=root)

    include = verilator.root / "include"
    parts = [include / "verilated.cpp", include / "verilated_threads.cpp", HERE / "board.cpp"]
    parts += sorted((folder / "cpp").glob("*.cpp"))
    (folder / "all.cpp").write_text("".join(f'#include "{part}"\n' for part in parts))
    flags = "-std=gnu++17", "-O1", "-w", "-pthread", "-Icpp", f"-I{include}", f"-I{include}/vltstd"
    tools.run([verilator.compiler, *flags, "all.cpp", "-o", "soc"], folder, SECONDS)
    return folder / "soc"


def _firmware(soc: System, folder: Path) -> Path:
    origin = soc.mem_regions["csr"].origin
    generated = {
        "csr.h": export.get_csr_header(soc.csr_regions, soc.constants, origin),
        "soc.h": export.get_soc_header(soc.constants),
        "regions.ld": export.get_linker_regions(soc.mem_regions),
    }
    (folder / "generated").mkdir(exist_ok=True)
    for name, text in generated.items():
        (folder / "generated" / name).write_text(text)

    package = Path(litex.__file__).parent / "soc"
    includes = ".", "ip", package / "software" / "include", package / "cores" / "cpu" / "vexriscv"
    flags = "-march=rv32im", "-mabi=ilp32", "-O2", "-Wall", "-ffreestanding", "-nostdlib"
    sources = "-T", HERE / "firmware.ld", HERE / "firmware.c", "-lgcc", "-o", "firmware.elf"
    compile = [f"{TRIPLE}-gcc", *flags, *(f"-I{path}" for path in includes), *sources]
    tools.run(compile, folder, SECONDS)
    binary = [f"{TRIPLE}-objcopy", "-O", "binary", "firmware.elf", "firmware.bin"]
    tools.run(binary, folder, SECONDS)
    return folder / "firmware.bin"
