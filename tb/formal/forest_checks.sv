// Bound into every unison_forest: between passes, each lane's winner is the true one.
//
// Without CHECK_ORDER the keys are ignored, and a winner need only be a member of its lane.
`include "properties.svh"

module forest_checks #(
  parameter int               NUM_SLOTS = 4,
  parameter int               KEY_W     = 39,
  parameter int               LANES     = 3,
  parameter logic [LANES-1:0] LOWEST    = '0
) (
  input logic                         clk_i,
  input logic                         rst_ni,
  input logic                         clear_i,
  input logic                         start_i,
  input logic [$clog2(NUM_SLOTS)-1:0] slot_i,
  input logic [LANES-1:0]             member_i,
  input logic                         rekey_i,
  input logic [KEY_W-1:0]             key_i,
  input logic                         ready_q,
  input logic                         busy_q,
  input logic [$clog2(NUM_SLOTS)+1:0] step_q,
  input logic [$clog2(NUM_SLOTS)-1:0] slot_q
);

  localparam int Levels = $clog2(NUM_SLOTS);
  localparam int Leaves = 2 ** Levels;

`ifdef CHECK_ORDER
  localparam bit Ordered = 1'b1;
`else
  localparam bit Ordered = 1'b0;
`endif

  // What the caller has said of each slot, and which slots its latest clear has reached.
  logic [LANES-1:0][Leaves-1:0] members_q;
  logic [Leaves-1:0][KEY_W-1:0] given_q, keys;
  logic [Leaves-1:0]            keyed_q, wiped_q;
  logic                         wiping_q, begun, cleared;

  always_ff @(posedge clk_i) begin
    if (start_i && rekey_i) given_q[slot_i] <= key_i;
    for (int lane = 0; lane < LANES; lane++) begin
      if (clear_i) members_q[lane] <= '0;
      else if (start_i) members_q[lane][slot_i] <= member_i[lane];
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {keyed_q, wiped_q, wiping_q} <= '0;
    end else begin
      wiping_q <= clear_i;
      if (wiping_q) wiped_q[slot_q] <= 1'b1;
      else if (clear_i) wiped_q <= '0;
      if (start_i && rekey_i) keyed_q[slot_i] <= 1'b1;
    end
  end

  assign begun   = wiping_q || wiped_q != '0;
  assign cleared = !wiping_q && &wiped_q;

  `HELPER(legal_start, !start_i || (cleared && ready_q && !clear_i && slot_i < NUM_SLOTS))
  `HELPER(legal_clear, !clear_i || !busy_q)
  `HELPER(one_step_at_a_time, (step_q & (step_q - 1'b1)) == '0)
  `HELPER(flags_follow_steps, ready_q == (step_q[Levels:0] == '0) && busy_q == (step_q != '0))
  `HELPER(passes_follow_a_clear, !busy_q || (cleared && slot_q < NUM_SLOTS))

  for (genvar slot = 0; slot < Leaves; slot++) begin : g_slot
    if (Ordered && slot < NUM_SLOTS) begin : g_key
      assign keys[slot] = u_keys.words[slot];
      `PROMISE(keeps_its_key, !keyed_q[slot] || keys[slot] == given_q[slot])
    end else begin : g_no_key
      assign keys[slot] = '0;
    end
  end

  // Whether `winner` is the true winner among the members under one node.
  function automatic logic wins(input int lane, input int level, input logic [Levels-1:0] node,
                                input logic found, input logic [Levels-1:0] winner);
    logic any, beaten;
    {any, beaten} = '0;
    for (int slot = 0; slot < Leaves; slot++) begin
      if (members_q[lane][slot] && Levels'(slot >> level) == node) begin
        any = 1'b1;
        beaten |= LOWEST[lane] ? {keys[slot], Levels'(slot)} < {keys[winner], winner}
                               : {keys[slot], ~Levels'(slot)} > {keys[winner], ~winner};
      end
    end
    return found == any && (!found || (members_q[lane][winner] && winner >> level == node &&
                                       !(Ordered && beaten)));
  endfunction

  for (genvar lane = 0; lane < LANES; lane++) begin : g_tree
    logic              found, holds_its_key, sees_the_key;
    logic [Levels-1:0] winner;
    logic [Levels+1:0] asked, played;

    assign found         = g_lane[lane].u_tree.found_q;
    assign winner        = g_lane[lane].u_tree.slot_q;
    assign asked         = g_lane[lane].u_tree.asked_q;
    assign played        = g_lane[lane].u_tree.played_q;
    assign holds_its_key = !Ordered || !found || g_lane[lane].u_tree.key_q == keys[winner];
    assign sees_the_key  = !Ordered || g_lane[lane].u_tree.key_i == keys[played[Levels-1:0]];

    `PROMISE(true_winner,
             !begun || busy_q || (wins(lane, Levels, '0, found, winner) && holds_its_key))

    `HELPER(wipes_when_told, !begun || g_lane[lane].u_tree.wiping_q == wiping_q)
    `HELPER(no_stray_members, !begun || members_q[lane] >> (cleared ? NUM_SLOTS : 0) == '0)
    `HELPER(no_rival_at_rest,
            busy_q || !((rst_ni && asked[Levels+1]) || (begun && played[Levels+1])))
    `HELPER(no_rival_above_the_root, !step_q[Levels+1] || !asked[Levels+1])
    `HELPER(knows_its_member,
            step_q[1:0] == '0 || g_lane[lane].u_tree.member_q == members_q[lane][slot_q])
    `HELPER(asks_for_itself, !step_q[0] || asked == slot_q)
    `HELPER(plays_itself, !step_q[1] || (played == slot_q && sees_the_key))

    for (genvar level = 0; level < Levels; level++) begin : g_height
      logic [Levels-1:0] own;
      logic [Levels+1:0] contents[Leaves>>level], rival;

      for (genvar node = 0; node < Leaves >> level; node++) begin : g_node
        logic [level:0]    stored;
        logic [Levels-1:0] slot;
        logic              stale;

        assign stored = g_lane[lane].u_tree.g_level[level].nodes[node];
        assign slot   = Levels'(node << level) | Levels'(stored & ~(1 << level));
        assign stale  = wiped_q[node<<level+:2**level] == '0 ||
                        (own == node && step_q[level+2:0] != '0);
        assign contents[node] = {stored[level], 1'(~node), slot};

        `HELPER(node_is_true, stale || wins(lane, level, Levels'(node), stored[level], slot))
      end

      assign own   = slot_q >> level;
      assign rival = contents[own^1'b1];

      `HELPER(asks_for_its_rival, !step_q[level+1] || asked == rival)
      `HELPER(plays_its_rival,
              !step_q[level+2] || (played == rival && (sees_the_key || !rival[Levels+1])))
      `HELPER(contestant_is_true,
              !step_q[level+2] || (wins(lane, level, own, found, winner) && holds_its_key))
    end
  end

endmodule

bind unison_forest forest_checks #(
  .NUM_SLOTS(NUM_SLOTS), .KEY_W(KEY_W), .LANES(LANES), .LOWEST(LOWEST)
) u_checks (.*);
