// The scheduler: events in, decisions out. It knows nothing of the bus, and this file only joins
// its stages. docs/behaviour.md states what they compute, docs/architecture.md how they overlap.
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

  output logic               in_hand_o,      // it is not waiting for an event
  output logic               event_done_o,   // the last event has given all its decisions
  output logic               working_o,      // on an event, or on work that one put off
  output logic               idle_o,
  output logic               paused_o,
  output logic [31:0]        sram_free_o,
  output logic [31:0]        hbm_free_o
);

  // A tree has at least three levels, so that a pass never reads a node that the last is writing.
  localparam int SlotW = NUM_SLOTS < 8 ? 3 : $clog2(NUM_SLOTS);
  localparam int Lanes = HORIZON != 0 ? HorizonLanes : SpearLanes;

  logic horizon, trim;
  assign horizon = HORIZON != 0 && settings_i.horizon;
  assign trim    = settings_i.trim;

  // The event in hand.
  job_t              job, accepted;
  logic [SlotW-1:0]  slot;
  logic [TokenW-1:0] tokens;
  logic [TimeW-1:0]  stamp;
  logic [31:0]       idle_time;
  logic              pin, dma_busy, estimated, idle_time_known, reserve, next_reclaims;
  logic              waiting, clearing, checking, reclaiming;

  // The table.
  life_t               life, new_life;
  residence_t          residence;
  logic [31:0]         gap, new_gap;
  logic [TimeW-1:0]    since;
  logic [SlotW-1:0]    intake_slot, scanned_slot, weighed_slot;
  logic [2*TokenW-1:0] victim_tokens;
  logic [TokenW-1:0]   promotee_tokens;
  logic                lends_table, scans, life_write, since_write, gap_write;

  // The placer, TIDE and the updater, and the change and the decision that each may offer.
  residence_t       placer_change, tider_change, updater_change, change;
  decision_t        intake_decision, placer_decision, tider_decision;
  logic [SlotW-1:0] placer_slot, tider_slot, updater_slot, change_slot;
  logic [KeyW-1:0]  updater_key, change_key;
  logic [TurnW-1:0] updater_turn;
  logic [TickW-1:0] now;
  logic [1:0]       able, fits, target, frees_victim, fills, enters, leaves;
  logic             placing, placed, placer_asks, placer_changes, placer_reorders, placer_decides;
  logic             tiering, tiering_starts, tiered, tider_asks, tider_changes, tider_decides;
  logic             updating, updater_changes, intake_decides;
  logic             change_ready, change_fresh, change_wipes, change_pending, change_keyed;
  logic             change_fits_sram;

  // The ranking.
  logic [Lanes-1:0]       stale, found;
  logic [Lanes*SlotW-1:0] leaders;
  logic [Lanes*KeyW-1:0]  leader_keys;
  logic [2*SlotW-1:0]     victims;
  logic [SlotW-1:0]       sram_victim, hbm_victim, promotee;
  logic [1:0]             victims_ready, requester_leads;
  logic [32:0]            budget;
  logic                   query, ranker_ready, ranker_busy, catching_up, key_welcome;
  logic                   victim_found, hbm_worse, sram_victim_done, requester_is_promotee;
  logic                   promotee_ready, promotee_found, gain_ready, gains, budget_ready;
  logic                   foreseen, barren, hopeless, judged, steps, promotes, evicts;

  //////////////
  // Progress //
  //////////////

  logic written, looked_ahead, drained, quiet, owing_q, deciding_q;

  // Under SPEAR the tree's leaders tell TIDE's next step before the gap starts, whatever its time.
  assign looked_ahead = foreseen || horizon || RANKER != 0;
  assign written      = !updating && !change_fresh;
  assign drained      = written && !change_pending && !ranker_busy;
  assign quiet        = drained && !owing_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      owing_q    <= 1'b0;
      deciding_q <= 1'b0;
    end else begin
      owing_q    <= working_o && enable_i;
      deciding_q <= owing_q && !waiting && enable_i;
    end
  end

  assign working_o    = event_taken_o || (owing_q && !(waiting && drained && looked_ahead));
  assign in_hand_o    = !waiting;
  assign event_done_o = deciding_q && waiting;
  assign idle_o       = waiting && quiet;

  assign decision_valid_o = intake_decides || placer_decides || tider_decides;
  assign decision_o       = placing ? placer_decision : tiering ? tider_decision : intake_decision;
  assign hazard_turn_o    = RANKER == 0 ? updater_turn : life.turn;

  ////////////
  // Stages //
  ////////////

  unison_intake #(.NUM_SLOTS(NUM_SLOTS), .SLOT_W(SlotW)) u_intake (
    .clk_i,
    .rst_ni,
    .enable_i,
    .pause_i,
    .horizon_i        (horizon),
    .written_i        (written),
    .updates_i        (horizon && updater_changes && key_welcome && change_ready),
    .updated_slot_i   (updater_slot),
    .foreseen_i       (looked_ahead),
    .quiet_i          (quiet),
    .event_valid_i,
    .event_i,
    .event_taken_o,
    .reserve_o        (reserve),
    .next_reclaims_o  (next_reclaims),
    .waiting_o        (waiting),
    .clearing_o       (clearing),
    .paused_o,
    .checking_o       (checking),
    .job_o            (job),
    .slot_o           (slot),
    .tokens_o         (tokens),
    .pin_o            (pin),
    .dma_busy_o       (dma_busy),
    .stamp_o          (stamp),
    .estimated_o      (estimated),
    .read_slot_o      (intake_slot),
    .lends_table_o    (lends_table),
    .life_i           (life),
    .residence_i      (residence),
    .gap_i            (gap),
    .gap_write_i      (gap_write),
    .life_write_o     (life_write),
    .life_o           (new_life),
    .idle_time_o      (idle_time),
    .idle_time_known_o(idle_time_known),
    .accepted_o       (accepted),
    .tiering_starts_i (tiering_starts),
    .finished_i       (placed || tiered),
    .reclaiming_o     (reclaiming),
    .victim_ready_i   (&victims_ready),
    .victim_found_i   (victim_found),
    .victim_i         (hbm_worse ? hbm_victim : sram_victim),
    .decision_valid_o (intake_decides),
    .decision_o       (intake_decision),
    .decision_ready_i
  );

  unison_placer #(.SLOT_W(SlotW)) u_placer (
    .clk_i,
    .rst_ni,
    .enable_i,
    .horizon_i              (horizon),
    .trim_i                 (trim),
    .sram_capacity_i        (settings_i.sram_capacity),
    .start_i                (accepted.request),
    .was_i                  (residence.tier),
    .held_i                 (residence.tokens),
    .slot_i                 (slot),
    .tokens_i               (tokens),
    .busy_o                 (placing),
    .placed_o               (placed),
    .target_o               (target),
    .able_i                 (able),
    .fits_i                 (fits),
    .free_i                 ({hbm_free_o[TokenW-1:0], sram_free_o[TokenW-1:0]}),
    .frees_victim_o         (frees_victim),
    .fills_o                (fills),
    .query_o                (placer_asks),
    .victims_ready_i        (victims_ready),
    .hbm_worse_i            (hbm_worse),
    .victims_i              (victims),
    .victim_tokens_i        (victim_tokens),
    .requester_leads_i      (requester_leads),
    .requester_is_promotee_i(requester_is_promotee),
    .change_valid_o         (placer_changes),
    .change_reorders_o      (placer_reorders),
    .change_slot_o          (placer_slot),
    .change_o               (placer_change),
    .change_ready_i         (change_ready),
    .decision_valid_o       (placer_decides),
    .decision_o             (placer_decision),
    .decision_ready_i
  );

  unison_tider #(.SLOT_W(SlotW)) u_tider (
    .clk_i,
    .rst_ni,
    .enable_i,
    .max_steps_i     (settings_i.max_steps),
    .gap_starts_i    (accepted.gap_start),
    .dma_busy_i      (dma_busy),
    .horizon_i       (horizon),
    .unpins_i        (residence.pinned),
    .updating_i      (updating),
    .starts_o        (tiering_starts),
    .busy_o          (tiering),
    .finished_o      (tiered),
    .query_o         (tider_asks),
    .barren_i        (barren),
    .hopeless_i      (hopeless),
    .judged_i        (judged),
    .steps_i         (steps),
    .promotes_i      (promotes),
    .evicts_i        (evicts),
    .up_i            (promotee),
    .up_tokens_i     (promotee_tokens),
    .down_i          (sram_victim),
    .down_tokens_i   (victim_tokens[TokenW-1:0]),
    .enters_o        (enters),
    .leaves_o        (leaves),
    .change_valid_o  (tider_changes),
    .change_slot_o   (tider_slot),
    .change_o        (tider_change),
    .change_ready_i  (change_ready),
    .decision_valid_o(tider_decides),
    .decision_o      (tider_decision),
    .decision_ready_i
  );

  // A new key waits for stale lanes, since it would keep them stale for the length of its own pass.
  assign key_welcome = !catching_up && !change_fresh;

  unison_updater #(.SLOT_W(SlotW), .SCORES(RANKER == 0), .DIVIDER_STEPS(DIVIDER_STEPS)) u_updater (
    .clk_i,
    .rst_ni,
    .enable_i,
    .clear_i       (clearing),
    .paused_i      (paused_o),
    .horizon_i     (horizon),
    .trim_i        (trim),
    .gap_init_i    (settings_i.gap_init),
    .penalty_i     (settings_i.penalty),
    .hazard_turn_o (updater_turn),
    .hazard_i,
    .checking_i    (checking),
    .job_i         (job),
    .accepted_i    (accepted),
    .slot_i        (slot),
    .turn_i        (new_life.turn),
    .tokens_i      (tokens),
    .pin_i         (pin),
    .stamp_i       (stamp),
    .estimated_i   (estimated),
    .idle_time_i   (idle_time),
    .life_i        (life),
    .residence_i   (residence),
    .gap_i         (gap),
    .since_i       (since),
    .placing_i     (placing),
    .target_i      (target),
    .busy_o        (updating),
    .now_o         (now),
    .since_write_o (since_write),
    .gap_write_o   (gap_write),
    .gap_o         (new_gap),
    .change_valid_o(updater_changes),
    .change_slot_o (updater_slot),
    .change_o      (updater_change),
    .change_key_o  (updater_key),
    .change_ready_i(change_ready && key_welcome)
  );

  unison_change_register #(.SLOT_W(SlotW)) u_change (
    .clk_i,
    .rst_ni,
    .sram_capacity_i  (settings_i.sram_capacity),
    .ready_o          (change_ready),
    .clearing_i       (clearing),
    .cleared_slot_i   (slot),
    .placing_i        (placing),
    .placer_valid_i   (placer_changes),
    .placer_reorders_i(placer_reorders),
    .placer_slot_i    (placer_slot),
    .placer_i         (placer_change),
    .updating_i       (updating),
    .updater_valid_i  (updater_changes && key_welcome),
    .updater_slot_i   (updater_slot),
    .updater_i        (updater_change),
    .updater_key_i    (updater_key),
    .tiering_i        (tiering),
    .tider_valid_i    (tider_changes),
    .tider_slot_i     (tider_slot),
    .tider_i          (tider_change),
    .fresh_o          (change_fresh),
    .wipes_o          (change_wipes),
    .pending_o        (change_pending),
    .ranker_ready_i   (ranker_ready),
    .slot_o           (change_slot),
    .residence_o      (change),
    .fits_sram_o      (change_fits_sram),
    .keyed_o          (change_keyed),
    .key_o            (change_key)
  );

  assign query = placer_asks || tider_asks || reclaiming;

  unison_ranker #(.NUM_SLOTS(NUM_SLOTS), .SLOT_W(SlotW), .RANKER(RANKER), .LANES(Lanes)) u_ranker (
    .clk_i,
    .rst_ni,
    .horizon_i      (horizon),
    .trim_i         (trim),
    .wipe_i         (change_wipes),
    .fresh_i        (change_fresh),
    .pending_i      (change_pending),
    .ready_o        (ranker_ready),
    .slot_i         (change_slot),
    .residence_i    (change),
    .fits_sram_i    (change_fits_sram),
    .keyed_i        (change_keyed),
    .key_i          (change_key),
    .busy_o         (ranker_busy),
    .catching_up_o  (catching_up),
    .stale_o        (stale),
    .found_o        (found),
    .leaders_o      (leaders),
    .leader_keys_o  (leader_keys),
    .query_i        (query),
    .sram_capacity_i(settings_i.sram_capacity),
    .penalty_i      (settings_i.penalty),
    .hazard_i,
    .reads_o        (scans),
    .read_slot_o    (scanned_slot),
    .row_done_i     (life.done),
    .row_residence_i(residence),
    .row_gap_i      (gap)
  );

  assign {hbm_victim, sram_victim} = victims;

  unison_selector #(.NUM_SLOTS(NUM_SLOTS), .SLOT_W(SlotW), .LANES(Lanes)) u_selector (
    .clk_i,
    .horizon_i         (horizon),
    .trim_i            (trim),
    .sram_capacity_i   (settings_i.sram_capacity),
    .hbm_capacity_i    (settings_i.hbm_capacity),
    .waiting_i         (waiting),
    .timeless_i        (next_reclaims),
    .next_tick_i       (event_i.stamp[TimeW-1:TickShift]),
    .now_i             (now),
    .change_i          (change_fresh),
    .stale_i           (stale),
    .found_i           (found),
    .leaders_i         (leaders),
    .keys_i            (leader_keys),
    .query_i           (query),
    .for_promotee_i    (tiering),
    .for_slot_i        (reclaiming),
    .able_i            (able),
    .read_slot_o       (weighed_slot),
    .row_done_i        (life.done),
    .row_tokens_i      (residence.tokens),
    .row_period_i      (gap),
    .row_since_i       (since),
    .victims_ready_o   (victims_ready),
    .victim_found_o    (victim_found),
    .hbm_worse_o       (hbm_worse),
    .victims_o         (victims),
    .sram_victim_done_o(sram_victim_done),
    .promotee_ready_o  (promotee_ready),
    .promotee_found_o  (promotee_found),
    .promotee_o        (promotee),
    .gain_ready_o      (gain_ready),
    .gains_o           (gains),
    .slot_i            (slot),
    .leads_o           (requester_leads),
    .is_promotee_o     (requester_is_promotee)
  );

  unison_swap_check u_swap_check (
    .clk_i,
    .up_ready_i    (promotee_ready),
    .up_found_i    (promotee_found),
    .up_tokens_i   (promotee_tokens),
    .gain_ready_i  (gain_ready),
    .gains_i       (gains),
    .down_ready_i  (victims_ready[0]),
    .down_done_i   (sram_victim_done),
    .down_tokens_i (victim_tokens[TokenW-1:0]),
    .sram_free_i   (sram_free_o),
    .hbm_free_i    (hbm_free_o),
    .budget_ready_i(budget_ready),
    .budget_i      (budget),
    .foreseen_o    (foreseen),
    .barren_o      (barren),
    .hopeless_o    (hopeless),
    .judged_o      (judged),
    .steps_o       (steps),
    .promotes_o    (promotes),
    .evicts_o      (evicts)
  );

  ///////////
  // State //
  ///////////

  logic [SlotW-1:0] read_slot;

  assign read_slot = scans ? scanned_slot : horizon && lends_table ? weighed_slot : intake_slot;

  unison_table #(.NUM_SLOTS(NUM_SLOTS), .SLOT_W(SlotW)) u_table (
    .clk_i,
    .own_slot_i       (slot),
    .life_write_i     (life_write),
    .life_i           (new_life),
    .since_write_i    (since_write),
    .since_i          (stamp),
    .gap_write_i      (gap_write),
    .gap_slot_i       (updater_slot),
    .gap_i            (new_gap),
    .residence_write_i(change_fresh),
    .residence_slot_i (change_slot),
    .residence_i      (change),
    .read_slot_i      (read_slot),
    .life_o           (life),
    .residence_o      (residence),
    .gap_o            (gap),
    .since_o          (since),
    .watched_slots_i  ({promotee, victims}),
    .watched_tokens_o ({promotee_tokens, victim_tokens})
  );

  unison_room u_room (
    .clk_i,
    .rst_ni,
    .clear_i         (clearing),
    .capacities_i    ({settings_i.hbm_capacity, settings_i.sram_capacity}),
    .waiting_i       (waiting),
    .reserve_i       (reserve),
    .requested_i     (event_i.amount[TokenW-1:0]),
    .checking_i      (checking),
    .job_i           (job),
    .decision_ready_i,
    .residence_i     (residence),
    .frees_victim_i  (frees_victim),
    .victim_tokens_i (victim_tokens),
    .fills_i         (fills),
    .placed_i        (placed),
    .target_i        (target),
    .pin_i           (pin),
    .enters_i        (enters),
    .leaves_i        (leaves),
    .decided_tokens_i(decision_o.tokens),
    .able_o          (able),
    .fits_o          (fits),
    .free_o          ({hbm_free_o, sram_free_o})
  );

  unison_budget u_budget (
    .clk_i,
    .known_i    (idle_time_known),
    .hold_i     (lends_table),
    .idle_time_i(idle_time),
    .bandwidth_i(settings_i.bandwidth),
    .spend_i    (enters != '0),
    .tokens_i   (tider_decision.tokens),
    .ready_o    (budget_ready),
    .budget_o   (budget)
  );

endmodule
