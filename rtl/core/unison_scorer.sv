// One SPEAR score: floor(gap * reciprocal / 2^44) + the penalty term, 2 cycles after inputs that
// have held still. Its last addition is left for the caller's register.
//
// That is floor(gap * 4095 / sigma) exactly. The reciprocal is too large by at most 2^-44, so the
// product is by less than 2^-12, and a fraction of denominator sigma is further than that below 1.
module unison_scorer
  import unison_pkg::*;
(
  input  logic                   clk_i,
  input  logic [31:0]            gap_i,
  input  logic [ReciprocalW-1:0] reciprocal_i,
  input  logic [31:0]            penalty_term_i,
  output logic [ScoreW-1:0]      score_o
);

  // Six products of 16 by 17 bits, so that each fits one FPGA multiplier with no adder behind it.
  localparam int PartW = ReciprocalW / 3;
  localparam int RowW = 16 + ReciprocalW;

  logic [2*RowW-1:0]             rows;
  logic [RowW-1:16]              low_q;
  logic [RowW-1:0]               high_q;
  logic [ReciprocalShift-1:0]    unused_fraction;

  for (genvar half = 0; half < 2; half++) begin : g_half
    logic [PartW+15:0] gap, first_q, second_q, third_q;

    assign gap = (PartW + 16)'(gap_i[16*half+:16]);

    always_ff @(posedge clk_i) begin
      first_q  <= gap * (PartW + 16)'(reciprocal_i[0+:PartW]);
      second_q <= gap * (PartW + 16)'(reciprocal_i[PartW+:PartW]);
      third_q  <= gap * (PartW + 16)'(reciprocal_i[2*PartW+:PartW]);
    end

    assign rows[half*RowW+:RowW] = {third_q, 1'b0, first_q} + (RowW'(second_q) << PartW);
  end

  always_ff @(posedge clk_i) begin
    low_q  <= rows[RowW-1:16];
    high_q <= rows[2*RowW-1:RowW] + (RowW'(penalty_term_i) << (ReciprocalShift - 16));
  end

  assign {score_o, unused_fraction} = {high_q + RowW'(low_q), rows[15:0]};

`ifdef UNISON_ASSERTIONS
  logic [31:0]       last_term_q;
  logic [ScoreW-1:0] exact;

  always_ff @(posedge clk_i) last_term_q <= penalty_term_i;

  assign exact = ScoreW'((RowW + 16)'(gap_i) * (RowW + 16)'(reciprocal_i) >> ReciprocalShift) +
                 ScoreW'(penalty_term_i);

  unison_assert_result #(.WIDTH(ScoreW), .CYCLES(2)) a_score (
    .clk_i,
    .start_i   (1'b1),
    .keeps_i   (penalty_term_i == last_term_q),
    .expected_i(exact),
    .result_i  (score_o)
  );
`endif

endmodule
