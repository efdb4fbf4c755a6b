// The tree ranker: a tournament tree and a leader for each lane, all following the same changes.
//
// A change shows in the leaders in the cycle after fresh_i, except in lanes that it leaves stale.
// Its pass through the trees starts when ready_o allows, which is at most every 7 cycles, and those
// lanes are current again SLOT_W + 2 + read_cycles after the last pass has started.
module unison_forest
  import unison_pkg::*;
#(
  parameter int               SLOT_W      = 6,      // at least 3
  parameter int               GROUP_W     = 6,      // the most levels on one comparator; at least 4
  parameter int               KEY_W       = 40,
  parameter int               LANES       = 3,
  parameter logic [LANES-1:0] LOWEST      = '0,     // the lanes that the lowest key wins
  parameter int               NARROW_FROM = LANES,  // these lanes' keys have only NARROW_W bits
  parameter int               NARROW_W    = KEY_W
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,
  input  logic                    wipe_i,     // once for every value of slot_i, with no member_i

  // The change holds still from fresh_i until pending_i meets ready_o.
  input  logic                    fresh_i,
  input  logic                    pending_i,
  output logic                    ready_o,
  input  logic [SLOT_W-1:0]       slot_i,
  input  logic [LANES-1:0]        member_i,
  input  logic                    keyed_i,
  input  logic [LANES*KEY_W-1:0]  keys_i,

  output logic                    busy_o,
  output logic [LANES-1:0]        stale_o,
  output logic [LANES-1:0]        found_o,
  output logic [LANES*SLOT_W-1:0] leaders_o,
  output logic [LANES*KEY_W-1:0]  leader_keys_o
);

  localparam int Levels = SLOT_W < GROUP_W ? SLOT_W : GROUP_W;
  localparam int Rounds = SLOT_W - Levels;
  localparam int ReadCycles = read_cycles(2 ** SLOT_W);
  localparam int GroupWon = Levels + 1 + ReadCycles;  // the cycle of a pass that gives its winner
  localparam int TreeWon = GroupWon + Rounds;

  ////////////////////////
  // The clock of a pass //
  ////////////////////////

  logic [TreeWon:1]  step_q;  // bit n: a pass is in its cycle n
  logic [SLOT_W-1:0] slot_q, path, path_q, walked, node_q;
  logic              start, asks_rival_q, node_write_q, replayed;

  assign start    = pending_i && ready_o;
  assign busy_o   = step_q != '0;
  assign replayed = step_q[TreeWon] && step_q[TreeWon-1:1] == '0 && !pending_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      step_q  <= '0;
      ready_o <= 1'b1;
    end else begin
      step_q  <= {step_q[TreeWon-1:1], start};
      ready_o <= ready_o ? !pending_i : step_q[Levels];
    end
  end

  // Nodes are numbered as in a heap: a slot's is 2^SLOT_W + slot, and a parent's is half a child's.
  assign path = ready_o ? {1'b1, slot_i[SLOT_W-1:1]} : path_q;

  unison_delay #(.WIDTH(SLOT_W), .CYCLES(ReadCycles + 1)) u_walked (
    .clk_i,
    .data_i(path),
    .data_o(walked)
  );

  always_ff @(posedge clk_i) begin
    if (ready_o) slot_q <= slot_i;
    path_q       <= path >> 1;
    asks_rival_q <= step_q[Levels-1:1] != '0;
    node_write_q <= wipe_i || step_q[GroupWon-2:ReadCycles+1] != '0;
    node_q       <= wipe_i ? slot_i : walked;
  end

  // Each round is a cycle behind the one below it.
  for (genvar round = 0; round < Rounds; round++) begin : g_group
    logic [Rounds-round-1:0] index_q;
    logic                    write_q;

    always_ff @(posedge clk_i) write_q <= wipe_i || step_q[GroupWon+round-1];

    if (round == 0) begin : g_first
      always_ff @(posedge clk_i) begin
        if (wipe_i) index_q <= slot_i[Rounds-1:0];
        else if (step_q[Levels]) index_q <= slot_q[SLOT_W-1:Levels];
      end
    end else begin : g_later
      always_ff @(posedge clk_i) index_q <= g_group[round-1].index_q[Rounds-round:1];
    end
  end

  ///////////////
  // The lanes //
  ///////////////

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    localparam int Width = lane < NARROW_FROM ? KEY_W : NARROW_W;

    logic [Width-1:0] new_key, leader_key;

    assign new_key                          = Width'(keys_i[lane*KEY_W+:KEY_W]);
    assign leader_keys_o[lane*KEY_W+:KEY_W] = KEY_W'(leader_key);

    // The winner that comes out of each level from the group's up.
    for (genvar above = 0; above <= Rounds; above++) begin : g_level
      logic                    found;
      logic [Levels+above-1:0] place;
      logic [Width-1:0]        key;

      if (above == 0) begin : g_tournament
        unison_tournament #(
          .SLOT_W(SLOT_W), .LEVELS(Levels), .KEY_W(Width), .LOWEST(LOWEST[lane])
        ) u_tournament (
          .clk_i,
          .wipe_i,
          .ready_i     (ready_o),
          .write_i     (start || wipe_i),
          .rekey_i     (start && keyed_i),
          .next_slot_i (slot_i),
          .member_i    (member_i[lane]),
          .key_i       (new_key),
          .slot_i      (slot_q),
          .asks_own_i  (step_q[1]),
          .asks_rival_i(asks_rival_q),
          .opens_i     (step_q[ReadCycles]),
          .rival_node_i(path ^ SLOT_W'(1)),
          .node_write_i(node_write_q),
          .node_i      (node_q),
          .found_o     (found),
          .place_o     (place),
          .key_o       (key)
        );
      end else begin : g_round
        unison_round #(
          .NODE_W(Rounds - above + 1), .PLACE_W(Levels + above - 1), .KEY_W(Width),
          .LOWEST(LOWEST[lane])
        ) u_round (
          .clk_i,
          .wipe_i,
          .write_i(g_group[above-1].write_q),
          .node_i (g_group[above-1].index_q),
          .found_i(g_level[above-1].found),
          .place_i(g_level[above-1].place),
          .key_i  (g_level[above-1].key),
          .found_o(found),
          .place_o(place),
          .key_o  (key)
        );
      end
    end

    unison_leader #(.SLOT_W(SLOT_W), .KEY_W(Width), .LOWEST(LOWEST[lane])) u_leader (
      .clk_i,
      .wipe_i,
      .change_i      (fresh_i && pending_i),
      .slot_i,
      .member_i      (member_i[lane]),
      .keyed_i,
      .key_i         (new_key),
      .replayed_i    (replayed),
      .winner_found_i(g_level[Rounds].found),
      .winner_i      (g_level[Rounds].place),
      .winner_key_i  (g_level[Rounds].key),
      .stale_o       (stale_o[lane]),
      .found_o       (found_o[lane]),
      .slot_o        (leaders_o[lane*SLOT_W+:SLOT_W]),
      .key_o         (leader_key)
    );

`ifdef UNISON_ASSERTIONS
    unison_assert a_leader_is_the_winner (
      .clk_i, .rst_ni, .when_i(replayed && !stale_o[lane]),
      .holds_i(found_o[lane] == g_level[Rounds].found &&
               (!found_o[lane] || leaders_o[lane*SLOT_W+:SLOT_W] == g_level[Rounds].place))
    );
`endif
  end

`ifdef UNISON_ASSERTIONS
  unison_assert a_wipe_finds_no_pass (
    .clk_i, .rst_ni, .when_i(wipe_i), .holds_i(!busy_o && !pending_i)
  );
  unison_assert a_one_pass_has_the_comparators (
    .clk_i, .rst_ni, .when_i(start), .holds_i(step_q[Levels:1] == '0)
  );
`endif

endmodule
