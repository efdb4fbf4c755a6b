// Drives one forest, with a lane for the highest key and one for the lowest. The promises are in
// forest_checks. Keys are only compared, so log2(NUM_SLOTS) bits give every order of them.
`include "properties.svh"

module forest_proof #(
  parameter int NUM_SLOTS = 8,
  parameter int KEY_W     = $clog2(NUM_SLOTS)
) (
  input logic                         clk_i,
  input logic                         rst_ni,
  input logic                         clear_i,
  input logic                         start_i,
  input logic [$clog2(NUM_SLOTS)-1:0] slot_i,
  input logic [1:0]                   member_i,
  input logic                         rekey_i,
  input logic [KEY_W-1:0]             key_i
);

  logic                              ready_o, busy_o;
  logic [1:0]                        found_o;
  logic [1:0][$clog2(NUM_SLOTS)-1:0] winners_o;
  logic [1:0][KEY_W-1:0]             winner_keys_o;

  unison_forest #(.NUM_SLOTS(NUM_SLOTS), .KEY_W(KEY_W), .LANES(2), .LOWEST(2'b10)) dut (.*);

  // core_proof shows that the core keeps to these.
  `START_IN_RESET
  `RELY(legal_start,
        !start_i || (dut.u_checks.cleared && ready_o && !clear_i && slot_i < NUM_SLOTS))
  `RELY(legal_clear, !clear_i || !busy_o)

  `WITNESS(worst_and_best_differ, dut.u_checks.cleared && !busy_o && &found_o &&
           dut.u_checks.members_q[0] == dut.u_checks.members_q[1] && winners_o[0] > winners_o[1])

endmodule
