// Gathers a beamformer's inputs into one vector and its outputs into another, so that Python
// touches two signals in a cycle. driver.py gives their order. The macro DESIGN is the
// design's top module and its instance name; BITS, DATA and USER are the widths of its streams.
`timescale 1ns / 1ps

module gpirs_harness (
    input wire clk,
    input wire [`BITS+`DATA+5:0] driven,
    output reg [`DATA+`USER+37:0] seen = 0  // as they were at the last rising edge
);
  wire rst, m_ready, w_valid, w_last, s_valid, s_last;
  wire [`BITS-1:0] w_data;
  wire [`DATA-1:0] s_data;
  assign {s_data, s_last, s_valid, w_data, w_last, w_valid, m_ready, rst} = driven;

  wire w_ready, s_ready, m_valid, m_last, loaded;
  wire [`DATA-1:0] m_data;
  wire [`USER-1:0] m_user;
  wire [31:0] identity;

  // Between beats an input is unknown, or in a two-state simulator, wrong.
`ifdef VERILATOR
  wire [`BITS:0] weights = w_valid ? {w_last, w_data} : ~{w_last, w_data};
  wire [`DATA:0] symbols = s_valid ? {s_last, s_data} : ~{s_last, s_data};
`else
  wire [`BITS:0] weights = w_valid ? {w_last, w_data} : {(`BITS + 1) {1'bx}};
  wire [`DATA:0] symbols = s_valid ? {s_last, s_data} : {(`DATA + 1) {1'bx}};
`endif

  `DESIGN (
      .aclk(clk),
      .aresetn(!rst),
      .s_axis_weights_tdata(weights[`BITS-1:0]),
      .s_axis_weights_tlast(weights[`BITS]),
      .s_axis_weights_tvalid(w_valid),
      .s_axis_weights_tready(w_ready),
      .s_axis_tdata(symbols[`DATA-1:0]),
      .s_axis_tlast(symbols[`DATA]),
      .s_axis_tvalid(s_valid),
      .s_axis_tready(s_ready),
      .m_axis_tdata(m_data),
      .m_axis_tuser(m_user),
      .m_axis_tlast(m_last),
      .m_axis_tvalid(m_valid),
      .m_axis_tready(m_ready),
      .loaded(loaded),
      .identity(identity)
  );

  wire [`DATA+`USER:0] beat = m_valid ? {m_data, m_user, m_last} : 0;
  wire [`DATA+`USER+36:0] outputs = {beat, identity, m_valid, loaded, s_ready, w_ready};
  wire unknown = ^outputs !== 1'b0 && ^outputs !== 1'b1;
  always @(posedge clk) seen <= unknown ? 1 : {outputs, 1'b0};

`ifdef WAVES_FILE
  initial begin
    $dumpfile(`WAVES_FILE);
    $dumpvars(0, dut);
  end
`endif
endmodule
