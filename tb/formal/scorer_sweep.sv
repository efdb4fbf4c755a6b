// Scores one session in every way that the RTL can: by the scan, and from a turn's terms at each
// DIVIDER_STEPS. Hold the inputs from three cycles before start_i until done_o.
module scorer_sweep
  import unison_pkg::*;
(
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic               start_i,
  input  logic [31:0]        gap_i,
  input  logic [HazardW-1:0] hazard_i,
  input  logic [31:0]        penalty_i,
  output logic               done_o,
  output logic [63:0]        scores_o[9]
);

  logic [8:1]                 scored;
  logic                       stale;
  logic [SpearLanes*KeyW-1:0] keys;

  unison_scan_ranker #(.NUM_SLOTS(2), .SLOT_W(3)) u_scan (
    .horizon_i(1'b0), .trim_i(1'b0), .sram_capacity_i('0), .done_i(1'b0),
    .residence_i(residence_of(InSram, 1'b0, TokenW'(1))), .change_i(start_i), .slot_i('0),
    .keyed_i(1'b0), .key_i('0), .query_i(1'b1), .stale_o(stale), .leader_keys_o(keys), .reads_o(),
    .read_slot_o(), .busy_o(), .found_o(), .leaders_o(), .*
  );

  for (genvar steps = 1; steps <= 8; steps++) begin : g_scorer
    logic [ReciprocalW-1:0] reciprocal;
    logic [31:0]            penalty_term;
    logic [ScoreW-1:0]      score;
    logic [1:0]             ready_q;
    logic                   ready;

    unison_turn_terms #(.DIVIDER_STEPS(steps)) u_terms (
      .forget_i(start_i), .want_i(rst_ni && !start_i), .turn_i('0), .ready_o(ready),
      .reciprocal_o(reciprocal), .penalty_term_o(penalty_term), .*
    );

    unison_scorer u_scorer (
      .reciprocal_i(reciprocal), .penalty_term_i(penalty_term), .score_o(score), .*
    );

    always_ff @(posedge clk_i) ready_q <= ready && !start_i ? {ready_q[0], 1'b1} : '0;

    assign scored[steps]   = ready_q[1];
    assign scores_o[steps] = 64'(score);
  end

  assign scores_o[0] = 64'(keys[(LaneWorst+Sram)*KeyW+:ScoreW]);
  assign done_o      = !stale && &scored;

endmodule
