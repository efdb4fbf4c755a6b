// The divider is exact, and done on time.
//
// A solver cannot check a wide division at once. So this keeps quotient * divisor as a running
// sum, by shift and add, and shows that each cycle keeps
//
//   the dividend's bits so far = quotient so far * divisor + remainder, and remainder < divisor.
//
// With DIRECT, for narrow operands, the result is also compared with the / operator.
`include "properties.svh"

module divider_proof #(
  parameter int DIVIDEND_W = 44,
  parameter int DIVISOR_W  = 12,
  parameter int QUOTIENT_W = 39,
  parameter int STEPS      = 2,
  parameter bit DIRECT     = 1'b0
) (
  input logic                  clk_i,
  input logic                  rst_ni,
  input logic                  start_i,
  input logic [DIVIDEND_W-1:0] dividend_i,
  input logic [DIVISOR_W-1:0]  divisor_i
);

  localparam int Cycles = (QUOTIENT_W + STEPS - 1) / STEPS;
  localparam int ShiftW = Cycles * STEPS;
  localparam int WideW = DIVISOR_W + ShiftW;

  logic                  busy_o;
  logic [QUOTIENT_W-1:0] quotient_o;

  unison_divider #(
    .DIVIDEND_W(DIVIDEND_W), .DIVISOR_W(DIVISOR_W), .QUOTIENT_W(QUOTIENT_W), .STEPS(STEPS)
  ) dut (.*);

  logic [DIVIDEND_W-1:0] dividend_q;
  logic [DIVISOR_W-1:0]  divisor_q;
  logic [ShiftW-1:0]     quotient_q;
  logic [WideW-1:0]      product_q, product, taken_q, taken;
  logic [5:0]            left_q;
  logic                  begun_q, done;

  `START_IN_RESET
  `RELY(quotient_fits, !start_i || dividend_i >> QUOTIENT_W < divisor_i)
  `RELY(divisor_holds_still, start_i || !busy_o || divisor_i == divisor_q)

  always_comb begin
    product = product_q;
    for (int step = STEPS - 1; step >= 0; step--) begin
      product = (product << 1) + (dut.digits[step] ? WideW'(divisor_q) : '0);
    end
  end

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      {dividend_q, divisor_q} <= {dividend_i, divisor_i};
      {quotient_q, product_q} <= '0;
      taken_q <= WideW'(dividend_i) >> ShiftW;
      left_q  <= 6'(Cycles);
    end else if (left_q != '0) begin
      {quotient_q, product_q} <= {ShiftW'({quotient_q, dut.digits}), product};
      taken_q <= WideW'({taken_q, dut.shift_q[ShiftW-1-:STEPS]});
      left_q  <= left_q - 1'b1;
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begun_q <= 1'b0;
    else if (start_i) begun_q <= 1'b1;
  end

  assign done = begun_q && left_q == '0;

  `PROMISE(done_on_time, busy_o == (begun_q && !done))
  `PROMISE(exact, !done || (ShiftW'(quotient_o) == quotient_q && product_q <= dividend_q &&
                            dividend_q - product_q < divisor_q))
  if (DIRECT) begin : g_direct
    `PROMISE(equals_division, !done || quotient_o == dividend_q / divisor_q)
    `HELPER(sum_is_the_product, !begun_q || product_q == WideW'(quotient_q) * WideW'(divisor_q))
  end

  // What is left of the dividend, and then the quotient, share the divider's shift register.
  logic [ShiftW-1:0] shifted, unfilled;

  always_comb begin
    {taken, shifted, unfilled} = '0;
    for (int left = 0; left <= Cycles; left++) begin
      if (left_q == 6'(left)) begin
        taken    = WideW'(dividend_q) >> left * STEPS;
        shifted  = ShiftW'(dividend_q) << (Cycles - left) * STEPS;
        unfilled = left == Cycles ? '1 : {ShiftW{1'b1}} << QUOTIENT_W - left * STEPS;
      end
    end
  end

  `HELPER(counts_down, !begun_q || (left_q <= Cycles && (done || dut.left_q == left_q - 1)))
  `HELPER(operands_are_legal, !begun_q || dividend_q >> QUOTIENT_W < divisor_q)
  `HELPER(shifts, !begun_q || (dut.shift_q == (shifted | quotient_q) && !(quotient_q & unfilled)))
  `HELPER(remainder_is_small, !begun_q || dut.remainder_q < divisor_q)
  `HELPER(takes_the_dividend, !begun_q || taken_q == taken)
  `HELPER(adds_up, !begun_q || (WideW + 1)'(product_q) + dut.remainder_q == (WideW + 1)'(taken_q))

  `WITNESS(fills_the_quotient, done && quotient_o[QUOTIENT_W-1] && dut.remainder_q != '0)

endmodule
