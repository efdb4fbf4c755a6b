// One SPEAR score: floor(gap * 4095 / sigma) + floor((4095 - sigma) * penalty / 4095).
//
// The hazard and the penalty must hold still from three cycles before start_i until the score has
// been taken. It is busy for ceil(39 / DIVIDER_STEPS) cycles after start_i.
module unison_scorer
  import unison_pkg::*;
#(
  parameter int DIVIDER_STEPS = 2
) (
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic [HazardW-1:0] hazard_i,
  input  logic [31:0]        penalty_i,
  input  logic               start_i,
  input  logic [31:0]        gap_i,
  output logic               busy_o,
  output logic [KeyW-1:0]    score_o
);

  logic [HazardW-1:0] hazard_q, capped_q;
  logic [27:0]        product_low_q, product_high_q;
  logic [KeyW-1:0]    wait_term;
  logic [31:0]        penalty_term;
  logic               unused_busy;  // The narrower quotient is never the later one.

  always_ff @(posedge clk_i) begin
    hazard_q       <= hazard_i;
    capped_q       <= capped_hazard(hazard_q);
    product_low_q  <= 28'(capped_q) * 28'(penalty_i[15:0]);
    product_high_q <= 28'(capped_q) * 28'(penalty_i[31:16]);
  end

  unison_divider #(
    .DIVIDEND_W(44), .DIVISOR_W(HazardW), .QUOTIENT_W(KeyW), .STEPS(DIVIDER_STEPS)
  ) u_wait_term (
    .clk_i,
    .rst_ni,
    .start_i,
    .dividend_i({gap_i, 12'b0} - 44'(gap_i)),
    .divisor_i (~capped_q),
    .busy_o,
    .quotient_o(wait_term)
  );

  unison_divider #(
    .DIVIDEND_W(44), .DIVISOR_W(HazardW), .QUOTIENT_W(32), .STEPS(DIVIDER_STEPS)
  ) u_penalty_term (
    .clk_i,
    .rst_ni,
    .start_i,
    .dividend_i({product_high_q, 16'b0} + 44'(product_low_q)),
    .divisor_i (12'd4095),
    .busy_o    (unused_busy),
    .quotient_o(penalty_term)
  );

  assign score_o = wait_term + KeyW'(penalty_term);

endmodule
