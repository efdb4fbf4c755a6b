// The divider array is exact at any depth: it equals a chain of single rows, and each row is one
// step of long division.
`include "properties.svh"

module array_proof #(
  parameter int STEPS     = 39,
  parameter int DIVISOR_W = 12
) (
  input logic [DIVISOR_W-1:0] remainder_i,
  input logic [STEPS-1:0]     dividend_i,
  input logic [DIVISOR_W-1:0] divisor_i
);

  logic [DIVISOR_W-1:0] remainder_o, remainders[STEPS+1];
  logic [STEPS-1:0]     quotient_o, digits;

  unison_divide_array #(.STEPS(STEPS), .DIVISOR_W(DIVISOR_W)) dut (.*);

  assign remainders[STEPS] = remainder_i;

  for (genvar step = 0; step < STEPS; step++) begin : g_row
    unison_divide_array #(.STEPS(1), .DIVISOR_W(DIVISOR_W)) u_row (
      .remainder_i(remainders[step+1]),
      .dividend_i (dividend_i[step]),
      .divisor_i,
      .remainder_o(remainders[step]),
      .quotient_o (digits[step])
    );
  end

  // The first row's inputs are free, so what holds for it holds for every row.
  logic [DIVISOR_W:0] trial, subtracted;
  assign trial      = {remainder_i, dividend_i[STEPS-1]};
  assign subtracted = digits[STEPS-1] ? divisor_i : '0;

  `RELY(remainder_is_small, remainder_i < divisor_i)
  `PROMISE(row_divides,
           trial == subtracted + remainders[STEPS-1] && remainders[STEPS-1] < divisor_i)
  `PROMISE(array_is_its_rows, quotient_o == digits && remainder_o == remainders[0])

  `WITNESS(both_digits, quotient_o[STEPS-1:STEPS-2] == 2'b10 && remainders[STEPS-1] != '0)

endmodule
