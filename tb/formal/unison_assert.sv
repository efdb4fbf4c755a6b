// Stands in for rtl/common/unison_assert.sv, so that each stage's own assertions are proved too.
`include "properties.svh"

module unison_assert (
  input logic clk_i,
  input logic rst_ni,
  input logic when_i,
  input logic holds_i
);

  `PROMISE(holds, !rst_ni || !when_i || holds_i)

endmodule
