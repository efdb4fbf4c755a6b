// floor(dividend_i / 10), two cycles after a dividend below 10 * 2^32 that has held still.
//
// Half the dividend is divided by 5 in hexadecimal. As 16 is 1 modulo 5, the remainder carried into
// a digit is the sum of the digits above it, modulo 5. So no digit waits for its neighbour.
module unison_tenth (
  input  logic        clk_i,
  input  logic [35:0] dividend_i,
  output logic [31:0] quotient_o
);

  localparam int Digits = 8;

  // Tables, because synthesis builds a divider for any `/` or `%`, however small.
  function automatic logic [4*128-1:0] tabulate_fifths();
    logic [4*128-1:0] entries;
    for (int index = 0; index < 128; index++) entries[4*index+:4] = 4'(index / 5);
    return entries;
  endfunction

  function automatic logic [4*64-1:0] tabulate_residues(input int radix);
    logic [4*64-1:0] entries;
    for (int index = 0; index < 64; index++) begin
      entries[4*index+:4] = 4'((index / radix + index % radix) % 5);
    end
    return entries;
  endfunction

  localparam logic [4*128-1:0] Fifths = tabulate_fifths();
  localparam logic [4*64-1:0] OfDigit = tabulate_residues(16);
  localparam logic [4*64-1:0] OfSum = tabulate_residues(8);

  // Running sums from the top digit down, over spans that double.
  function automatic logic [3*Digits-1:0] remainders(input logic [4*Digits-2:0] above);
    logic [3*Digits-1:0] sums;
    logic [4*Digits-1:0] digits;
    digits = {1'b0, above};
    for (int digit = 0; digit < Digits; digit++) begin
      sums[3*digit+:3] = OfDigit[{2'b0, digits[4*digit+:4], 2'b0}+:3];
    end
    for (int span = 1; span < Digits; span = 2 * span) begin
      for (int digit = 0; digit < Digits; digit++) begin
        if ((digit & span) == 0) begin
          sums[3*digit+:3] =
              OfSum[{sums[3*digit+:3], sums[3*((digit|span)/span*span)+:3], 2'b0}+:3];
        end
      end
    end
    return sums;
  endfunction

  logic [34:0]         half;
  logic [3*Digits-1:0] carried, carried_q;
  logic [4*Digits-1:0] quotient;
  logic                unused_odd;

  assign {half, unused_odd} = dividend_i;

  // Outside the clocked block, so that an event-driven simulator works only when the input changes.
  assign carried = remainders(half[34:4]);
  for (genvar digit = 0; digit < Digits; digit++) begin : g_digit
    assign quotient[4*digit+:4] = Fifths[{carried_q[3*digit+:3], half[4*digit+:4], 2'b0}+:4];
  end

  always_ff @(posedge clk_i) {carried_q, quotient_o} <= {carried, quotient};

endmodule
