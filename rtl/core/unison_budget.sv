// TIDE's DMA budget: floor(idle * bandwidth / 65536) tokens, ready 4 cycles after start_i.
//
// The idle time is the host's estimate, or the session's gap average if the estimate is 0.
// It saturates at 2^33 - 1, which 255 swaps of the largest sessions cannot use up.
module unison_budget
  import unison_pkg::*;
(
  input  logic              clk_i,
  input  logic              estimate_valid_i,
  input  logic [31:0]       estimate_i,
  input  logic              start_i,
  input  logic [31:0]       average_i,
  input  logic [31:0]       bandwidth_i,
  input  logic              spend_i,
  input  logic [TokenW-1:0] tokens_i,
  output logic [32:0]       budget_o
);

  // Four 16-bit products, so that each fits one FPGA multiplier with no adder behind it.
  logic [31:0] idle_q, low_q, cross_a_q, cross_b_q, high_q;
  logic [32:0] middle_q, budget_q;
  logic [47:0] product;
  logic [2:0]  stage_q;
  logic        unestimated_q;

  always_ff @(posedge clk_i) begin
    stage_q <= {stage_q[1:0], start_i};
    if (estimate_valid_i) unestimated_q <= estimate_i == '0;
    if (estimate_valid_i || (start_i && unestimated_q)) idle_q <= start_i ? average_i : estimate_i;
    low_q     <= 32'(idle_q[15:0]) * 32'(bandwidth_i[15:0]);
    cross_a_q <= 32'(idle_q[15:0]) * 32'(bandwidth_i[31:16]);
    cross_b_q <= 32'(idle_q[31:16]) * 32'(bandwidth_i[15:0]);
    high_q    <= 32'(idle_q[31:16]) * 32'(bandwidth_i[31:16]);
    middle_q  <= 33'(cross_a_q) + 33'(cross_b_q) + 33'(low_q >> 16);
    if (stage_q[2]) budget_q <= |product[47:33] ? '1 : product[32:0];
    else if (spend_i) budget_q <= budget_q - 33'(tokens_i);
  end

  assign product  = {high_q, 16'b0} + 48'(middle_q);
  assign budget_o = budget_q;

endmodule
