// What TIDE's next step would be, worked out in every cycle, whether or not a gap has started.
//
// `up` is the promotee and `down` is SRAM's victim. What needs only `up` is known a cycle after it,
// and the rest two cycles after both. The room and the budget change only along with the ranking.
module unison_swap_check
  import unison_pkg::*;
(
  input  logic              clk_i,
  input  logic              up_ready_i,
  input  logic              up_found_i,
  input  logic [TokenW-1:0] up_tokens_i,
  input  logic              gain_ready_i,
  input  logic              gains_i,         // there is a `down`, and it is worse than `up`
  input  logic              down_ready_i,
  input  logic              down_done_i,
  input  logic [TokenW-1:0] down_tokens_i,
  input  logic [31:0]       sram_free_i,
  input  logic [31:0]       hbm_free_i,
  input  logic              budget_ready_i,
  input  logic [32:0]       budget_i,

  output logic              foreseen_o,      // by the next cycle all is known that needs no budget
  output logic              barren_o,        // there is no `up`
  output logic              hopeless_o,      // no budget would allow a step
  output logic              judged_o,        // the three below are known
  output logic              steps_o,
  output logic              promotes_o,      // the step is a promote, or
  output logic              evicts_o         // an evict; otherwise a swap
);

  logic [TokenW:0] pair_q, growth_q;
  logic [33:0]     growth, sram_after, hbm_after;
  logic [1:0]      both_ready_q;
  logic            up_ready_q, budget_ready_q, affords_up_q, affords_pair_q, unused_magnitudes;
  logic            sram_overflows_q, hbm_overflows_q, up_known, both_known, overflows;

  assign growth            = {{(33 - TokenW) {growth_q[TokenW]}}, growth_q};
  assign sram_after        = 34'(sram_free_i) - growth;
  assign hbm_after         = 34'(hbm_free_i) + growth;
  assign unused_magnitudes = ^{sram_after[32:0], hbm_after[32:0]};

  always_ff @(posedge clk_i) begin
    up_ready_q   <= up_ready_i;
    promotes_o   <= 32'(up_tokens_i) <= sram_free_i;
    affords_up_q <= 33'(up_tokens_i) <= budget_i;
    pair_q       <= {1'b0, up_tokens_i} + {1'b0, down_tokens_i};
    growth_q     <= {1'b0, up_tokens_i} - {1'b0, down_tokens_i};
    evicts_o     <= down_done_i;

    both_ready_q     <= up_ready_i && down_ready_i ? {both_ready_q[0], 1'b1} : '0;
    budget_ready_q   <= budget_ready_i;
    affords_pair_q   <= 33'(pair_q) <= budget_i;
    sram_overflows_q <= sram_after[33];
    hbm_overflows_q  <= hbm_after[33];
  end

  assign up_known   = up_ready_i && up_ready_q;
  assign foreseen_o = up_ready_i && both_ready_q[0];
  assign both_known = up_ready_i && both_ready_q[1];
  assign overflows  = !evicts_o && (sram_overflows_q || hbm_overflows_q);
  assign barren_o   = up_ready_i && !up_found_i;
  assign hopeless_o = barren_o ||
      (up_known && !promotes_o && ((gain_ready_i && !gains_i) || (both_known && overflows)));
  assign judged_o   = both_known && budget_ready_q;
  assign steps_o    = !hopeless_o && affords_up_q && (promotes_o || evicts_o || affords_pair_q);

endmodule
