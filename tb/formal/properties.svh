// The kinds of property. All are checked in every cycle, and all but RELY are proved.
`ifndef UNISON_PROPERTIES_SVH
`define UNISON_PROPERTIES_SVH

// What a proof is for.
`define PROMISE(name, holds) always_comb name: assert (holds);

// A fact about internal state that lets induction succeed. A planted fault runs without these,
// to show that a promise catches it.
`ifdef PLANTED_FAULT
`define HELPER(name, holds)
`else
`define HELPER(name, holds) always_comb name: assert (holds);
`endif

// What the surroundings must do.
`define RELY(name, holds) always_comb name: assume (holds);

// Must be reached, or the promises could be vacuous.
`define WITNESS(name, happens) always_comb name: cover (happens);

// Registers start with any value, so the first cycle is a reset. More may come at any time.
`define START_IN_RESET \
  logic started_q = 1'b0; \
  always_ff @(posedge clk_i) started_q <= 1'b1; \
  `RELY(starts_in_reset, started_q || !rst_ni)

`endif
