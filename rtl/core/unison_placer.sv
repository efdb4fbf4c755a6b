// SPEAR: makes room for a request, and gives it a tier. It starts when the intake has given the
// hit or miss, and gives the rest of the request's decisions.
//
// A request that fits is placed in the next cycle. A victim takes two more once the selector has
// it: one to count its tokens as free, and one to say how many of them were needed. A miss has no
// tokens of its own to give back, so for it the first of these may be the cycle of start_i.
//
// The requester stays in the ranking under its old key until the updater has the new one. If it
// leads a lane meanwhile, it is withdrawn, which gives no decision.
module unison_placer
  import unison_pkg::*;
#(
  parameter int SLOT_W = 6
) (
  input  logic                clk_i,
  input  logic                rst_ni,
  input  logic                enable_i,
  input  logic                horizon_i,
  input  logic                trim_i,
  input  logic [31:0]         sram_capacity_i,

  input  logic                start_i,
  input  logic [1:0]          was_i,            // these two with start_i
  input  logic [TokenW-1:0]   held_i,
  input  logic [SLOT_W-1:0]   slot_i,           // these two throughout
  input  logic [TokenW-1:0]   tokens_i,
  output logic                busy_o,
  output logic                placed_o,         // the last decision is given
  output logic [1:0]          target_o,

  // The room, from which the request's tokens are reserved.
  input  logic [1:0]          able_i,
  input  logic [1:0]          fits_i,
  input  logic [2*TokenW-1:0] free_i,
  output logic [1:0]          frees_victim_o,
  output logic [1:0]          fills_o,          // a trimmed victim keeps all that is free

  output logic                query_o,
  input  logic [1:0]          victims_ready_i,
  input  logic                hbm_worse_i,
  input  logic [2*SLOT_W-1:0] victims_i,
  input  logic [2*TokenW-1:0] victim_tokens_i,
  input  logic [1:0]          requester_leads_i,
  input  logic                requester_is_promotee_i,

  output logic                change_valid_o,
  output logic                change_reorders_o,
  output logic [SLOT_W-1:0]   change_slot_o,
  output residence_t          change_o,
  input  logic                change_ready_i,

  output logic                decision_valid_o,
  output decision_t           decision_o,
  input  logic                decision_ready_i
);

  logic              choosing_q, evicting_q, evicted;
  logic [1:0]        was_q;
  logic [TokenW-1:0] held_q;

  assign busy_o = choosing_q || evicting_q;

  /////////////
  // Placing //
  /////////////

  logic       settled, moving;
  logic [3:0] verdict;

  // A request stays in HBM if it can, and otherwise prefers SRAM.
  assign target_o = fits_i[Sram] && !(was_q[Hbm] && fits_i[Hbm]) ? InSram : fits_i & InHbm;
  assign settled  = fits_i != NoTier || able_i == NoTier;
  assign moving   = was_q != NoTier && was_q != target_o;
  assign placed_o = choosing_q && settled && !moving && decision_ready_i;
  assign verdict  = target_o[Sram] ? (moving ? DecPromote : DecPlaceSram) :
                    target_o[Hbm] ? (moving ? DecDemote : DecPlaceHbm) :
                    (moving ? DecEvict : DecBypass);

  always_ff @(posedge clk_i) begin
    if (!busy_o) {was_q, held_q} <= {was_i, held_i};
    else if (choosing_q && settled && decision_ready_i) was_q <= NoTier;
  end

  ///////////////////////
  // Choosing a victim //
  ///////////////////////

  logic              blocked, chosen, from_hbm, withdraws, suffices, suffices_q, was_large_q;
  logic [1:0]        tier_q;
  logic [SLOT_W-1:0] victim, victim_q;
  logic [TokenW-1:0] sram_tokens, hbm_tokens, sram_free, hbm_free, victim_tokens_q, lack_q;
  logic [TokenW:0]   sram_after, hbm_after;
  logic              unused_sums;

  assign {hbm_free, sram_free}     = free_i;
  assign {hbm_tokens, sram_tokens} = victim_tokens_i;

  assign blocked  = (able_i & requester_leads_i) != NoTier;
  assign query_o  = choosing_q && !settled && !blocked;
  assign chosen   = (query_o || (start_i && was_i == NoTier && !settled)) &&
                    (able_i & ~victims_ready_i) == NoTier && change_ready_i;
  assign from_hbm = able_i[Hbm] && (hbm_worse_i || !able_i[Sram]);
  assign victim   = from_hbm ? victims_i[Hbm*SLOT_W+:SLOT_W] : victims_i[Sram*SLOT_W+:SLOT_W];

  assign frees_victim_o = !chosen ? NoTier : from_hbm ? InHbm : InSram;

  // Both tiers' free room is negative here, so a carry says that a victim covers the lack.
  assign sram_after  = {1'b0, sram_free} + {1'b0, sram_tokens};
  assign hbm_after   = {1'b0, hbm_free} + {1'b0, hbm_tokens};
  assign suffices    = trim_i && (from_hbm ? hbm_after[TokenW] : sram_after[TokenW]);
  assign unused_sums = ^{sram_after, hbm_after};

  // A score takes as long as a pass, so SPEAR hides the pass that a leader would need behind it.
  assign withdraws = choosing_q && (!settled ? blocked : !horizon_i &&
                                    (requester_leads_i != NoTier || requester_is_promotee_i));

  always_ff @(posedge clk_i) begin
    if (!evicting_q) begin
      tier_q          <= from_hbm ? InHbm : InSram;
      victim_q        <= victim;
      victim_tokens_q <= from_hbm ? hbm_tokens : sram_tokens;
      lack_q          <= -(from_hbm ? hbm_free : sram_free);
      was_large_q     <= 32'(hbm_tokens) > sram_capacity_i;
    end
  end

  /////////////////////////////
  // Evicting or trimming it //
  /////////////////////////////

  logic              trims, now_promotable;
  logic [TokenW-1:0] kept;

  // The victim's tokens now count as free, so if they suffice it keeps all that is still free.
  assign kept    = !suffices_q ? '0 : tier_q[Hbm] ? hbm_free : sram_free;
  assign trims   = suffices_q && (tier_q[Hbm] ? hbm_free != '0 : sram_free != '0);
  assign evicted = evicting_q && decision_ready_i;
  assign fills_o = suffices_q && decision_ready_i ? tier_q : NoTier;

  assign now_promotable = tier_q[Hbm] && was_large_q && 32'(hbm_free) <= sram_capacity_i;

  // A victim that must go whole leaves the ranking as it is chosen, for the next one's sake.
  assign change_valid_o    = withdraws || (chosen && !suffices) || (suffices_q && decision_ready_i);
  assign change_reorders_o = !trims || now_promotable;
  assign change_slot_o     = evicting_q ? victim_q : withdraws ? slot_i : victim;
  assign change_o          = residence_of(trims ? tier_q : NoTier, 1'b0, kept);

  // A request moves only when it has outgrown its tier, so min(held, tokens) is always held.
  assign decision_valid_o = (choosing_q && settled) || evicting_q;
  assign decision_o = evicting_q ?
      decision_of(trims ? DecTrim : DecEvict, 16'(victim_q),
                  suffices_q ? lack_q : victim_tokens_q) :
      decision_of(verdict, 16'(slot_i), moving ? held_q : tokens_i);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {choosing_q, evicting_q, suffices_q} <= '0;
    end else begin
      choosing_q <= enable_i && (evicted || ((start_i || choosing_q) && !chosen && !placed_o));
      evicting_q <= enable_i && (chosen || (evicting_q && !evicted));
      suffices_q <= enable_i && ((chosen && suffices) || (suffices_q && !evicted));
    end
  end

`ifdef UNISON_ASSERTIONS
  unison_assert a_one_request_at_a_time (
    .clk_i, .rst_ni, .when_i(start_i), .holds_i(!busy_o)
  );
  unison_assert a_victim_is_another_resident (
    .clk_i, .rst_ni, .when_i(evicting_q), .holds_i(victim_q != slot_i && victim_tokens_q != '0)
  );
  unison_assert a_trim_finds_the_change_register_free (
    .clk_i, .rst_ni, .when_i(suffices_q), .holds_i(change_ready_i)
  );
  unison_assert a_tier_with_room_is_able (
    .clk_i, .rst_ni, .when_i(busy_o), .holds_i((fits_i & ~able_i) == '0)
  );
`endif

endmodule
