// The contract of unison_forest, stated on its ports: the caller's rules, and what the forest owes
// for as long as they have been kept since the last wipe.
//
// forest_proof proves what is owed. core_proof has no tree in it: it relies on what is owed, and
// proves that the rules are kept. So neither knows how the other side is built.
`include "properties.svh"

`ifdef PROVING_THE_FOREST
`define OWED(name, holds) `PROMISE(name, holds)
`else
`define OWED(name, holds) `RELY(name, holds)
`endif

module forest_contract
  import unison_pkg::*;
#(
  parameter int SLOT_W = 3,
  parameter int KEY_W  = 3,
  parameter int LANES  = 2
) (
  input  logic                         clk_i,
  input  logic                         rst_ni,
  input  logic                         wipe_i,
  input  logic                         fresh_i,
  input  logic                         pending_i,
  input  logic                         ready_o,
  input  logic [SLOT_W-1:0]            slot_i,
  input  logic [LANES-1:0]             member_i,
  input  logic                         keyed_i,
  input  logic [LANES-1:0][KEY_W-1:0]  keys_i,
  input  logic                         busy_o,
  input  logic                         catching_up_o,
  input  logic [LANES-1:0]             stale_o,
  input  logic [LANES-1:0]             found_o,
  input  logic [LANES-1:0][SLOT_W-1:0] leaders_o,
  input  logic [LANES-1:0][KEY_W-1:0]  leader_keys_o
);

  localparam int PassCycles = SLOT_W + 1 + read_cycles(2 ** SLOT_W);

  ////////////////////////
  // The caller's rules //
  ////////////////////////

  logic [SLOT_W+LANES*(1+KEY_W):0] change, change_q;
  logic [2**SLOT_W-1:0]            keyed_q;
  logic [SLOT_W-1:0]               wiped_q;
  logic                            wiping_q, waits_q, busy_q, changes, wipes_well, changes_well;
  logic                            in_force_q;

  assign change  = {slot_i, member_i, keyed_i, keys_i};
  assign changes = fresh_i && pending_i;

  // A wipe names each slot in turn, with no break, while the forest is at rest.
  assign wipes_well = wipe_i && slot_i == wiped_q && member_i == '0 && !pending_i && !busy_o;

  // A change is announced once, holds still until it is taken, and leaves no member without a key.
  assign changes_well = waits_q ? pending_i && !fresh_i && change == change_q :
      !pending_i || (fresh_i && !wiping_q && (member_i == '0 || keyed_i || keyed_q[slot_i]));

  // Bit n: a pass started at most n + 1 cycles ago.
  logic [PassCycles-1:0] passing_q;

  always_ff @(posedge clk_i) begin
    {change_q, busy_q, wiping_q} <= {change, busy_o, wipe_i};
    if (wipe_i) keyed_q <= '0;
    else if (changes && keyed_i) keyed_q[slot_i] <= 1'b1;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {wiped_q, in_force_q, waits_q, passing_q} <= '0;
    end else begin
      wiped_q    <= wipes_well ? wiped_q + 1'b1 : '0;
      in_force_q <= wipe_i ? wipes_well && &wiped_q : in_force_q && changes_well;
      waits_q    <= pending_i && !ready_o;
      passing_q  <= pending_i && ready_o ? '1 : passing_q << 1;
    end
  end

  //////////////////
  // What is owed //
  //////////////////

  `OWED(is_ready_in_time, ready_o || passing_q[SLOT_W-1])
  `OWED(catches_up_only_if_stale, !catching_up_o || stale_o != '0)
  `OWED(rests_in_time, !busy_o || passing_q[0] || (busy_q && passing_q != '0))

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    logic [2**SLOT_W-1:0] members_q;
    logic [SLOT_W+KEY_W:0] answer, answer_q;
    logic                 steady_q;

    assign answer = {found_o[lane], leaders_o[lane], leader_keys_o[lane]};

    always_ff @(posedge clk_i) begin
      if (wipe_i) members_q <= '0;
      else if (changes) members_q[slot_i] <= member_i[lane];
      steady_q <= !stale_o[lane] && !wipe_i && !(changes && (member_i[lane] || found_o[lane]));
      answer_q <= answer;
    end

    `OWED(catches_up_in_time,
          !in_force_q || !stale_o[lane] || (!wiping_q && (passing_q != '0 || waits_q)))
    `OWED(answer_holds_still, !in_force_q || !steady_q || (!stale_o[lane] && answer == answer_q))
    `OWED(leader_is_a_member, !in_force_q || stale_o[lane] ||
          (found_o[lane] ? members_q[leaders_o[lane]] : members_q == '0))
  end

endmodule
