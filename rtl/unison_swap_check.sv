// TIDE's arithmetic for one promotee and one demotee. The outputs are two cycles behind.
module unison_swap_check
  import unison_pkg::*;
(
  input  logic              clk_i,
  input  logic [TokenW-1:0] up_tokens_i,
  input  logic [TokenW-1:0] down_tokens_i,
  input  logic [32:0]       budget_i,
  input  logic [31:0]       sram_free_i,
  input  logic [31:0]       hbm_free_i,
  output logic              affords_up_o,
  output logic              swap_fits_o    // in the budget and in both tiers
);

  logic [TokenW:0] pair_q, growth_q;
  logic [33:0]     growth, sram_after, hbm_after;
  logic            affords_pair_q, sram_overflows_q, hbm_overflows_q, unused_magnitudes;

  assign growth     = {{(33 - TokenW) {growth_q[TokenW]}}, growth_q};
  assign sram_after = 34'(sram_free_i) - growth;
  assign hbm_after  = 34'(hbm_free_i) + growth;

  always_ff @(posedge clk_i) begin
    pair_q           <= {1'b0, up_tokens_i} + {1'b0, down_tokens_i};
    growth_q         <= {1'b0, up_tokens_i} - {1'b0, down_tokens_i};
    affords_up_o     <= 33'(up_tokens_i) <= budget_i;
    affords_pair_q   <= 33'(pair_q) <= budget_i;
    sram_overflows_q <= sram_after[33];
    hbm_overflows_q  <= hbm_after[33];
  end

  assign swap_fits_o       = affords_pair_q && !sram_overflows_q && !hbm_overflows_q;
  assign unused_magnitudes = ^{sram_after[32:0], hbm_after[32:0]};

endmodule
