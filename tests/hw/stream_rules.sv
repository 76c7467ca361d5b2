// AXI4-Stream's handshake rules, for a design whose inputs may do anything in any cycle: any data,
// frames of any length, any stalls, and resets. Nothing is assumed.
module stream_rules (
    input clk,
    input rst,
    input [63:0] s_axis_tdata,
    input s_axis_tlast,
    input s_axis_tvalid,
    input m_axis_tready
);
  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
  wire [63:0] m_axis_tdata;
  dut dut (.*);

  reg was_reset = 0, was_stalled = 0;
  reg [64:0] offered;
  always @(posedge clk) begin
    was_reset <= rst;
    was_stalled <= m_axis_tvalid && !m_axis_tready && !rst;
    offered <= {m_axis_tlast, m_axis_tdata};
  end

  always @* begin
    if (was_reset) quiet_after_reset : assert (!m_axis_tvalid && !s_axis_tready);
    if (was_stalled) valid_stays : assert (m_axis_tvalid);
    if (was_stalled) word_stays : assert ({m_axis_tlast, m_axis_tdata} == offered);
  end
endmodule
