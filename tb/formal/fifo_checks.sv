// Bound into each FIFO: its caller keeps to what fifo_proof relies on.
`include "properties.svh"

module fifo_checks (
  input logic        push_i, pop_i, full_o, valid_o, fetched_q,
  input logic [11:0] level, depth
);
  `PROMISE(fifo_is_used_legally, !(push_i && full_o) && !(pop_i && !valid_o))
  `HELPER(fifo_flags_are_true, level <= depth && 12'(valid_o) + 12'(fetched_q) <= level)
endmodule

bind unison_fifo fifo_checks u_checks (.level(12'(level_o)), .depth(12'(DEPTH)), .*);
