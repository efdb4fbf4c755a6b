// The scheduler: events in, decisions out, with SPEAR eviction and TIDE tiering over one session
// table. It knows nothing of the bus. docs/behaviour.md states what it computes.
module unison_core
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS     = 64,
  parameter int RANKER        = 0,
  parameter int DIVIDER_STEPS = 2
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               enable_i,
  input  logic               pause_i,
  input  settings_t          settings_i,
  output logic [TurnW-1:0]   hazard_turn_o,
  input  logic [HazardW-1:0] hazard_i,

  input  logic               event_valid_i,
  input  event_t             event_i,
  output logic               event_taken_o,

  output logic               decision_valid_o,
  output decision_t          decision_o,
  input  logic               decision_ready_i,

  output logic               event_done_o,   // the last event has given all its decisions
  output logic               working_o,      // on an event, or on work that one put off
  output logic               idle_o,
  output logic               paused_o,
  output logic [31:0]        sram_free_o,
  output logic [31:0]        hbm_free_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  state_e  state;
  event_t  current;
  job_t    job;
  row_t    row;
  status_t row_status, subject, change;

  logic [SlotW-1:0]  subject_slot, change_slot, row_slot_q, read_slot, ranker_slot;
  logic [SlotW-1:0]  victim, promotee, demotee;
  logic [TokenW-1:0] tokens;
  logic [1:0]        able, fits, enter, leave, pin, unpin, victim_tiers;
  logic [31:0]       new_gap;
  logic [32:0]       budget;

  logic legal_request, legal_for_row, settled, moving, affords_up, swap_fits;
  logic write, clear, rank, rekey, rank_ready, can_rank, quiet;
  logic averaging, averaged, ranker_busy, ranker_reads, read;
  logic seek_victim, victim_ready, victim_found;
  logic seek_promotee, promotee_ready, promotee_found, swap_gains;

  assign row_status = row.status;
  assign quiet      = !write && !rank && !ranker_busy && !averaging;
  assign can_rank   = !rank && !averaging;

  unison_sequencer u_sequencer (
    .clk_i,
    .rst_ni,
    .enable_i,
    .pause_i,
    .event_valid_i,
    .room_i          (decision_ready_i),
    .max_steps_i     (settings_i.max_steps),
    .job_i           (job),
    .legal_request_i (legal_request),
    .legal_for_row_i (legal_for_row),
    .dma_busy_i      (current.dma_busy),
    .row_resident_i  (row_status.tier != NoTier),
    .row_done_i      (row_status.done),
    .last_leaf_i     (&subject_slot),
    .last_slot_i     (subject_slot == SlotW'(NUM_SLOTS - 1)),
    .quiet_i         (quiet),
    .can_rank_i      (can_rank),
    .settled_i       (settled),
    .moving_i        (moving),
    .victim_ready_i  (victim_ready),
    .victim_found_i  (victim_found),
    .promotee_ready_i(promotee_ready),
    .promotee_found_i(promotee_found),
    .affords_up_i    (affords_up),
    .fits_sram_i     (fits[Sram]),
    .swap_gains_i    (swap_gains),
    .swap_fits_i     (swap_fits),
    .state_o         (state),
    .seek_victim_o   (seek_victim),
    .seek_promotee_o (seek_promotee)
  );

  unison_datapath #(.NUM_SLOTS(NUM_SLOTS)) u_datapath (
    .clk_i,
    .rst_ni,
    .state_i        (state),
    .room_i         (decision_ready_i),
    .quiet_i        (quiet),
    .can_rank_i     (can_rank),
    .event_i,
    .event_o        (current),
    .job_o          (job),
    .legal_request_o(legal_request),
    .legal_for_row_o(legal_for_row),
    .subject_slot_o (subject_slot),
    .subject_o      (subject),
    .row_slot_i     (row_slot_q),
    .row_i          (row_status),
    .able_i         (able),
    .fits_i         (fits),
    .settled_o      (settled),
    .moving_o       (moving),
    .tokens_o       (tokens),
    .enter_o        (enter),
    .leave_o        (leave),
    .pin_o          (pin),
    .unpin_o        (unpin),
    .change_slot_o  (change_slot),
    .change_o       (change),
    .write_o        (write),
    .clear_o        (clear),
    .rank_o         (rank),
    .rekey_o        (rekey),
    .rank_ready_i   (rank_ready),
    .decision_valid_o,
    .decision_o
  );

  ///////////////////////////
  // The table and the gap //
  ///////////////////////////

  // While a state waits for the ranker it reads on, so that the last read is of the answer.
  assign read = state == StFetch || state == StChoose || state == StReclaim || state == StSeek ||
                state == StTakeUp;
  assign read_slot = ranker_reads ? ranker_slot :
                     state == StFetch ? subject_slot :
                     state == StSeek ? promotee :
                     state == StTakeUp ? demotee : victim;

  always_ff @(posedge clk_i) begin
    if (read) row_slot_q <= read_slot;
  end

  unison_table #(.NUM_SLOTS(NUM_SLOTS)) u_table (
    .clk_i,
    .status_write_i(write),
    .status_slot_i (change_slot),
    .status_i      (change),
    .own_slot_i    (subject_slot),
    .gap_write_i   (averaged),
    .gap_i         (new_gap),
    .since_write_i (state == StUpdate),
    .since_i       (current.stamp),
    .read_i        (read),
    .read_slot_i   (read_slot),
    .row_o         (row)
  );

  unison_gap_average u_gap_average (
    .clk_i,
    .rst_ni,
    .start_i  (state == StRescore || (state == StLookup && decision_ready_i)),
    .sample_i (row_status.gap_open && !job.commit),
    .average_i(row_status.used ? row.gap : settings_i.gap_init),
    .since_i  (row.since),
    .now_i    (current.stamp),
    .busy_o   (averaging),
    .done_o   (averaged),
    .average_o(new_gap)
  );

  ///////////////////////////
  // Capacity and transfer //
  ///////////////////////////

  logic [63:0] capacities, frees;
  assign capacities                = {settings_i.hbm_capacity, settings_i.sram_capacity};
  assign {hbm_free_o, sram_free_o} = frees;

  for (genvar tier = 0; tier < 2; tier++) begin : g_tier
    unison_tier u_tier (
      .clk_i,
      .rst_ni,
      .clear_i   (clear),
      .capacity_i(capacities[32*tier+:32]),
      .tokens_i  (tokens),
      .enter_i   (enter[tier]),
      .leave_i   (leave[tier]),
      .pin_i     (pin[tier]),
      .unpin_i   (unpin[tier]),
      .need_i    (subject.tokens),
      .able_o    (able[tier]),
      .fits_o    (fits[tier]),
      .free_o    (frees[32*tier+:32])
    );
  end

  // In a gap, tokens enter a tier only by a descriptor.
  unison_budget u_budget (
    .clk_i,
    .start_i    (state == StCheck),
    .idle_i     (current.amount != '0 ? current.amount : row.gap),
    .bandwidth_i(settings_i.bandwidth),
    .spend_i    (enter != NoTier),
    .tokens_i   (tokens),
    .budget_o   (budget)
  );

  unison_swap_check u_swap_check (
    .clk_i,
    .up_tokens_i  (subject.tokens),
    .down_tokens_i(row_status.tokens),
    .budget_i     (budget),
    .sram_free_i  (sram_free_o),
    .hbm_free_i   (hbm_free_o),
    .affords_up_o (affords_up),
    .swap_fits_o  (swap_fits)
  );

  /////////////
  // Ranking //
  /////////////

  logic [SpearLanes-1:0]       lane_current, lane_found;
  logic [SpearLanes*SlotW-1:0] winners;
  logic                        hbm_worse, changing;

  assign changing = write || rank;

  unison_ranker #(.NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER), .DIVIDER_STEPS(DIVIDER_STEPS)) u_ranker (
    .clk_i,
    .rst_ni,
    .sram_capacity_i(settings_i.sram_capacity),
    .penalty_i      (settings_i.penalty),
    .hazard_turn_o,
    .hazard_i,
    .read_o         (ranker_reads),
    .read_slot_o    (ranker_slot),
    .row_i          (row),
    .rescore_i      (averaged),
    .turn_i         (subject.turn),
    .gap_i          (new_gap),
    .clear_i        (clear),
    .change_i       (rank),
    .change_ready_o (rank_ready),
    .slot_i         (change_slot),
    .status_i       (change),
    .rekey_i        (rekey),
    .query_i        ((seek_victim || seek_promotee) && !changing),
    .busy_o         (ranker_busy),
    .current_o      (lane_current),
    .found_o        (lane_found),
    .winners_o      (winners),
    .hbm_worse_o    (hbm_worse),
    .swap_gains_o   (swap_gains)
  );

  assign victim_tiers = job.reclaim ? InSram | InHbm : able;
  assign victim_ready = !changing && (victim_tiers & ~lane_current[1:0]) == NoTier;
  assign victim_found = lane_found[1:0] != NoTier;
  assign victim = victim_tiers[Hbm] && (hbm_worse || !victim_tiers[Sram]) ?
      winners[LaneHbmWorst*SlotW+:SlotW] : demotee;

  assign promotee_ready = !changing && &lane_current;
  assign promotee_found = lane_found[LanePromotee];
  assign promotee       = winners[LanePromotee*SlotW+:SlotW];
  assign demotee        = winners[LaneSramWorst*SlotW+:SlotW];

  //////////////
  // Progress //
  //////////////

  logic rested, owing_q, deciding_q;

  assign rested        = state == StIdle && quiet;
  assign event_taken_o = rested && event_valid_i && !pause_i && enable_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      owing_q    <= 1'b0;
      deciding_q <= 1'b0;
    end else begin
      owing_q    <= working_o && enable_i;
      deciding_q <= owing_q && state != StIdle && enable_i;
    end
  end

  assign working_o    = event_taken_o || (owing_q && !rested);
  assign event_done_o = deciding_q && state == StIdle;
  assign idle_o       = rested && !owing_q;
  assign paused_o     = state == StPaused;

  logic unused_fields;
  assign unused_fields = ^{current, subject, settings_i.horizon};

endmodule
