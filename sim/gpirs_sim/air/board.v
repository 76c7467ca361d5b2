// A board's top level in a simulator. The macro DESIGN is its module and instance name, and LEDS is
// how many it has. The stand-in for the PLL cannot multiply, so `clk` is the clock that it would
// make; it locks after 100 cycles.
`timescale 1ns / 1ps

module gpirs_harness (
    input wire clk,
    input wire button,
    input wire rx,
    output wire tx,
    output wire [`LEDS-1:0] led
);
  `DESIGN (.oscillator(clk), .button(button), .rx(rx), .tx(tx), .led(led));
endmodule

module EHXPLLL #(
    parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 1, CLKOP_CPHASE = 0,
    parameter FEEDBK_PATH = "", CLKOP_ENABLE = ""
) (
    input wire CLKI, CLKFB, RST, STDBY, PLLWAKESYNC, ENCLKOP,
    input wire PHASESEL0, PHASESEL1, PHASEDIR, PHASESTEP, PHASELOADREG,
    output wire CLKOP, LOCK
);
  reg [6:0] cycles = 0;
  always @(posedge CLKFB) cycles <= RST || STDBY ? 7'd0 : cycles + {6'd0, !LOCK};
  assign CLKOP = CLKI;
  assign LOCK = cycles == 100;
endmodule
