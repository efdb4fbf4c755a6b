// What each state of the sequencer does: it holds the event and the subject's row, and makes the
// decisions and the changes to rows and tiers.
module unison_datapath
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic                         clk_i,
  input  state_e                       state_i,
  input  logic                         horizon_i,
  input  logic                         trim_i,
  input  logic                         room_i,
  input  logic                         can_rank_i,

  input  event_t                       event_i,
  input  logic                         event_taken_i,
  output logic                         legal_request_o,
  output job_t                         job_o,
  output logic                         dma_busy_o,
  output logic [TimeW-1:0]             stamp_o,
  output logic                         legal_for_row_o,
  output logic [$clog2(NUM_SLOTS)-1:0] subject_slot_o,
  output status_t                      subject_o,

  output logic                         query_o,
  input  logic                         search_ready_i,
  input  logic [$clog2(NUM_SLOTS)-1:0] victim_i,
  input  logic [$clog2(NUM_SLOTS)-1:0] promotee_i,
  output logic                         read_o,
  output logic [$clog2(NUM_SLOTS)-1:0] read_slot_o,
  input  status_t                      row_i,

  input  logic [1:0]                   able_i,
  input  logic [1:0]                   fits_i,
  input  logic [TokenW-1:0]            lack_i,   // in the tier of row_i
  output logic [TokenW-1:0]            tokens_o,
  output logic [1:0]                   take_o,
  output logic [1:0]                   adjust_free_o,
  output logic [1:0]                   adjust_unpinned_o,
  output logic                         spend_o,

  // A row's new status, for the table and, with reorder_o, for the ranker.
  input  logic                         hide_requester_i,
  output logic                         write_o,
  output logic                         reorder_o,
  output logic                         rekey_o,
  output logic [$clog2(NUM_SLOTS)-1:0] change_slot_o,
  output status_t                      change_o,

  output logic                         placing_o,
  output logic                         decision_valid_o,
  output decision_t                    decision_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  job_t              job_q;
  status_t           subject_q;
  logic [SlotW-1:0]  subject_slot_q, row_slot_q, next_slot;
  logic [TokenW-1:0] held_q, requested;
  logic [15:0]       event_slot_q;
  logic              in_range, in_range_q, rekey_q;

  ///////////////
  // The event //
  ///////////////

  assign next_slot = SlotW'(event_i.slot);
  assign requested = TokenW'(event_i.amount);
  assign in_range  = event_i.slot < 16'(NUM_SLOTS);

  always_ff @(posedge clk_i) begin
    if (state_i == StIdle) begin
      job_q <= {event_i.kind == EvRequest, event_i.kind == EvGapStart, event_i.kind == EvGapEnd,
                event_i.kind == EvComplete, event_i.kind == EvRelease, event_i.kind == EvReclaim,
                1'b0};
      event_slot_q <= event_i.slot;
      in_range_q   <= in_range;
      dma_busy_o   <= event_i.dma_busy;
      stamp_o      <= event_i.stamp;
    end else if (state_i == StPaused) begin
      job_q <= 7'd1;  // commit
    end
  end

  assign legal_request_o = event_i.kind == EvRequest && in_range && requested != '0;
  assign legal_for_row_o = job_q.commit || (in_range_q && row_i.used && (
      (job_q.gap_start && !row_i.done && !row_i.gap_open) || (job_q.gap_end && row_i.gap_open) ||
      job_q.complete || job_q.free_slot));

  ///////////////////////////
  // Making room: StChoose //
  ///////////////////////////

  logic [1:0] was, target;
  logic       settled, moving, has_victim_q, is_requester_q, displaces, silent, trims, evicts;

  // A request stays in HBM if it can, and otherwise prefers SRAM.
  assign was       = subject_q.tier;
  assign target    = fits_i[Sram] && !(was[Hbm] && fits_i[Hbm]) ? InSram : fits_i & InHbm;
  assign settled   = fits_i != NoTier || able_i == NoTier;
  assign moving    = was != NoTier && was != target;
  assign placing_o = settled && !moving;
  assign displaces = state_i == StChoose && !settled && has_victim_q;
  assign silent    = displaces && is_requester_q;
  assign trims     = trim_i && displaces && !silent && row_i.tokens > lack_i;
  assign evicts    = silent || ((state_i == StEvict || displaces) && room_i);

  // StLookup reads the first victim in case it is needed. That is a guess only when the requester
  // is pinned, since its own tokens may make a tier able, or when it is to be hidden.
  always_ff @(posedge clk_i) begin
    if (state_i == StLookup) has_victim_q <= search_ready_i && !row_i.pinned && !reorder_o;
    else has_victim_q <= has_victim_q ? !evicts : search_ready_i;

    if (read_o) begin
      row_slot_q     <= read_slot_o;
      is_requester_q <= victim_i == subject_slot_q;
    end
  end

  assign query_o = state_i == StReclaim || state_i == StSeek ||
                   (state_i == StChoose && !settled && !has_victim_q);

  // A state that waits for a search reads on, so that its last read is of the answer.
  assign read_o = state_i == StIdle || state_i == StRecall || state_i == StReclaim ||
                  state_i == StSeek || state_i == StTakeUp || (state_i == StLookup && room_i) ||
                  (state_i == StChoose && !has_victim_q);
  assign read_slot_o = state_i == StIdle ? next_slot :
                       state_i == StRecall ? subject_slot_q :
                       state_i == StSeek ? promotee_i : victim_i;

  /////////////////
  // The subject //
  /////////////////

  always_ff @(posedge clk_i) begin
    case (state_i)
      StOff, StPaused: subject_slot_q <= '0;
      StClear, StNext: subject_slot_q <= subject_slot_q + 1'b1;

      StIdle: begin
        subject_slot_q <= next_slot;
        subject_q      <= {3'b100, event_i.turn, NoTier, event_i.pin, requested};
        rekey_q        <= 1'b1;
      end

      StLookup: begin
        subject_q.tier <= row_i.tier;
        held_q         <= row_i.tokens;
      end

      // Once its move is out, the subject is in its new tier and only the place is left to emit.
      StChoose: if (settled && room_i) subject_q.tier <= target;

      StCheck: begin
        subject_q          <= row_i;
        subject_q.done     <= row_i.done || job_q.complete;
        subject_q.gap_open <= job_q.gap_start || (job_q.commit && row_i.gap_open);
        subject_q.pinned   <= row_i.pinned && (job_q.gap_end || job_q.commit);
        rekey_q            <= horizon_i ? !job_q.gap_end : !job_q.gap_start;
      end

      StTakeUp: begin
        subject_slot_q <= row_slot_q;
        subject_q      <= row_i;
        subject_q.tier <= InSram;
        rekey_q        <= 1'b0;
      end

      default: ;
    endcase
  end

  assign job_o          = job_q;
  assign subject_slot_o = subject_slot_q;
  assign subject_o      = subject_q;

  /////////////////////
  // Changes to rows //
  /////////////////////

  logic       on_row, looks_up, checks, swaps_out, rises, ranks;
  logic [1:0] new_tier;
  status_t    source;

  assign looks_up  = state_i == StLookup && room_i;
  assign checks    = state_i == StCheck && legal_for_row_o;
  assign swaps_out = state_i == StSwapOut && room_i;
  assign rises     = (state_i == StPromote || state_i == StSwapIn) && room_i;
  assign ranks     = state_i == StRank && can_rank_i;

  // These states work on the row just read, and the others on the subject.
  assign on_row = state_i == StLookup || state_i == StChoose || state_i == StCheck ||
                  state_i == StEvict || state_i == StSwapOut;
  assign source = on_row ? row_i : subject_q;

  assign new_tier = state_i == StSwapOut ? InHbm :
                    state_i == StCheck || state_i == StRank || trims ? source.tier : NoTier;

  assign change_slot_o = on_row ? row_slot_q : subject_slot_q;
  assign change_o = state_i == StClear || job_q.free_slot || job_q.reclaim ? '0 :
      {source.used, source.done, source.gap_open || state_i == StCheck, source.turn, new_tier,
       new_tier == NoTier ? 25'b0 : {source.pinned, source.tokens - (trims ? lack_i : '0)}};

  // Unless it must be hidden at once, a requester stays in the ranking until it is written back.
  // Should it come up as the victim before then, it is taken out without a decision.
  assign reorder_o = ranks || evicts || swaps_out ||
                     (looks_up && hide_requester_i && row_i.tier != NoTier && !row_i.pinned);
  assign write_o   = reorder_o || (checks && job_q.gap_start) || state_i == StClear;
  assign rekey_o   = state_i == StRank && rekey_q;

  //////////////////////
  // Changes to tiers //
  //////////////////////

  logic       reserves, refunds;
  logic [1:0] unpins, leaves;

  assign reserves = event_taken_i && legal_request_o;
  assign refunds  = ranks && job_q.request;
  assign leaves   = looks_up || (evicts && !silent) ? row_i.tier : NoTier;
  assign unpins   = row_i.pinned && (looks_up || (checks && !job_q.gap_end && !job_q.commit)) ?
                    row_i.tier : NoTier;

  assign tokens_o      = state_i == StIdle ? requested : trims ? lack_i : source.tokens;
  assign take_o        = {state_i == StIdle || state_i == StSwapOut,
                          state_i == StIdle || state_i == StPromote || state_i == StSwapIn};
  assign spend_o       = swaps_out || rises;
  assign adjust_free_o = {2{reserves || spend_o}} | leaves | ({2{refunds}} & ~subject_q.tier);
  assign adjust_unpinned_o =
      {2{reserves}} | unpins | ({2{refunds}} & ~(subject_q.pinned ? subject_q.tier : NoTier));

  ///////////////
  // Decisions //
  ///////////////

  logic [3:0]        kind, lookup_kind, choice_kind;
  logic [15:0]       slot;
  logic [TokenW-1:0] tokens;
  logic              concludes;

  assign concludes = state_i == StChoose && settled;

  assign lookup_kind = row_i.tier == InSram ? DecHitSram :
                       row_i.tier == InHbm ? DecHitHbm : DecMiss;
  assign choice_kind = target == InSram ? (moving ? DecPromote : DecPlaceSram) :
                       target == InHbm ? (moving ? DecDemote : DecPlaceHbm) :
                       (moving ? DecEvict : DecBypass);

  assign kind = concludes ? choice_kind :
                state_i == StLookup ? lookup_kind :
                state_i == StError ? DecError :
                state_i == StPromote ? DecPromote :
                state_i == StSwapOut ? DecSwapOut :
                state_i == StSwapIn ? DecSwapIn : trims ? DecTrim : DecEvict;

  assign slot = state_i == StError ? (job_q.reclaim ? '0 : event_slot_q) :
                16'(concludes ? subject_slot_q : change_slot_o);

  // A request moves only when it has outgrown its tier, so min(held, tokens) is always held.
  assign tokens = state_i == StError ? '0 :
                  concludes ? (moving ? held_q : subject_q.tokens) :
                  trims ? lack_i : source.tokens;

  assign decision_o = {kind, slot, tokens};
  assign decision_valid_o = concludes || (displaces && !silent) || state_i == StLookup ||
      state_i == StError || state_i == StEvict || state_i == StPromote || state_i == StSwapOut ||
      state_i == StSwapIn;

endmodule
