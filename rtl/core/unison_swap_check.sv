// TIDE's arithmetic for one promotee and one demotee, whose tokens must be a cycle old.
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
  output logic              up_fits_o,
  output logic              swap_fits_o    // in the budget and in both tiers
);

  logic [TokenW:0] pair_q, growth_q;
  logic [33:0]     growth, sram_after, hbm_after;
  logic            unused_magnitudes;

  always_ff @(posedge clk_i) begin
    pair_q    <= {1'b0, up_tokens_i} + {1'b0, down_tokens_i};
    growth_q  <= {1'b0, up_tokens_i} - {1'b0, down_tokens_i};
    up_fits_o <= 32'(up_tokens_i) <= sram_free_i;
  end

  assign growth            = {{(33 - TokenW) {growth_q[TokenW]}}, growth_q};
  assign sram_after        = 34'(sram_free_i) - growth;
  assign hbm_after         = 34'(hbm_free_i) + growth;
  assign unused_magnitudes = ^{sram_after[32:0], hbm_after[32:0]};

  assign affords_up_o = 33'(up_tokens_i) <= budget_i;
  assign swap_fits_o  = 33'(pair_q) <= budget_i && !sram_after[33] && !hbm_after[33];

endmodule
