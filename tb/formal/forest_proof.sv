// The forest keeps its contract whatever its inputs, and a leader that is not stale has the true
// highest or lowest key, with ties to the lowest slot. Keys are only compared, so SLOT_W bits give
// every order of them.
`include "properties.svh"

module forest_proof
  import unison_pkg::*;
#(
  parameter int               SLOT_W  = 3,
  parameter int               GROUP_W = 6,
  parameter int               KEY_W   = SLOT_W,
  parameter int               LANES   = 2,
  parameter logic [LANES-1:0] LOWEST  = 2'b10
) (
  input logic                        clk_i,
  input logic                        rst_ni,
  input logic                        wipe_i,
  input logic                        fresh_i,
  input logic                        pending_i,
  input logic [SLOT_W-1:0]           slot_i,
  input logic [LANES-1:0]            member_i,
  input logic                        keyed_i,
  input logic [LANES-1:0][KEY_W-1:0] keys_i
);

  localparam int Slots = 2 ** SLOT_W;
  localparam int Levels = SLOT_W < GROUP_W ? SLOT_W : GROUP_W;
  localparam int ReadCycles = read_cycles(Slots);
  localparam int PassCycles = SLOT_W + 1 + ReadCycles;

  typedef logic [SLOT_W-1:0] slot_t;
  typedef logic [Slots-1:0][KEY_W-1:0] keys_t;

  logic                        ready_o, busy_o, catching_up_o, in_force;
  logic [LANES-1:0]            stale_o, found_o;
  slot_t [LANES-1:0]           leaders_o;
  logic [LANES-1:0][KEY_W-1:0] leader_keys_o;

  unison_forest #(
    .SLOT_W(SLOT_W), .GROUP_W(GROUP_W), .KEY_W(KEY_W), .LANES(LANES), .LOWEST(LOWEST)
  ) dut (.*);

  forest_contract #(.SLOT_W(SLOT_W), .KEY_W(KEY_W), .LANES(LANES)) u_contract (.*);

  assign in_force = u_contract.in_force_q;

  `START_IN_RESET

  // Whether `winner` is the true winner among the members under one node.
  function automatic logic wins(input logic lowest, input logic [Slots-1:0] members,
                                input keys_t keys, input int level, input int node,
                                input logic found, input slot_t winner);
    logic any, beaten;
    {any, beaten} = '0;
    for (int slot = node << level; slot < node + 1 << level; slot++) begin
      any |= members[slot];
      beaten |= members[slot] && (lowest ? {keys[slot], slot_t'(slot)} < {keys[winner], winner}
                                         : {keys[slot], ~slot_t'(slot)} > {keys[winner], ~winner});
    end
    return found == any && (!found || (members[winner] && winner >> level == node && !beaten));
  endfunction

  // The pass at each step, and its slot. One that skips starts at step 2.
  logic [PassCycles:1]  passes_q;
  slot_t [PassCycles:1] slots_q;

  always_ff @(posedge clk_i) begin
    slots_q <= {slots_q[PassCycles-1:2], passes_q[1] ? slots_q[1] : slot_i, slot_i};
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) passes_q <= '0;
    else passes_q <= passes_q << 1 | PassCycles'(pending_i && ready_o) << dut.skips;
  end

  function automatic logic is_being_replayed(input int level, input int node);
    is_being_replayed = u_contract.wiping_q;
    for (int age = 1; age <= level + 1 + ReadCycles; age++) begin
      is_being_replayed |= passes_q[age] && slots_q[age] >> level == node;
    end
  endfunction

  `HELPER(passes_keep_apart,
          $countones({passes_q[Levels:1], ready_o}) == 1 &&
          dut.step_q[Levels+1:1] == passes_q[Levels+1:1])

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    `define TREE dut.g_lane[lane].u_tournament

    // What the caller has said, and what the tree's memories hold, which lags by a waiting change.
    logic [Slots-1:0] members, stored_members;
    keys_t            keys_q, stored_keys;
    slot_t            leader;

    assign members = u_contract.g_lane[lane].members_q;
    assign leader  = leaders_o[lane];

    always_ff @(posedge clk_i) if (u_contract.changes && keyed_i) keys_q[slot_i] <= keys_i[lane];

    `PROMISE(true_winner, !in_force || stale_o[lane] ||
             (wins(LOWEST[lane], members, keys_q, SLOT_W, 0, found_o[lane], leader) &&
              (!found_o[lane] || leader_keys_o[lane] == keys_q[leader])))

    // As the contract noted the change that waits.
    slot_t                       waiting_slot;
    logic [LANES-1:0]            waiting_member;
    logic                        waiting_keyed;
    logic [LANES-1:0][KEY_W-1:0] waiting_keys;

    assign {waiting_slot, waiting_member, waiting_keyed, waiting_keys} = u_contract.change_q;

    for (genvar slot = 0; slot < Slots; slot++) begin : g_slot
      logic waits, keyed;

      assign waits                = u_contract.waits_q && waiting_slot == slot;
      assign keyed                = u_contract.keyed_q[slot];
      assign stored_members[slot] = `TREE.u_members.u_ram.words[slot];
      assign stored_keys[slot]    = `TREE.u_keys.u_ram.words[slot];

      `HELPER(wiped_so_far, slot >= u_contract.wiped_q || !stored_members[slot])
      `HELPER(stores_its_membership, !in_force || (keyed || !members[slot]) &&
              members[slot] == (waits ? waiting_member[lane] : stored_members[slot]))
      `HELPER(stores_its_key, !in_force || (waits && waiting_keyed ?
              keyed && keys_q[slot] == waiting_keys[lane] :
              !keyed || keys_q[slot] == stored_keys[slot]))
    end

    for (genvar level = 1; level < SLOT_W; level++) begin : g_level
      for (genvar node = 0; node < Slots >> level; node++) begin : g_node
        logic  found, has_its_key;
        slot_t winner;

        if (level < Levels) begin : g_in_a_group
          logic [Levels-1:0] place;

          assign {found, place} = `TREE.u_nodes.u_ram.words[(Slots>>level)+node];
          assign winner         = slot_t'(node << level >> Levels << Levels) | slot_t'(place);
          assign has_its_key    = 1'b1;

          `HELPER(wiped_so_far, (Slots >> level) + node + 1 >= u_contract.wiped_q || !found)
        end else begin : g_above
          logic [KEY_W-1:0] key;

          assign {found, winner, key} =
              dut.g_lane[lane].g_groups.u_finals.g_round[level-Levels].u_nodes.words[node];
          assign has_its_key = !found || key == stored_keys[winner];

          `HELPER(wiped_so_far, u_contract.wiped_q < Slots / 2 || !found)
        end

        `HELPER(node_is_true, !in_force || is_being_replayed(level, node) || (has_its_key &&
                wins(LOWEST[lane], stored_members, stored_keys, level, node, found, winner)))
      end
    end
  end

  // Two members, after a change to one of them that only the tree could follow.
  logic replayed_q;

  always_ff @(posedge clk_i) replayed_q <= in_force && (replayed_q || stale_o[0]);

  `WITNESS(a_new_leader_follows_a_replay, in_force && replayed_q && !stale_o[0] &&
           $countones(g_lane[0].members) > 1 && g_lane[0].members >> leaders_o[0] == 1)

endmodule
