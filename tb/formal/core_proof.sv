// The core, with any events, pauses, stalls, resets and settings, and either policy.
//
// The promises are about a ledger of who holds what, which is kept from the core's ports alone, as
// a host would keep it. core_invariants.svh ties the ledger to the core's state.
`include "properties.svh"

module core_proof
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS  = 4,
  parameter int RANKER     = 0,
  parameter int TOKEN_BITS = 3   // of a request; a capacity has enough for all slots
) (
  input logic      clk_i,
  input logic      rst_ni,
  input logic      enable_i,
  input logic      pause_i,
  input settings_t settings_i,
  input logic      event_valid_i,
  input event_t    event_i,
  input logic      decision_ready_i
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  decision_t decision_o;
  logic      event_taken_o, decision_valid_o, event_done_o, working_o, idle_o, paused_o;

  unison_core #(.NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER)) dut (
    .hazard_turn_o(), .hazard_i('0), .sram_free_o(), .hbm_free_o(), .*
  );

  logic [1:0][31:0] capacity, capacity_q;
  logic             enabled_q, horizon_q;

  assign capacity = {settings_i.hbm_capacity, settings_i.sram_capacity};

  always_ff @(posedge clk_i) begin
    {enabled_q, horizon_q, capacity_q} <= {enable_i, settings_i.horizon, capacity};
  end

  `START_IN_RESET
  // bus_proof shows that the registers keep to this.
  `RELY(locked_while_enabled,
        !enabled_q || {settings_i.horizon, capacity} == {horizon_q, capacity_q})
  `RELY(evicts_whole, !settings_i.trim)
  `RELY(small_sizes, TokenW'(event_i.amount) >> TOKEN_BITS == '0 &&
                     (capacity[Sram] | capacity[Hbm]) >> TOKEN_BITS + SlotW == '0)

  ////////////////
  // The ledger //
  ////////////////

  typedef struct packed {
    logic [1:0]        tier;
    logic              pinned;
    logic [TokenW-1:0] tokens;
  } holding_t;

  holding_t [NUM_SLOTS-1:0] ledger_q;
  holding_t                 named;
  logic [3:0]               kind, event_kind_q;
  logic [15:0]              event_slot_q;
  logic                     event_pin_q, running_q, swapping_q, decided, displaces, unpins;

  assign kind      = decision_o.kind;
  assign named     = ledger_q[SlotW'(decision_o.slot)];
  assign decided   = decision_valid_o && decision_ready_i;
  assign displaces = decided && (kind == DecEvict || is_descriptor(kind));
  assign unpins    = event_taken_o && event_i.kind inside {EvGapStart, EvComplete, EvRelease};

  function automatic holding_t after_decision(input holding_t held);
    case (kind)
      DecHitSram, DecHitHbm, DecEvict: return '0;
      DecPlaceSram:          return {InSram, event_pin_q, decision_o.tokens};
      DecPlaceHbm:           return {InHbm, event_pin_q, decision_o.tokens};
      DecPromote, DecSwapIn: return held.tier == NoTier ? held : {InSram, held.pinned, held.tokens};
      DecDemote, DecSwapOut: return held.tier == NoTier ? held : {InHbm, held.pinned, held.tokens};
      default:               return held;
    endcase
  endfunction

  always_ff @(posedge clk_i) begin
    if (event_taken_o) begin
      {event_kind_q, event_slot_q, event_pin_q} <= {event_i.kind, event_i.slot, event_i.pin};
    end
    if (decided) swapping_q <= kind == DecSwapOut;
    for (int slot = 0; slot < NUM_SLOTS; slot++) begin
      if (decided && decision_o.slot == slot) ledger_q[slot] <= after_decision(ledger_q[slot]);
      if (unpins && event_i.slot == slot) ledger_q[slot].pinned <= 1'b0;
    end
    if (!running_q) {ledger_q, swapping_q} <= '0;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) running_q <= 1'b0;
    else running_q <= enable_i;
  end

  typedef logic signed [TOKEN_BITS+SlotW+1:0] sum_t;

  function automatic sum_t share(input holding_t held, input int tier, input logic only_pinned);
    return held.tier[tier] && (held.pinned || !only_pinned) ? held.tokens[TOKEN_BITS-1:0] : '0;
  endfunction

  function automatic sum_t tokens_in(input int tier, input logic only_pinned);
    tokens_in = '0;
    for (int slot = 0; slot < NUM_SLOTS; slot++) begin
      tokens_in += share(ledger_q[slot], tier, only_pinned);
    end
  endfunction

  // A swap is one exchange, so HBM may be over between its halves.
  `PROMISE(sram_within_capacity, !running_q || tokens_in(Sram, 1'b0) <= capacity[Sram])
  `PROMISE(hbm_within_capacity, !running_q || swapping_q || tokens_in(Hbm, 1'b0) <= capacity[Hbm])
  `PROMISE(swaps_come_whole, !decided || swapping_q == (kind == DecSwapIn))

  // The ledger drops a pin when the session's own event starts, so this holds for every decision.
  `PROMISE(pinned_stay, !displaces || !named.pinned)

  // A requester is out of the ledger from its hit until its place.
  logic of_requester;
  assign of_requester = event_kind_q == EvRequest && decision_o.slot == event_slot_q;

  `PROMISE(displaces_what_is_held, !displaces || of_requester ||
           (decision_o.slot < NUM_SLOTS && named.tier != NoTier &&
            named.tokens == decision_o.tokens))
  `PROMISE(hits_are_true, !decided || !(kind inside {DecHitSram, DecHitHbm, DecMiss}) ||
           (of_requester && named.tokens == decision_o.tokens &&
            named.tier == {kind == DecHitHbm, kind == DecHitSram}))

  //////////////////
  // Bounded time //
  //////////////////

  // The most cycles that each piece of work takes.
  localparam int Averaging = 12;
  localparam int Scoring = RANKER == 0 ? 21 : 0;
  localparam int Settling = RANKER == 0 ? SlotW + 3 : 0;
  localparam int Scanning = RANKER == 0 ? 0 : NUM_SLOTS + 5;
  localparam int Picking = 15;
  localparam int Search = Scanning + Picking + 1;
  localparam int Victim = Search + Settling + 1;
  localparam int TideStep = Search + 2 * Settling + 6;
  localparam int Rescore = Averaging + Scoring + Settling + 2;

  // An event, the work that it puts off, or a commit, must end before this runs out.
  logic [15:0] allowance_q;
  logic        stalled, at_work_q;

  assign stalled = decision_valid_o && !decision_ready_i;

  always_ff @(posedge clk_i) begin
    if (paused_o) allowance_q <= 16'(NUM_SLOTS * (Rescore + 2) + 1);
    else if (!event_taken_o) allowance_q <= allowance_q - 16'(!stalled);
    else if (event_i.kind == EvGapStart) begin
      allowance_q <= 16'(Rescore + 1) + 16'(TideStep) * settings_i.max_steps;
    end else allowance_q <= 16'(Rescore + (NUM_SLOTS + 1) * Victim + 3);
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) at_work_q <= 1'b0;
    else at_work_q <= enable_i && (event_taken_o || paused_o || (at_work_q && !dut.rested));
  end

  `PROMISE(ends_in_time, !at_work_q || allowance_q != '0)

  `include "core_invariants.svh"
`ifdef TOUR
  `include "core_tour.svh"
`endif

endmodule
