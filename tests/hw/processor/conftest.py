"""A plain bench for a cluster that runs any program."""

import numpy as np
import pytest

from gpirs_hw.verilog.modules import export

BENCH = """
module bench;
  reg clk = 0, rst = 1;
  always #1 clk = !clk;
  reg [64:0] beats [0:{beats} - 1];
  integer sent = 0, frames = 0, cycle = 0;
  wire ready, valid;
  wire [64:0] beat;
  wire offered = !rst && sent < {beats};
  dut dut (.clk(clk), .rst(rst), .i__payload(offered ? beats[sent] : 65'b0), .i__valid(offered),
           .i__ready(ready), .o__payload(beat), .o__valid(valid), .o__ready(1'b1));
  initial $readmemh("beats.hex", beats);
  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst <= cycle < 2;
    if (offered && ready) sent <= sent + 1;
    if (offered && ready && !sent) $display("%0d", cycle);
    if (!rst && valid) $display("%0d %0d %0d", cycle, $signed(beat[31:0]), $signed(beat[63:32]));
    if (!rst && valid && beat[64]) frames <= frames + 1;
    if (frames == {frames} || cycle > {most}) $finish;
  end
endmodule
"""


@pytest.fixture
def exchange(icarus, tmp_path):
    """`exchange(cluster, frames)` gives the answers, and the cycle in which each one ended."""

    def run(cluster, frames):
        halves = frames.astype(np.uint32).tolist()
        beats = [
            f"{int(n == len(frame) - 1)}{high:08x}{low:08x}\n"
            for frame in halves
            for n, (low, high) in enumerate(frame)
        ]
        most = len(frames) * cluster.latency() + 100
        (tmp_path / "beats.hex").write_text("".join(beats))
        bench = BENCH.format(beats=len(beats), frames=len(frames), most=most)
        (tmp_path / "bench.v").write_text(bench)
        (tmp_path / "dut.v").write_text(export(cluster, "dut"))
        start, *lines = icarus(tmp_path, "dut.v", "bench.v").stdout.splitlines()
        rows = [line.split() for line in lines if line[0].isdigit()]
        words = np.array([[int(x) if x not in "xX" else 1 << 40 for x in row] for row in rows])
        words = words.reshape(len(frames), -1, 3)
        return words[..., 1:], words[:, -1, 0] - int(start) + 1

    return run
