// The division by 10 of the gap average is exact, for every dividend that the average can give.
`include "properties.svh"

module tenth_proof (
  input logic        clk_i,
  input logic [35:0] dividend_i
);

  logic [31:0] quotient_o;

  unison_tenth dut (.*);

  logic [35:0] dividend_q, older_q;
  logic [1:0]  begun_q = '0;
  logic        has_held_still;

  always_ff @(posedge clk_i) begin
    {older_q, dividend_q} <= {dividend_q, dividend_i};
    begun_q               <= {begun_q[0], 1'b1};
  end

  assign has_held_still = begun_q[1] && dividend_q == older_q && dividend_q >> 32 < 10;

  `PROMISE(exact, !has_held_still ||
           37'(dividend_q) - (37'(quotient_o) << 3) - (37'(quotient_o) << 1) < 10)

  `WITNESS(fills_the_quotient, has_held_still && &quotient_o && dividend_q[0])

endmodule
