// TIDE's DMA budget: floor(idle time * bandwidth / 65536) tokens, less those spent.
//
// It is ready 4 cycles after known_i rises, and until that falls. It saturates at 2^33 - 1, which
// 255 swaps of the largest sessions cannot use up.
module unison_budget
  import unison_pkg::*;
(
  input  logic              clk_i,
  input  logic              known_i,
  input  logic              hold_i,       // idle_time_i is no longer on offer
  input  logic [31:0]       idle_time_i,
  input  logic [31:0]       bandwidth_i,
  input  logic              spend_i,
  input  logic [TokenW-1:0] tokens_i,
  output logic              ready_o,
  output logic [32:0]       budget_o
);

  // Four 16-bit products, so that each fits one FPGA multiplier with no adder behind it.
  logic [31:0] idle_q, low_q, cross_a_q, cross_b_q, high_q;
  logic [32:0] middle_q;
  logic [47:0] product;
  logic [3:0]  age_q;

  assign product = {high_q, 16'b0} + 48'(middle_q);
  assign ready_o = age_q[3];

  always_ff @(posedge clk_i) begin
    age_q <= known_i ? {age_q[2:0], 1'b1} : '0;
    if (!hold_i) idle_q <= idle_time_i;
    low_q     <= 32'(idle_q[15:0]) * 32'(bandwidth_i[15:0]);
    cross_a_q <= 32'(idle_q[15:0]) * 32'(bandwidth_i[31:16]);
    cross_b_q <= 32'(idle_q[31:16]) * 32'(bandwidth_i[15:0]);
    high_q    <= 32'(idle_q[31:16]) * 32'(bandwidth_i[31:16]);
    middle_q  <= 33'(cross_a_q) + 33'(cross_b_q) + (33'(low_q) >> 16);
    if (!ready_o) budget_o <= |product[47:33] ? '1 : product[32:0];
    else if (spend_i) budget_o <= budget_o - 33'(tokens_i);
  end

`ifdef UNISON_ASSERTIONS
  logic [63:0] exact;
  assign exact = 64'(idle_time_i) * 64'(bandwidth_i) >> 16;

  unison_assert_result #(.WIDTH(34), .CYCLES(4)) a_budget (
    .clk_i,
    .start_i   (known_i && !age_q[0] && !hold_i),
    .keeps_i   (known_i && (hold_i || idle_time_i == idle_q)),
    .expected_i({1'b1, exact >> 33 != '0 ? {33{1'b1}} : exact[32:0]}),
    .result_i  ({ready_o, budget_o})
  );
`endif

endmodule
