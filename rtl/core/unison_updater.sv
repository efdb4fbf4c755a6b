// What an event leaves to be done for its own session: average its gap, make its key, and hand both
// key and residence on as one change. It runs beside the placer, and holds one job at a time.
//
// Cycles from a job's acceptance to the offer of its change, at the least:
//   1  a complete or a release, and horizon's gap_start and gap_end
//   5  a new average, under horizon or the scan
//   7  a new average and its score
module unison_updater
  import unison_pkg::*;
#(
  parameter int SLOT_W        = 6,
  parameter bit SCORES        = 1'b1,  // the scan makes its own scores
  parameter int DIVIDER_STEPS = 2
) (
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic               enable_i,
  input  logic               clear_i,
  input  logic               paused_i,
  input  logic               horizon_i,
  input  logic               trim_i,
  input  logic [31:0]        gap_init_i,
  input  logic [31:0]        penalty_i,
  output logic [TurnW-1:0]   hazard_turn_o,
  input  logic [HazardW-1:0] hazard_i,

  // The event under check, and its row.
  input  logic               checking_i,
  input  job_t               job_i,
  input  job_t               accepted_i,
  input  logic [SLOT_W-1:0]  slot_i,
  input  logic [TurnW-1:0]   turn_i,
  input  logic [TokenW-1:0]  tokens_i,
  input  logic               pin_i,
  input  logic [TimeW-1:0]   stamp_i,
  input  logic               estimated_i,
  input  logic [31:0]        idle_time_i,
  input  life_t              life_i,
  input  residence_t         residence_i,
  input  logic [31:0]        gap_i,
  input  logic [TimeW-1:0]   since_i,

  input  logic               placing_i,
  input  logic [1:0]         target_i,

  output logic               busy_o,
  output logic [TickW-1:0]   now_o,
  output logic               since_write_o,  // of stamp_i, as the job is accepted
  output logic               gap_write_o,
  output logic [31:0]        gap_o,

  output logic               change_valid_o,
  output logic [SLOT_W-1:0]  change_slot_o,
  output residence_t         change_o,
  output logic [KeyW-1:0]    change_key_o,
  input  logic               change_ready_i
);

  localparam int SeenCycles = 2;
  localparam int AverageCycles = 5;

  ///////////////////
  // Taking up a job //
  ///////////////////

  logic resident, unpins, averages, reranks, samples;

  assign resident = residence_i.tier != NoTier;
  assign unpins   = accepted_i.gap_start && residence_i.pinned;

  // A session that is not resident needs no key before its next request, which makes a new one.
  assign averages = accepted_i.request || (accepted_i.rescore && resident) ||
                    (!horizon_i && (accepted_i.gap_end || unpins));
  assign reranks  = unpins || (resident && (accepted_i.complete || accepted_i.free_slot ||
                    (horizon_i && trim_i && (accepted_i.gap_start || accepted_i.gap_end))));

  // SPEAR averages gaps. Horizon averages from arrival to arrival, or from the end of a pinned one.
  assign samples       = horizon_i ? life_i.used : life_i.gap_open && !job_i.rescore;
  assign since_write_o = horizon_i ? accepted_i.request || unpins : accepted_i.gap_start;

  logic [AverageCycles:1] step_q;
  logic [1:0]             tier_q;
  logic [TokenW-1:0]      tokens_q;
  logic                   pinned_q, done_q, averaging_q, key_ready;

  always_ff @(posedge clk_i) begin
    if (checking_i) begin
      change_slot_o <= slot_i;
      hazard_turn_o <= turn_i;
      tokens_q      <= job_i.request ? tokens_i : residence_i.tokens;
      pinned_q      <= job_i.request ? pin_i : job_i.rescore && residence_i.pinned;
      done_q        <= job_i.complete || (job_i.rescore && life_i.done);
      averaging_q   <= averages;
    end
    if (checking_i) tier_q <= job_i.free_slot ? NoTier : residence_i.tier;
    else if (placing_i) tier_q <= target_i;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {busy_o, step_q} <= '0;
    end else if (!enable_i) begin
      {busy_o, step_q} <= '0;
    end else begin
      busy_o <= averages || reranks || (busy_o && !(change_valid_o && change_ready_i));
      step_q <= {step_q[AverageCycles-1:1], averages};
    end
  end

  /////////////////////////////
  // The average and the key //
  /////////////////////////////

  logic [31:0]     pool, seen;
  logic [KeyW-1:0] return_key, key;
  logic            averaged_q;

  unison_gap_average u_average (
    .clk_i,
    .cap_i    (horizon_i),
    .load_i   (checking_i),
    .sample_i (samples),
    .average_i(life_i.used ? gap_i : horizon_i ? pool : gap_init_i),
    .since_i,
    .now_i    (stamp_i),
    .seen_o   (seen),
    .average_o(gap_o)
  );

  unison_rhythm u_rhythm (
    .clk_i,
    .clear_i,
    .trim_i,
    .load_i    (checking_i),
    .job_i,
    .advances_i(accepted_i.request || accepted_i.gap_start),
    .stamp_i,
    .estimated_i,
    .idle_time_i,
    .pinned_i  (residence_i.pinned),
    .period_i  (gap_i),
    .since_i,
    .sampled_i (step_q[SeenCycles]),
    .seen_i    (seen),
    .average_i (gap_o),
    .now_o,
    .pool_o    (pool),
    .key_o     (return_key)
  );

  assign gap_write_o = step_q[AverageCycles];

  always_ff @(posedge clk_i) averaged_q <= busy_o && (averaged_q || step_q[AverageCycles-1]);

  if (SCORES) begin : g_score
    logic [ReciprocalW-1:0] reciprocal;
    logic [31:0]            penalty_term;
    logic [ScoreW-1:0]      score;
    logic [1:0]             scored_q;
    logic                   terms_ready;

    unison_turn_terms #(.DIVIDER_STEPS(DIVIDER_STEPS)) u_terms (
      .clk_i,
      .rst_ni,
      .forget_i      (clear_i || paused_i),
      .penalty_i,
      .hazard_i,
      .want_i        (busy_o && averaging_q && !horizon_i),
      .turn_i        (hazard_turn_o),
      .ready_o       (terms_ready),
      .reciprocal_o  (reciprocal),
      .penalty_term_o(penalty_term)
    );

    unison_scorer u_scorer (
      .clk_i,
      .gap_i         (gap_o),
      .reciprocal_i  (reciprocal),
      .penalty_term_i(penalty_term),
      .score_o       (score)
    );

    always_ff @(posedge clk_i) scored_q <= averaged_q && terms_ready ? {scored_q[0], 1'b1} : '0;

    assign key_ready = horizon_i ? averaged_q : scored_q[1];
    assign key       = horizon_i ? return_key : {1'b1, score};
  end else begin : g_no_score
    logic unused_inputs;
    assign unused_inputs = ^{paused_i, penalty_i, hazard_i};
    assign key_ready     = averaged_q;
    assign key           = return_key;
  end

  assign change_valid_o = busy_o && !placing_i && (key_ready || !averaging_q);
  assign change_o       = tier_q == NoTier ? '0 : residence_of(tier_q, pinned_q, tokens_q);
  assign change_key_o   = done_q ? DoneKey : key;

  logic unused_fields;
  assign unused_fields = ^life_i;

`ifdef UNISON_ASSERTIONS
  unison_assert a_one_job_at_a_time (
    .clk_i, .rst_ni, .when_i(checking_i), .holds_i(!busy_o)
  );
  unison_assert a_change_waits_for_the_placer (
    .clk_i, .rst_ni, .when_i(placing_i), .holds_i(busy_o)
  );
  unison_assert a_change_waits_for_the_average (
    .clk_i, .rst_ni, .when_i(change_valid_o), .holds_i(step_q[AverageCycles-1:1] == '0)
  );
`endif

endmodule
