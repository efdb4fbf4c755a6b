// The room in one tier: what is free, and what is not pinned.
//
// A request reserves its tokens from both counts as it starts, whether or not they are there. The
// two signs then say at once whether it fits, and whether it could, as each victim gives back its
// tokens. What the request does not use is given back at its end.
module unison_tier
  import unison_pkg::*;
(
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              clear_i,
  input  logic [31:0]       capacity_i,
  input  logic [TokenW-1:0] tokens_i,
  input  logic              take_i,               // the direction: take tokens_i, or give them back
  input  logic              adjust_free_i,
  input  logic              adjust_unpinned_i,
  output logic              able_o,
  output logic              fits_o,
  output logic [31:0]       free_o
);

  logic [32:0] free_q, unpinned_q, operand;

  assign operand = 33'(tokens_i) ^ {33{take_i}};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) free_q <= '0;
    else if (clear_i) free_q <= 33'(capacity_i);
    else if (adjust_free_i) free_q <= free_q + operand + 33'(take_i);
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) unpinned_q <= 33'(capacity_i);
    else if (adjust_unpinned_i) unpinned_q <= unpinned_q + operand + 33'(take_i);
  end

  assign able_o = !unpinned_q[32];
  assign fits_o = !free_q[32];
  assign free_o = free_q[31:0];

endmodule
