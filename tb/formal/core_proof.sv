// The core, with any events, pauses, stalls, resets and settings: either policy, with or without
// trim. Everything here is stated on its ports.
//
// The promises are about a ledger of who holds what, kept from the decisions as a host would.
`include "properties.svh"

module core_proof
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 3,
  parameter int RANKER    = 0
) (
  input logic       clk_i,
  input logic       rst_ni,
  input logic       enable_i,
  input logic       pause_i,
  input settings_t  any_settings_i,
  input logic       event_valid_i,
  input logic [3:0] any_kind_i,
  input event_t     any_event_i,
  input logic       decision_ready_i
);

  localparam int Silence = 48;  // cycles
  localparam int SlotW = $clog2(NUM_SLOTS + 1);
  localparam int CapacityW = TokenW + $clog2(NUM_SLOTS);

  settings_t settings_i, locked_q;
  event_t    event_i;
  decision_t decision_o;
  logic      enabled_q, running_q;
  logic      event_taken_o, decision_valid_o, event_done_o, working_o, idle_o, paused_o;

  // bus_proof shows that the registers are locked while the core is enabled.
  always_comb begin
    settings_i               = enabled_q ? locked_q : any_settings_i;
    settings_i.sram_capacity = 32'(settings_i.sram_capacity[CapacityW-1:0]);
    settings_i.hbm_capacity  = 32'(settings_i.hbm_capacity[CapacityW-1:0]);
    settings_i.max_steps     = 8'(paused_o ? any_settings_i.max_steps[1:0] : settings_i.max_steps[1:0]);
    event_i                  = any_event_i;
    event_i.slot             = 16'(any_event_i.slot[SlotW-1:0]);
    event_i.kinds = kinds_of(any_kind_i, event_i.slot < NUM_SLOTS, event_i.amount[TokenW-1:0] != '0);
  end

  always_ff @(posedge clk_i) {enabled_q, locked_q} <= {enable_i, settings_i};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) running_q <= 1'b0;
    else running_q <= enable_i;
  end

  unison_core #(.NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER), .DIVIDER_STEPS(8)) dut (
    .hazard_turn_o(), .hazard_i('0), .sram_free_o(), .hbm_free_o(), .in_hand_o(), .*
  );

  // fifo_proof shows that the oldest event waits, unchanged.
  logic [$bits(event_t)+3:0] waiting_event_q;
  logic                      event_waits_q;

  always_ff @(posedge clk_i) begin
    event_waits_q   <= event_valid_i && !event_taken_o && enable_i;
    waiting_event_q <= {any_kind_i, event_i};
  end

  `START_IN_RESET
  `RELY(event_holds_still, !running_q || !event_waits_q || {any_kind_i, event_i} == waiting_event_q)

  residence_t [NUM_SLOTS-1:0] ledger_q;
  residence_t                 named;
  logic [3:0]                 kind, event_kind_q;
  logic [SlotW-1:0]           event_slot_q;
  logic                       event_pin_q, swapping_q, decided, displaces, unpins;

  assign kind      = decision_o.kind;
  assign named     = ledger_q[SlotW'(decision_o.slot)];
  assign decided   = decision_valid_o && decision_ready_i;
  assign displaces = decided && (kind inside {DecEvict, DecTrim} || is_descriptor(kind));
  assign unpins    = event_taken_o && any_kind_i inside {EvGapStart, EvComplete, EvRelease};

  function automatic residence_t after_decision(input residence_t held);
    case (kind)
      DecHitSram, DecHitHbm, DecEvict: return '0;
      DecPlaceSram:          return {InSram, event_pin_q, decision_o.tokens};
      DecPlaceHbm:           return {InHbm, event_pin_q, decision_o.tokens};
      DecPromote, DecSwapIn: return held.tier == NoTier ? held : {InSram, held.pinned, held.tokens};
      DecDemote, DecSwapOut: return held.tier == NoTier ? held : {InHbm, held.pinned, held.tokens};
      DecTrim:               return {held.tier, held.pinned, held.tokens - decision_o.tokens};
      default:               return held;
    endcase
  endfunction

  always_ff @(posedge clk_i) begin
    if (event_taken_o) begin
      event_kind_q <= any_kind_i;
      event_slot_q <= SlotW'(event_i.slot);
      event_pin_q  <= event_i.pin;
    end
    if (decided) swapping_q <= kind == DecSwapOut;
    for (int slot = 0; slot < NUM_SLOTS; slot++) begin
      if (decided && decision_o.slot == slot) ledger_q[slot] <= after_decision(ledger_q[slot]);
      if (unpins && event_i.slot == slot) ledger_q[slot].pinned <= 1'b0;
    end
    if (!running_q) {ledger_q, swapping_q} <= '0;
  end

  typedef logic signed [CapacityW+1:0] sum_t;

  function automatic sum_t share(input residence_t held, input int tier, input logic only_pinned);
    return held.tier[tier] && (held.pinned || !only_pinned) ? held.tokens : '0;
  endfunction

  function automatic sum_t tokens_in(input int tier, input logic only_pinned);
    tokens_in = '0;
    for (int slot = 0; slot < NUM_SLOTS; slot++) begin
      tokens_in += share(ledger_q[slot], tier, only_pinned);
    end
  endfunction

  // A swap is one exchange, so HBM may be over between its halves.
  `PROMISE(sram_within_capacity, !running_q || tokens_in(Sram, 1'b0) <= settings_i.sram_capacity)
  `PROMISE(hbm_within_capacity,
           !running_q || swapping_q || tokens_in(Hbm, 1'b0) <= settings_i.hbm_capacity)
  `PROMISE(swaps_come_whole, !decided || swapping_q == (kind == DecSwapIn))

  // The ledger drops a pin when the session's own event starts, so this holds for every decision.
  `PROMISE(pinned_stay, !displaces || !named.pinned)

  // A requester is out of the ledger from its hit until its place.
  logic of_requester;
  assign of_requester = event_kind_q == EvRequest && decision_o.slot == event_slot_q;

  `PROMISE(displaces_what_is_held, !displaces || kind == DecTrim || of_requester ||
           (decision_o.slot < NUM_SLOTS && named.tier != NoTier &&
            named.tokens == decision_o.tokens))
  `PROMISE(trims_only_a_tail, !decided || kind != DecTrim ||
           (settings_i.trim && event_kind_q == EvRequest && decision_o.slot < NUM_SLOTS &&
            decision_o.tokens != '0 && decision_o.tokens < named.tokens))
  `PROMISE(hits_are_true, !decided || !(kind inside {DecHitSram, DecHitHbm, DecMiss}) ||
           (of_requester && named.tokens == decision_o.tokens &&
            named.tier == {kind == DecHitHbm, kind == DecHitSram}))

  // What bus_proof and stream_proof rely on.
  logic was_paused_q, in_core_q;

  always_ff @(posedge clk_i) begin
    was_paused_q <= rst_ni && enable_i && pause_i && paused_o;
    in_core_q    <= event_taken_o || (running_q && in_core_q && !event_done_o);
  end

  `PROMISE(takes_only_what_waits, !event_taken_o || event_valid_i)
  `PROMISE(one_event_at_a_time, (!event_taken_o || !in_core_q || event_done_o) &&
           (in_core_q || !(decided || event_done_o)))
  `PROMISE(stays_paused, !started_q || !rst_ni || !was_paused_q || paused_o)

  //////////////////
  // Bounded time //
  //////////////////

  // A step is a decision, or the rescoring of a slot. An event or a commit has only so many, and
  // the core is never silent for long: it offers a step, takes an event, or has nothing to do.
  logic [3:0]         allowance_q;
  logic [Silence-1:0] silent_q;
  logic               rescores, heard;

  function automatic logic [3:0] most_steps(input logic [3:0] event_kind);
    if (event_kind == EvRequest) return 4'(NUM_SLOTS + 2);
    return event_kind == EvGapStart && settings_i.max_steps != '0 ? 2 * settings_i.max_steps : 1;
  endfunction

  assign rescores = dut.accepted.rescore;
  assign heard    = decision_valid_o || rescores || event_taken_o || paused_o || !enable_i ||
                    (idle_o && (pause_i || !event_valid_i));

  always_ff @(posedge clk_i) begin
    if (paused_o) allowance_q <= 4'(NUM_SLOTS);
    else if (event_taken_o) allowance_q <= most_steps(any_kind_i);
    else allowance_q <= allowance_q - (decided || rescores);
    silent_q <= heard || !rst_ni ? '0 : {silent_q[Silence-2:0], 1'b1};
  end

  `PROMISE(steps_are_few, !(decided || rescores) || allowance_q != '0)
  `PROMISE(silence_is_short, !started_q || !(&silent_q))

  `include "core_invariants.svh"
`ifdef TOUR
  `include "core_tour.svh"
`endif

endmodule
