"""`python -m gpirs_sim.cosim.launch SIMULATOR BUILD [--waves] [BENCH]`: a cocotb bench on a build.

cocotb's runner has no time-out, so it runs here, in a process group that the parent can end.
"""

import os
import signal
import sys
import threading

from cocotb_tools.runner import get_runner

from gpirs_sim.cosim.script import BENCH, HARNESS, WAVES_FILE


def main(simulator: str, build: str, waves: bool, bench: str = BENCH) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if simulator == "icarus" and waves:
        os.environ["SIM_CMD_SUFFIX"] = "-vcd"  # the last format wins, and the runner's is FST
    get_runner(simulator).test(
        test_module=bench,
        hdl_toplevel=HARNESS,
        hdl_toplevel_lang="verilog",
        build_dir=build,
        test_dir=".",
        test_args=["--trace-file", WAVES_FILE] if simulator == "verilator" else ["-n"],
        waves=waves,
    )


def _end_with_parent() -> None:
    """Standard input is a pipe from the parent, which closes even if that is killed."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], "--waves" in sys.argv, *(set(sys.argv[3:]) - {"--waves"}))
