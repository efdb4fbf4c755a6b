// The scheduler: events in, decisions out, with eviction and tiering over one session table. It
// knows nothing of the bus. docs/behaviour.md states what it computes.
module unison_core
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS     = 64,
  parameter int RANKER        = 0,
  parameter int HORIZON       = 1,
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
  localparam int Lanes = HORIZON != 0 ? HorizonLanes : SpearLanes;

  state_e  state;
  job_t    job;
  row_t    row;
  status_t row_status, subject, change;

  logic [SlotW-1:0]           subject_slot, change_slot, read_slot, ranker_slot, selector_slot;
  logic [SlotW-1:0]           victim, promotee;
  logic [TokenW-1:0]          tokens;
  logic [1:0]                 able, fits, take, adjust_free, adjust_unpinned;
  logic [31:0]                new_gap;
  logic [32:0]                budget;
  logic [TimeW-1:0]           stamp;
  logic [TimeW-TickShift-1:0] now;

  logic horizon, clear, waiting, reclaim, arrives, checking, checked, recalled, quiet, can_rank;
  logic dma_busy, legal_request, legal_for_row, placing;
  logic read, write, reorder, rekey, since_write, gap_write, rescore, spend;
  logic averaging, ranker_busy, ranker_ready, ranker_reads, selector_busy, selector_reads;
  logic query, search_ready, search_found, swap_gains, affords_up, up_fits, swap_fits;

  assign horizon    = HORIZON != 0 && settings_i.horizon;
  assign row_status = row.status;
  assign clear      = state == StClear;
  assign waiting    = state == StIdle;
  assign reclaim    = event_i.kind == EvReclaim;
  assign arrives    = state == StLookup && decision_ready_i;
  assign checking   = state == StCheck;
  assign checked    = checking && legal_for_row;
  assign recalled   = checking && job.commit && row_status.tier != NoTier;
  assign quiet      = !ranker_busy && !selector_busy && !averaging;
  assign can_rank   = ranker_ready && !averaging;

  unison_sequencer u_sequencer (
    .clk_i,
    .rst_ni,
    .enable_i,
    .pause_i,
    .horizon_i      (horizon),
    .max_steps_i    (settings_i.max_steps),
    .room_i         (decision_ready_i),
    .quiet_i        (quiet),
    .can_rank_i     (can_rank),
    .event_valid_i,
    .legal_request_i(legal_request),
    .reclaim_i      (reclaim),
    .job_i          (job),
    .dma_busy_i     (dma_busy),
    .legal_for_row_i(legal_for_row),
    .row_i          (row_status),
    .last_leaf_i    (&subject_slot),
    .last_slot_i    (subject_slot == SlotW'(NUM_SLOTS - 1)),
    .placing_i      (placing),
    .search_ready_i (search_ready),
    .search_found_i (search_found),
    .affords_up_i   (affords_up),
    .up_fits_i      (up_fits),
    .swap_gains_i   (swap_gains),
    .swap_fits_i    (swap_fits),
    .state_o        (state)
  );

  unison_datapath #(.NUM_SLOTS(NUM_SLOTS)) u_datapath (
    .clk_i,
    .state_i          (state),
    .horizon_i        (horizon),
    .trim_i           (settings_i.trim),
    .room_i           (decision_ready_i),
    .can_rank_i       (can_rank),
    .event_i,
    .event_taken_i    (event_taken_o),
    .legal_request_o  (legal_request),
    .job_o            (job),
    .dma_busy_o       (dma_busy),
    .stamp_o          (stamp),
    .legal_for_row_o  (legal_for_row),
    .subject_slot_o   (subject_slot),
    .subject_o        (subject),
    .query_o          (query),
    .search_ready_i   (search_ready),
    .victim_i         (victim),
    .promotee_i       (promotee),
    .read_o           (read),
    .read_slot_o      (read_slot),
    .row_i            (row_status),
    .able_i           (able),
    .fits_i           (fits),
    .lack_i           (-TokenW'(row_status.tier[1] ? hbm_free_o : sram_free_o)),
    .tokens_o         (tokens),
    .take_o           (take),
    .adjust_free_o    (adjust_free),
    .adjust_unpinned_o(adjust_unpinned),
    .spend_o          (spend),
    // A scan reads the table itself, and under horizon a requester would mask another candidate.
    .hide_requester_i (RANKER != 0 || horizon),
    .write_o          (write),
    .reorder_o        (reorder),
    .rekey_o          (rekey),
    .change_slot_o    (change_slot),
    .change_o         (change),
    .placing_o        (placing),
    .decision_valid_o,
    .decision_o
  );

  ////////////////////////
  // The table and time //
  ////////////////////////

  // The ranker and the selector borrow the read port only while a state waits for them.
  unison_table #(.NUM_SLOTS(NUM_SLOTS)) u_table (
    .clk_i,
    .status_write_i(write),
    .status_slot_i (change_slot),
    .status_i      (change),
    .own_slot_i    (subject_slot),
    .gap_write_i   (gap_write),
    .gap_i         (new_gap),
    .since_write_i (since_write),
    .since_i       (stamp),
    .read_i        (read),
    .read_slot_i   (ranker_reads ? ranker_slot : selector_reads ? selector_slot : read_slot),
    .row_o         (row)
  );

  unison_rhythm u_rhythm (
    .clk_i,
    .rst_ni,
    .clear_i      (clear),
    .horizon_i    (horizon),
    .gap_init_i   (settings_i.gap_init),
    .arrives_i    (arrives),
    .opens_gap_i  (checked && job.gap_start),
    .closes_gap_i (checked && job.gap_end),
    .recalled_i   (recalled),
    .row_i        (row),
    .stamp_i      (stamp),
    .busy_o       (averaging),
    .since_write_o(since_write),
    .gap_write_o  (gap_write),
    .rescore_o    (rescore),
    .gap_o        (new_gap),
    .now_o        (now)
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
      .clear_i          (clear),
      .capacity_i       (capacities[32*tier+:32]),
      .tokens_i         (tokens),
      .take_i           (take[tier]),
      .adjust_free_i    (adjust_free[tier]),
      .adjust_unpinned_i(adjust_unpinned[tier]),
      .able_o           (able[tier]),
      .fits_o           (fits[tier]),
      .free_o           (frees[32*tier+:32])
    );
  end

  unison_budget u_budget (
    .clk_i,
    .estimate_valid_i(waiting),
    .estimate_i      (event_i.amount),
    .start_i         (checking),
    .average_i       (row.gap),
    .bandwidth_i     (settings_i.bandwidth),
    .spend_i         (spend),
    .tokens_i        (tokens),
    .budget_o        (budget)
  );

  unison_swap_check u_swap_check (
    .clk_i,
    .up_tokens_i  (subject.tokens),
    .down_tokens_i(row_status.tokens),
    .budget_i     (budget),
    .sram_free_i  (sram_free_o),
    .hbm_free_i   (hbm_free_o),
    .affords_up_o (affords_up),
    .up_fits_o    (up_fits),
    .swap_fits_o  (swap_fits)
  );

  /////////////
  // Ranking //
  /////////////

  logic [Lanes-1:0]       found;
  logic [Lanes*SlotW-1:0] winners;
  logic                   current, hbm_worse, key_gains;

  unison_ranker #(
    .NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER), .LANES(Lanes), .DIVIDER_STEPS(DIVIDER_STEPS)
  ) u_ranker (
    .clk_i,
    .rst_ni,
    .horizon_i      (horizon),
    .sram_capacity_i(settings_i.sram_capacity),
    .penalty_i      (settings_i.penalty),
    .hazard_turn_o,
    .hazard_i,
    .read_o         (ranker_reads),
    .read_slot_o    (ranker_slot),
    .row_i          (row),
    .rescore_i      (rescore),
    .turn_i         (subject.turn),
    .gap_i          (new_gap),
    .since_i        (stamp),
    .clear_i        (clear),
    .change_i       (reorder),
    .change_ready_o (ranker_ready),
    .slot_i         (change_slot),
    .status_i       (change),
    .rekey_i        (rekey),
    .query_i        (query),
    .busy_o         (ranker_busy),
    .current_o      (current),
    .found_o        (found),
    .winners_o      (winners),
    .hbm_worse_o    (hbm_worse),
    .swap_gains_o   (key_gains)
  );

  unison_selector #(.NUM_SLOTS(NUM_SLOTS), .LANES(Lanes)) u_selector (
    .clk_i,
    .rst_ni,
    .horizon_i      (horizon),
    .sram_capacity_i(settings_i.sram_capacity),
    .hbm_capacity_i (settings_i.hbm_capacity),
    .now_i          (now),
    .current_i      (current),
    .found_i        (found),
    .winners_i      (winners),
    .hbm_worse_i    (hbm_worse),
    .swap_gains_i   (key_gains),
    .read_o         (selector_reads),
    .read_slot_o    (selector_slot),
    .row_i          (row),
    .query_i        (query),
    .for_promotee_i (job.gap_start),
    .for_slot_i     (job.reclaim),
    .able_i         (able),
    .busy_o         (selector_busy),
    .ready_o        (search_ready),
    .found_o        (search_found),
    .victim_o       (victim),
    .promotee_o     (promotee),
    .swap_gains_o   (swap_gains)
  );

  //////////////
  // Progress //
  //////////////

  logic rested, owing_q, deciding_q;

  assign rested        = waiting && quiet;
  assign event_taken_o = rested && event_valid_i && !pause_i && enable_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      owing_q    <= 1'b0;
      deciding_q <= 1'b0;
    end else begin
      owing_q    <= working_o && enable_i;
      deciding_q <= owing_q && !waiting && enable_i;
    end
  end

  assign working_o    = event_taken_o || (owing_q && !rested);
  assign event_done_o = deciding_q && waiting;
  assign idle_o       = rested && !owing_q;
  assign paused_o     = state == StPaused;

  logic unused_fields;
  assign unused_fields = ^{job, subject};

endmodule
