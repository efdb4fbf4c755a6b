// One tournament tree: which member slot has the highest key, or the lowest. Ties go to the
// lowest slot.
//
// Node n of level l covers slots n * 2^l to (n + 1) * 2^l - 1. It holds whether any of them is a
// member and the low l bits of the winner, so the whole tree takes under 4 bits a slot and each
// level is a small memory. Keys stay in the caller's memory.
//
// A pass replays the matches on one slot's path to the root, a level a cycle. The rivals on that
// path do not depend on the results, so their keys are fetched ahead:
//
//   ready_i          take the slot; ask for its own key
//   step_i[l]        look up the rival at level l; ask for its key
//   step_i[1]        the slot's own key arrives
//   step_i[l + 2]    write the node at level l; play its rival
module unison_tournament #(
  parameter int LEVELS = 6,
  parameter int KEY_W  = 39,
  parameter bit LOWEST = 1'b0
) (
  input  logic              clk_i,
  input  logic              clear_i,      // empties the nodes on the path of next_slot_i
  input  logic              ready_i,      // a pass may start in this cycle
  input  logic [LEVELS-1:0] next_slot_i,
  input  logic              member_i,     // whether next_slot_i is a member after that pass
  input  logic [LEVELS+1:0] step_i,
  input  logic [LEVELS-1:0] slot_i,       // the slot of the pass under way

  output logic [LEVELS-1:0] key_slot_o,
  input  logic [KEY_W-1:0]  key_i,        // the key of last cycle's key_slot_o

  // The winner, between passes.
  output logic              found_o,
  output logic [LEVELS-1:0] winner_o,
  output logic [KEY_W-1:0]  winner_key_o
);

  // The contestant: the winner so far on the path.
  logic              member_q, found_q;
  logic [LEVELS-1:0] slot_q;
  logic [KEY_W-1:0]  key_q;

  // A rival, as {is a member, wins a tie, slot}: at each level, when asked for, and when played.
  localparam int RivalW = LEVELS + 2;
  logic [LEVELS*RivalW-1:0] rivals;
  logic [RivalW-1:0]        asked_q, played_q;

  logic wiping_q, beaten;

  for (genvar level = 0; level < LEVELS; level++) begin : g_level
    localparam int IndexW = LEVELS - level;

    logic [level:0]    nodes[2**IndexW];
    logic [level:0]    written, rival;
    logic [IndexW-1:0] index, rival_index;
    logic [LEVELS-1:0] rival_slot;

    assign index       = slot_i[LEVELS-1:level];
    assign rival_index = index ^ IndexW'(1);
    assign rival       = nodes[rival_index];

    if (level == 0) begin : g_leaf
      assign written    = found_q;
      assign rival_slot = rival_index;
    end else begin : g_inner
      assign written    = {found_q, slot_q[level-1:0]};
      assign rival_slot = {rival_index, rival[level-1:0]};
    end

    always_ff @(posedge clk_i) begin
      if (wiping_q || step_i[level+2]) nodes[index] <= written;
    end

    assign rivals[level*RivalW+:RivalW] =
        step_i[level] ? {rival[level], index[0], rival_slot} : '0;
  end

  function automatic logic [RivalW-1:0] merged(input logic [LEVELS*RivalW-1:0] all);
    logic [RivalW-1:0] result;
    result = '0;
    for (int level = 0; level < LEVELS; level++) result = result | all[level*RivalW+:RivalW];
    return result;
  endfunction

  // The tie rule rides on the comparison as its lowest bit.
  assign beaten = LOWEST ? {key_q, played_q[LEVELS]} > {key_i, 1'b0}
                         : {key_i, played_q[LEVELS]} > {key_q, 1'b0};

  always_ff @(posedge clk_i) begin
    wiping_q <= clear_i;
    asked_q  <= ready_i ? RivalW'(next_slot_i) : merged(rivals);
    played_q <= asked_q;
    if (ready_i) member_q <= member_i;

    if (clear_i) begin
      found_q <= 1'b0;
      slot_q  <= '0;
    end else if (step_i[1] || (played_q[RivalW-1] && (!found_q || beaten))) begin
      found_q <= !step_i[1] || member_q;
      slot_q  <= played_q[LEVELS-1:0];
      key_q   <= key_i;
    end
  end

  assign key_slot_o   = asked_q[LEVELS-1:0];
  assign found_o      = found_q;
  assign winner_o     = slot_q;
  assign winner_key_o = key_q;

endmodule
