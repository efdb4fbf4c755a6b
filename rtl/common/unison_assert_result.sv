// The contract of an arithmetic pipeline: CYCLES after start_i, result_i is what expected_i was
// then, provided that keeps_i was high in the cycles between. It is for simulation only.
module unison_assert_result #(
  parameter int WIDTH  = 1,
  parameter int CYCLES = 1
) (
  input logic             clk_i,
  input logic             start_i,
  input logic             keeps_i,
  input logic [WIDTH-1:0] expected_i,
  input logic [WIDTH-1:0] result_i
);

  bit   [CYCLES-1:0] due_q;  // Two-valued, so that it starts at 0.
  logic [WIDTH-1:0]  expected;

  always @(posedge clk_i) due_q <= CYCLES'({due_q & {CYCLES{keeps_i}}, start_i});

  unison_delay #(.WIDTH(WIDTH), .CYCLES(CYCLES)) u_expected (
    .clk_i,
    .data_i(expected_i),
    .data_o(expected)
  );

  // A pipeline also works on rows that were never written.
  unison_assert a_in_time (
    .clk_i,
    .rst_ni (1'b1),
    .when_i (due_q[CYCLES-1] && expected == expected),
    .holds_i(result_i == expected)
  );

endmodule
