// STEPS rows of a restoring divider, without registers.
//
// Divides {remainder_i, dividend_i} by divisor_i exactly, provided remainder_i < divisor_i.
module unison_divide_array #(
  parameter int STEPS     = 2,
  parameter int DIVISOR_W = 12
) (
  input  logic [DIVISOR_W-1:0] remainder_i,
  input  logic [STEPS-1:0]     dividend_i,
  input  logic [DIVISOR_W-1:0] divisor_i,
  output logic [DIVISOR_W-1:0] remainder_o,
  output logic [STEPS-1:0]     quotient_o
);

  function automatic logic [DIVISOR_W+STEPS-1:0] divide(input logic [DIVISOR_W-1:0] carried,
                                                        input logic [STEPS-1:0] dividend,
                                                        input logic [DIVISOR_W-1:0] divisor);
    logic [DIVISOR_W-1:0] remainder;
    logic [DIVISOR_W:0]   trial, difference;
    logic [STEPS-1:0]     quotient;
    remainder = carried;
    for (int step = STEPS - 1; step >= 0; step--) begin
      trial = {remainder, dividend[step]};
      // The trial is below twice the divisor, so the top bit of the difference is its sign.
      difference = trial - {1'b0, divisor};
      quotient[step] = !difference[DIVISOR_W];
      remainder = difference[DIVISOR_W] ? trial[DIVISOR_W-1:0] : difference[DIVISOR_W-1:0];
    end
    return {remainder, quotient};
  endfunction

  assign {remainder_o, quotient_o} = divide(remainder_i, dividend_i, divisor_i);

endmodule
