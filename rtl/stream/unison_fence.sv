// Holds each decision until it is safe to obey, and then offers it on the stream.
//
// A decision waits while its slot is being moved, or while the room that it takes is still filled
// by tokens on their way out; a move also waits for a free tag. Both halves of a swap are checked
// before the first is offered. Unhindered, a decision takes two cycles and an end mark one.
module unison_fence
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic                         clk_i,
  input  logic                         rst_ni,
  input  logic                         restarting_i,
  input  logic                         resumes_i,
  input  logic                         no_wait_i,       // read as it resumes
  output logic                         empty_o,
  output logic                         holds_move_o,
  output logic                         waiting_o,

  input  logic                         valid_i,
  output logic                         ready_o,
  input  logic                         last_i,          // an end mark, which leaves as all zeros
  input  decision_t                    decision_i,
  input  logic [15:0]                  sequence_i,

  // The decision in hand. unison_ledger and unison_moves answer in the same cycle.
  output logic [$clog2(NUM_SLOTS)-1:0] slot_o,
  output logic [$clog2(NUM_SLOTS)-1:0] partner_o,       // a swap's other slot, or else slot_o
  output logic [$clog2(NUM_SLOTS)-1:0] next_slot_o,     // what slot_o will be
  output logic                         in_hbm_o,        // the tier whose room it changes
  output logic [TokenW:0]              need_o,          // by how much; negative if it frees room
  input  logic                         fits_i,
  input  logic                         moving_i,
  input  logic                         slot_in_hbm_i,
  input  logic                         slot_lost_i,
  input  logic                         tag_free_i,
  input  logic [3:0]                   tag_i,
  output logic                         passed_o,        // the first cycle of its offer
  output logic                         launches_o,      // the DMA engine now has the whole move
  output logic [TokenW-1:0]            vacates_o,       // the room that the move will leave

  output logic                         tvalid_o,
  input  logic                         tready_i,
  output decision_t                    beat_o,
  output logic [15:0]                  sequence_o,
  output logic                         lost_o,
  output logic                         cut_o,
  output logic                         fresh_o,
  output logic [3:0]                   tag_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  logic [3:0]        kind_q, next_kind;
  logic [15:0]       slot_q;
  logic [TokenW-1:0] tokens_q, next_tokens, had_q, leaves_q;
  logic [TokenW:0]   next_need;

  // At most one of these and tvalid_o is set. Netting finds which tier a swap leaves fuller.
  logic netting_q, judging_q;
  logic half_swap_q;  // a swap_out is checked, and waits in partner_o and had_q
  logic hit_q;        // this list began with a hit, and its session has had_q tokens
  logic waits_q;
  logic loads, moves, frees, places, reads, safe, passes, leaves;

  assign {next_kind, next_tokens} = {decision_i.kind, decision_i.tokens};

  assign empty_o = !netting_q && !judging_q && !tvalid_o;
  assign leaves  = tvalid_o && tready_i && !half_swap_q;
  assign ready_o = empty_o || leaves;
  assign loads   = valid_i && ready_o;

  assign moves  = kind_q[3:2] == DecPromote[3:2];
  assign frees  = kind_q == DecEvict || kind_q == DecTrim;
  assign places = kind_q == DecPlaceSram || kind_q == DecPlaceHbm;
  assign reads  = places || kind_q == DecHitSram || kind_q == DecHitHbm;

  assign safe         = kind_q == DecError || (!moving_i && fits_i && (tag_free_i || !moves));
  assign passes       = judging_q && (safe || !waits_q);
  assign waiting_o    = judging_q && !passes;
  assign holds_move_o = !empty_o && moves;
  assign launches_o   = leaves && moves && waits_q;

  assign slot_o      = slot_q[SlotW-1:0];
  assign next_slot_o = judging_q ? slot_o : SlotW'(decision_i.slot);
  assign vacates_o   = hit_q ? leaves_q : need_o[TokenW-1:0];
  assign beat_o      = half_swap_q ? {DecSwapOut, 16'(partner_o), had_q} :
                                     {kind_q, slot_q, tokens_q};

  logic next_hits, next_adds, next_takes, next_frees;
  assign next_hits  = next_kind == DecHitSram || next_kind == DecHitHbm;
  assign next_adds  = next_kind == DecPlaceSram || next_kind == DecPlaceHbm ||
                      next_kind == DecSwapIn;
  assign next_takes = next_kind == DecPromote || next_kind == DecDemote;
  assign next_frees = next_kind == DecEvict || next_kind == DecTrim;
  assign next_need  = (next_adds || next_takes ? {1'b0, next_tokens} : '0) -
                      (next_adds ? {1'b0, had_q} : next_frees ? {1'b0, next_tokens} : '0);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {kind_q, slot_q, tokens_q, sequence_o, partner_o, had_q, leaves_q, need_o, in_hbm_o} <= '0;
      {lost_o, cut_o, tag_o, hit_q} <= '0;
    end else if (loads) begin
      {kind_q, slot_q, tokens_q} <= last_i ? '0 : decision_i;
      {lost_o, tag_o} <= '0;
      cut_o    <= restarting_i;
      need_o   <= next_need;
      in_hbm_o <= next_kind == DecPlaceHbm || next_kind == DecDemote;
      leaves_q <= had_q;
      hit_q    <= !last_i && (next_hits || hit_q);
      if (!restarting_i) sequence_o <= sequence_i;
      if (next_kind != DecSwapIn) partner_o <= SlotW'(decision_i.slot);
      if (next_kind != DecSwapIn && !next_frees) had_q <= next_tokens;
    end else if (netting_q && need_o[TokenW]) begin
      {in_hbm_o, need_o} <= {1'b1, -need_o};
    end else if (passes) begin
      lost_o <= reads && hit_q && slot_lost_i;
      if (frees) in_hbm_o <= slot_in_hbm_i;
      if (moves) tag_o <= tag_i;
    end
  end

  logic passes_half, netting_d, judging_d, tvalid_d, half_swap_d;
  assign passes_half = passes && kind_q == DecSwapOut;
  assign netting_d   = loads && !last_i && next_kind == DecSwapIn;
  assign judging_d   = loads ? !last_i && next_kind != DecSwapIn : netting_q || waiting_o;
  assign tvalid_d    = loads ? last_i : (passes && !passes_half) || (tvalid_o && !leaves);
  // A restart has flushed the swap_in that an empty fence is waiting for.
  assign half_swap_d = passes_half ||
                       (half_swap_q && !(tvalid_o && tready_i) && !(empty_o && restarting_i));

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {netting_q, judging_q, tvalid_o, half_swap_q, passed_o, waits_q, fresh_o} <= '0;
    end else begin
      {netting_q, judging_q, tvalid_o, half_swap_q, passed_o} <=
          {netting_d, judging_d, tvalid_d, half_swap_d, passes};
      if (resumes_i) {waits_q, fresh_o} <= {!no_wait_i, 1'b1};
      else if (tvalid_o && tready_i) fresh_o <= 1'b0;
    end
  end

endmodule
