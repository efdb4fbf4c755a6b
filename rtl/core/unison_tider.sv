// TIDE: spends a gap's budget on the steps that unison_swap_check finds, and gives their decisions.
//
// Most gaps allow no step. If that is known as the gap starts, this stage never leaves its rest.
module unison_tider
  import unison_pkg::*;
#(
  parameter int SLOT_W = 6
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              enable_i,
  input  logic [7:0]        max_steps_i,

  input  logic              gap_starts_i,
  input  logic              dma_busy_i,
  input  logic              horizon_i,       // the gap's time may change the next step
  input  logic              unpins_i,        // with gap_starts_i: it may even bring a promotee
  input  logic              updating_i,      // its own session's change is not yet made
  output logic              starts_o,
  output logic              busy_o,
  output logic              finished_o,

  output logic              query_o,
  input  logic              barren_i,
  input  logic              hopeless_i,
  input  logic              judged_i,
  input  logic              steps_i,
  input  logic              promotes_i,
  input  logic              evicts_i,
  input  logic [SLOT_W-1:0] up_i,
  input  logic [TokenW-1:0] up_tokens_i,
  input  logic [SLOT_W-1:0] down_i,
  input  logic [TokenW-1:0] down_tokens_i,

  // With each decision. Those that enter a tier are paid for.
  output logic [1:0]        enters_o,
  output logic [1:0]        leaves_o,

  output logic              change_valid_o,
  output logic [SLOT_W-1:0] change_slot_o,
  output residence_t        change_o,
  input  logic              change_ready_i,

  output logic              decision_valid_o,
  output decision_t         decision_o,
  input  logic              decision_ready_i
);

  logic              judging_q, moving_q, hopeless_q, unpinned_q, last_q;
  logic              steps, stops, moved, half_swap;
  logic [7:0]        steps_left_q;
  logic [3:0]        kind_q;
  logic [SLOT_W-1:0] slot_q, up_q;
  logic [TokenW-1:0] tokens_q, up_tokens_q;
  logic [1:0]        from, to;

  assign starts_o   = gap_starts_i && !dma_busy_i && max_steps_i != '0 &&
                      (horizon_i || unpins_i || !hopeless_q);
  assign busy_o     = judging_q || moving_q;
  assign query_o    = judging_q && !updating_i;
  assign steps      = query_o && judged_i && steps_i;
  assign stops      = (query_o && (hopeless_i || (judged_i && !steps_i))) ||
                      (judging_q && barren_i && !unpinned_q);
  assign moved      = moving_q && change_ready_i && decision_ready_i;
  assign half_swap  = kind_q == DecSwapOut;
  assign finished_o = stops || (moved && !half_swap && last_q);

  always_ff @(posedge clk_i) begin
    hopeless_q <= hopeless_i;
    if (!busy_o) unpinned_q <= unpins_i;

    if (!busy_o) steps_left_q <= max_steps_i;
    else if (moved && !half_swap) steps_left_q <= steps_left_q - 1'b1;
    last_q <= steps_left_q == 8'd1;

    // The first half of a swap changes the ranking, so the second is noted beforehand.
    if (!moving_q) begin
      kind_q      <= promotes_i ? DecPromote : evicts_i ? DecEvict : DecSwapOut;
      slot_q      <= promotes_i ? up_i : down_i;
      tokens_q    <= promotes_i ? up_tokens_i : down_tokens_i;
      up_q        <= up_i;
      up_tokens_q <= up_tokens_i;
    end else if (moved) begin
      kind_q   <= DecSwapIn;
      slot_q   <= up_q;
      tokens_q <= up_tokens_q;
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {judging_q, moving_q} <= '0;
    end else begin
      judging_q <= enable_i && (starts_o || (judging_q && !steps && !stops) ||
                                (moved && !half_swap && !last_q));
      moving_q  <= enable_i && (steps || (moving_q && (!moved || half_swap)));
    end
  end

  assign from     = half_swap || kind_q == DecEvict ? InSram : InHbm;
  assign to       = kind_q == DecEvict ? NoTier : ~from;
  assign leaves_o = moved ? from : NoTier;
  assign enters_o = moved ? to : NoTier;

  assign change_valid_o   = moving_q && decision_ready_i;
  assign change_slot_o    = slot_q;
  assign change_o         = residence_of(to, 1'b0, to == NoTier ? '0 : tokens_q);
  assign decision_valid_o = moving_q && change_ready_i;
  assign decision_o       = decision_of(kind_q, 16'(slot_q), tokens_q);

`ifdef UNISON_ASSERTIONS
  unison_assert a_one_gap_at_a_time (
    .clk_i, .rst_ni, .when_i(gap_starts_i), .holds_i(!busy_o)
  );
  unison_assert a_step_is_allowed_and_moves_tokens (
    .clk_i, .rst_ni, .when_i(moving_q), .holds_i(steps_left_q != '0 && tokens_q != '0)
  );
`endif

endmodule
