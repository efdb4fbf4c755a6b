// What each state of the sequencer does: it holds the event and the subject's row, and makes the
// decisions and the changes to rows and tiers.
module unison_datapath
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic                         clk_i,
  input  logic                         rst_ni,
  input  state_e                       state_i,
  input  logic                         room_i,
  input  logic                         quiet_i,
  input  logic                         can_rank_i,

  input  event_t                       event_i,
  output event_t                       event_o,
  output job_t                         job_o,
  output logic                         legal_request_o,
  output logic                         legal_for_row_o,

  output logic [$clog2(NUM_SLOTS)-1:0] subject_slot_o,
  output status_t                      subject_o,

  // The row last read from the table.
  input  logic [$clog2(NUM_SLOTS)-1:0] row_slot_i,
  input  status_t                      row_i,

  input  logic [1:0]                   able_i,
  input  logic [1:0]                   fits_i,
  output logic                         settled_o,
  output logic                         moving_o,
  output logic [TokenW-1:0]            tokens_o,
  output logic [1:0]                   enter_o,
  output logic [1:0]                   leave_o,
  output logic [1:0]                   pin_o,
  output logic [1:0]                   unpin_o,

  // A row's new status: the table takes it at once, the ranker when it is ready.
  output logic [$clog2(NUM_SLOTS)-1:0] change_slot_o,
  output status_t                      change_o,
  output logic                         write_o,
  output logic                         clear_o,
  output logic                         rank_o,
  output logic                         rekey_o,
  input  logic                         rank_ready_i,

  output logic                         decision_valid_o,
  output decision_t                    decision_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  event_t            event_q;
  job_t              job_q;
  status_t           subject_q;
  logic [SlotW-1:0]  subject_slot_q;
  logic [TokenW-1:0] held_q, requested;
  logic [31:0]       amount;
  logic [15:0]       next_slot;
  logic              in_range, in_range_q;

  ///////////////
  // The event //
  ///////////////

  always_ff @(posedge clk_i) begin
    if (state_i == StIdle) begin
      event_q <= event_i;
      job_q   <= {event_i.kind == EvRequest, event_i.kind == EvGapStart, event_i.kind == EvGapEnd,
                  event_i.kind == EvComplete, event_i.kind == EvRelease, event_i.kind == EvReclaim,
                  1'b0};
    end else if (state_i == StPaused) begin
      job_q <= 7'b1;
    end
    in_range_q <= in_range;
  end

  assign amount    = event_q.amount;
  assign requested = amount[TokenW-1:0];
  assign next_slot = event_i.slot;
  assign in_range  = event_q.slot < 16'(NUM_SLOTS);

  assign legal_request_o = job_q.request && in_range && requested != '0;
  assign legal_for_row_o = job_q.commit || (in_range_q && row_i.used && (
      (job_q.gap_start && !row_i.done && !row_i.gap_open) || (job_q.gap_end && row_i.gap_open) ||
      job_q.complete || job_q.free_slot));

  /////////////////
  // The subject //
  /////////////////

  // A request stays in HBM if it can, and otherwise prefers SRAM.
  logic [1:0] was, target;
  assign was       = subject_q.tier;
  assign target    = fits_i[Sram] && !(was[Hbm] && fits_i[Hbm]) ? InSram : fits_i & InHbm;
  assign settled_o = fits_i != NoTier || able_i == NoTier;
  assign moving_o  = was != NoTier && was != target;

  always_ff @(posedge clk_i) begin
    case (state_i)
      StOff, StPaused: subject_slot_q <= '0;
      StClear:         subject_slot_q <= subject_slot_q + 1'b1;
      StNext:          subject_slot_q <= subject_slot_q + SlotW'(quiet_i);
      StIdle:          subject_slot_q <= next_slot[SlotW-1:0];

      StLookup: begin
        subject_q <= {3'b100, event_q.turn, row_i.tier, event_q.pin, requested};
        held_q    <= row_i.tokens;
      end

      // Once the move is out, the subject is in its new tier and only the place is left to emit.
      StChoose: if (settled_o && room_i) subject_q.tier <= target;

      StCheck: begin
        subject_q          <= row_i;
        subject_q.done     <= row_i.done || job_q.complete;
        subject_q.gap_open <= job_q.gap_start || (job_q.commit && row_i.gap_open);
        subject_q.pinned   <= row_i.pinned && (job_q.gap_end || job_q.commit);
      end

      StTakeUp: begin
        subject_slot_q <= row_slot_i;
        subject_q      <= row_i;
      end

      default: ;
    endcase
  end

  assign event_o        = event_q;
  assign job_o          = job_q;
  assign subject_slot_o = subject_slot_q;
  assign subject_o      = subject_q;

  ////////////////////////////////
  // Changes to rows and tiers  //
  ////////////////////////////////

  logic    on_row, looks_up, evicts, updates, ranks, swaps_out, rises, forgets;
  logic    reorders;
  status_t source, changed;

  assign looks_up  = state_i == StLookup && room_i;
  assign evicts    = state_i == StEvict && room_i;
  assign swaps_out = state_i == StSwapOut && room_i;
  assign rises     = (state_i == StPromote || state_i == StSwapIn) && room_i;
  assign updates   = state_i == StUpdate;
  assign ranks     = state_i == StRank && can_rank_i;

  assign on_row   = state_i == StLookup || state_i == StEvict || state_i == StSwapOut;
  assign source   = on_row ? row_i : subject_q;
  assign tokens_o = source.tokens;

  logic [1:0] leaving, placed, new_tier;
  assign leaving = looks_up || evicts || swaps_out ? row_i.tier : NoTier;
  assign placed  = ranks && job_q.request ? subject_q.tier : NoTier;
  assign leave_o = leaving | (rises ? InHbm : NoTier);
  assign enter_o = placed | {swaps_out, rises};
  assign pin_o   = subject_q.pinned ? placed : NoTier;
  assign unpin_o = row_i.pinned && (looks_up || evicts || updates) ? row_i.tier : NoTier;

  assign new_tier = state_i == StSwapOut ? InHbm :
                    state_i == StPromote || state_i == StSwapIn ? InSram :
                    on_row ? NoTier : source.tier;
  assign forgets  = state_i == StClear || job_q.free_slot || job_q.reclaim;
  assign changed  = forgets ? '0 : {source.used, source.done, source.gap_open, source.turn, new_tier,
                                    new_tier == NoTier ? 25'b0 : {source.pinned, source.tokens}};

  // The ranker hears only of changes that can alter an order: most gap starts and misses do not.
  assign reorders = ranks || evicts || swaps_out || rises ||
      (looks_up && row_i.tier != NoTier && !row_i.pinned) ||
      (updates && (row_i.pinned || job_q.complete));

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      write_o <= 1'b0;
      clear_o <= 1'b0;
      rank_o  <= 1'b0;
    end else begin
      write_o <= reorders || updates || state_i == StClear;
      clear_o <= state_i == StClear;
      rank_o  <= reorders || (rank_o && !rank_ready_i);
    end
  end

  // No state makes a change while the ranker is still to take the one before.
  always_ff @(posedge clk_i) begin
    if (!rank_o || rank_ready_i) begin
      change_slot_o <= on_row ? row_slot_i : subject_slot_q;
      change_o      <= changed;
      rekey_o       <= state_i == StRank || (updates && job_q.complete);
    end
  end

  ///////////////
  // Decisions //
  ///////////////

  logic [3:0]        kind, lookup_kind, choice_kind;
  logic [15:0]       slot;
  logic [TokenW-1:0] tokens;

  assign lookup_kind = row_i.tier == InSram ? DecHitSram :
                       row_i.tier == InHbm ? DecHitHbm : DecMiss;
  assign choice_kind = target == InSram ? (moving_o ? DecPromote : DecPlaceSram) :
                       target == InHbm ? (moving_o ? DecDemote : DecPlaceHbm) :
                       (moving_o ? DecEvict : DecBypass);

  assign kind = state_i == StLookup ? lookup_kind :
                state_i == StChoose ? choice_kind :
                state_i == StEvict ? DecEvict :
                state_i == StPromote ? DecPromote :
                state_i == StSwapOut ? DecSwapOut :
                state_i == StSwapIn ? DecSwapIn : DecError;

  assign slot = state_i == StError ? (job_q.reclaim ? '0 : event_q.slot) :
                16'(on_row ? row_slot_i : subject_slot_q);

  // A request moves only when it has outgrown its tier, so min(held, tokens) is always held.
  assign tokens = state_i == StError ? '0 :
                  state_i == StChoose && moving_o ? held_q : source.tokens;

  assign decision_o       = {kind, slot, tokens};
  assign decision_valid_o = on_row || state_i == StError || state_i == StPromote ||
                            state_i == StSwapIn || (state_i == StChoose && settled_o);

  logic unused_high_bits;
  assign unused_high_bits = ^{amount[31:TokenW], next_slot[15:SlotW]};

endmodule
