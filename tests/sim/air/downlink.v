// A core and a beamformer, with the core's answers wired straight to the weights.
`timescale 1ns / 1ps
module gpirs_harness (
    input  wire             clk, rst,
    input  wire [`BITS-1:0] estimates_tdata,
    input  wire             estimates_tlast, estimates_tvalid,
    output wire             estimates_tready,
    input  wire [`DATA-1:0] symbols_tdata,
    input  wire             symbols_tlast, symbols_tvalid,
    output wire             symbols_tready,
    output wire [`DATA-1:0] samples_tdata,
    output wire [     39:0] samples_tuser,
    output wire             samples_tlast, samples_tvalid,
    input  wire             samples_tready,
    output wire             loaded
);
  wire [`BITS-1:0] data;
  wire last, valid, ready;

  gpirs_core core (
      .aclk(clk), .aresetn(!rst), .identity(), .s_axis_tkeep({(`BITS / 8) {1'b1}}), .m_axis_tkeep(),
      .s_axis_tdata(estimates_tdata), .s_axis_tlast(estimates_tlast),
      .s_axis_tvalid(estimates_tvalid), .s_axis_tready(estimates_tready),
      .m_axis_tdata(data), .m_axis_tlast(last), .m_axis_tvalid(valid), .m_axis_tready(ready)
  );

  gpirs_beamformer beamformer (
      .aclk(clk), .aresetn(!rst), .identity(), .loaded(loaded),
      .s_axis_weights_tdata(data), .s_axis_weights_tlast(last),
      .s_axis_weights_tvalid(valid), .s_axis_weights_tready(ready),
      .s_axis_tdata(symbols_tdata), .s_axis_tlast(symbols_tlast),
      .s_axis_tvalid(symbols_tvalid), .s_axis_tready(symbols_tready),
      .m_axis_tdata(samples_tdata), .m_axis_tuser(samples_tuser), .m_axis_tlast(samples_tlast),
      .m_axis_tvalid(samples_tvalid), .m_axis_tready(samples_tready)
  );
endmodule
