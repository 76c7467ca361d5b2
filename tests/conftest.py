"""What all tests share: seeded property tests, channel files, and outside tools."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

# No deadline: the first example may compile a kernel, and CI machines stall.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Beside other workers, BLAS's threads spin for each other and take ten times as long."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of other groups' channel files, whose licences keep them out of this project."""
    folder = os.environ.get("GPIRS_TEST_DATA")
    if not folder:
        pytest.skip("GPIRS_TEST_DATA is unset; it names the folder of real channel files")
    return Path(folder)


@pytest.fixture(scope="session")
def urban_macro(tmp_path_factory):
    """A folder with our own 3GPP sample, as uma_8x4.npy and so on. See data/draw_urban_macro.py."""
    folder = tmp_path_factory.mktemp("urban_macro")
    with np.load(Path(__file__).with_name("data") / "urban_macro.npz") as sample:
        for name, pairs in sample.items():
            np.save(folder / name, pairs @ [1, 1j])
    return folder


@pytest.fixture(scope="session")
def tool():
    """`tool(name)` is a program's path. Without it a test is skipped, except in CI."""

    def find(name):
        path = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
        if path is None:
            stop = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
            stop(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def icarus(tool):
    """`icarus(folder, *arguments)` compiles Verilog-2005 in a folder, and runs it."""

    def simulate(folder, *arguments):
        compile = [tool("iverilog"), "-g2005", "-o", "bench", *arguments]
        subprocess.run(compile, cwd=folder, check=True, timeout=300)
        command = [tool("vvp"), "-n", "bench"]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)

    return simulate


@pytest.fixture(scope="session")
def sabotage():
    """`sabotage(**outputs)` is a module `dut` around a module `good`, with some outputs replaced.

    The expressions may use good's outputs `ready`, `valid`, `last` and `data`, and whatever `extra`
    declares. `taken` and `reset` replace good's inputs m_axis_tready and rst.
    """

    def wrap(extra="", taken="m_axis_tready", reset="rst", **outputs):
        wires = {"ready": "s_axis_tready", "valid": "m_axis_tvalid"}
        wires |= {"last": "m_axis_tlast", "data": "m_axis_tdata"}
        return f"""
        module dut (input clk, input rst, input [63:0] s_axis_tdata, input s_axis_tlast,
                    input s_axis_tvalid, output s_axis_tready, output [63:0] m_axis_tdata,
                    output m_axis_tlast, output m_axis_tvalid, input m_axis_tready);
          wire ready, valid, last;
          wire [63:0] data;
          {extra}
          good good (.clk(clk), .rst({reset}), .m_axis_tready({taken}), .s_axis_tlast(s_axis_tlast),
                     .s_axis_tdata(s_axis_tdata), .s_axis_tvalid(s_axis_tvalid),
                     {", ".join(f".{port}({wire})" for wire, port in wires.items())});
          {" ".join(f"assign {port} = {outputs.get(wire, wire)};" for wire, port in wires.items())}
        endmodule
        """

    return wrap
