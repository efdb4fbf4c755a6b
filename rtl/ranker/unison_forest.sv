// The tree ranker: a tournament tree and a leader for each lane, all following the same changes.
//
// A change shows in the leaders in the cycle after fresh_i, except in lanes that it leaves stale.
// Its pass through the trees starts when ready_o allows, which is every 6 or 7 cycles, and those
// lanes are current again SLOT_W + 1 + read_cycles after the last pass has started.
module unison_forest
  import unison_pkg::*;
#(
  parameter int               SLOT_W      = 6,      // at least 3
  parameter int               GROUP_W     = 6,      // the most levels on one comparator: 4 or more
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
  output logic                    catching_up_o,  // a lane will be stale in the next cycle too
  output logic [LANES-1:0]        stale_o,
  output logic [LANES-1:0]        found_o,
  output logic [LANES*SLOT_W-1:0] leaders_o,
  output logic [LANES*KEY_W-1:0]  leader_keys_o
);

  localparam int Levels = SLOT_W < GROUP_W ? SLOT_W : GROUP_W;
  localparam int Rounds = SLOT_W - Levels;
  localparam int ReadCycles = read_cycles(2 ** SLOT_W);
  localparam int GroupWon = Levels + 1 + ReadCycles;  // the step at which a group's winner is known
  localparam int LastMatch = Rounds == 0 ? GroupWon - 1 : GroupWon + 1;
  localparam bit Seats = ReadCycles == 1 && Rounds == 0;

  /////////////////////////
  // The steps of a pass //
  /////////////////////////

  logic [LastMatch:1] step_d, step_q;  // bit n: a pass is at its step n
  logic [SLOT_W-1:0]  slot_q, path, path_q, walked, node_q;
  logic               start, skips, opens, asks_rival_q, node_write_q, last_q, replayed;

  // Step 1 fetches the slot's old key, which neither a new key nor a leaver needs. It is left out
  // where the nodes are in time.
  assign start  = pending_i && ready_o;
  assign skips  = Seats && (keyed_i || member_i == '0);
  assign step_d = {step_q[LastMatch-1:2], step_q[1] || (start && skips), start && !skips};

  assign busy_o        = step_q != '0;
  assign replayed      = last_q && !pending_i;
  assign catching_up_o = stale_o != '0 && !replayed;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      step_q  <= '0;
      ready_o <= 1'b1;
    end else begin
      step_q  <= step_d;
      ready_o <= ready_o ? !pending_i : step_q[Levels];
    end
  end

  // Nodes are numbered as in a heap: a slot's is 2^SLOT_W + slot, and a parent's is half a child's.
  assign path = ready_o ? {1'b1, slot_i[SLOT_W-1:1]} : path_q;

  unison_delay #(.WIDTH(SLOT_W), .CYCLES(2 * ReadCycles - 1)) u_walked (
    .clk_i,
    .data_i(path),
    .data_o(walked)
  );

  unison_delay #(.CYCLES(ReadCycles)) u_opens (.clk_i, .data_i(start), .data_o(opens));

  always_ff @(posedge clk_i) begin
    if (ready_o) slot_q <= slot_i;
    path_q       <= ReadCycles == 1 && ready_o && !skips ? path : path >> 1;
    asks_rival_q <= step_d[Levels:2] != '0;
    node_write_q <= wipe_i || step_d[GroupWon-1:ReadCycles+2] != '0;
    node_q       <= wipe_i ? slot_i : walked;
    last_q       <= step_d == {1'b1, (LastMatch - 1)'(0)};
  end

  if (Rounds > 0) begin : g_finals
    logic [Rounds-1:0] group_q;
    logic              write_q;

    always_ff @(posedge clk_i) begin
      write_q <= wipe_i || step_d[GroupWon];
      if (wipe_i) group_q <= slot_i[Rounds-1:0];
      else if (opens) group_q <= slot_q[SLOT_W-1:Levels];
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

    logic [Levels-1:0] group_place, played_place;
    logic [Width-1:0]  group_key, played_key, winner_key;
    logic [SLOT_W-1:0] winner;
    logic              group_found, finds, played_wins, winner_found, new_winner;

    unison_tournament #(
      .SLOT_W(SLOT_W), .LEVELS(Levels), .KEY_W(Width), .LOWEST(LOWEST[lane]), .SEATS(Seats)
    ) u_tournament (
      .clk_i,
      .wipe_i,
      .ready_i       (ready_o),
      .write_i       (start || wipe_i),
      .rekey_i       (start && keyed_i),
      .next_slot_i   (slot_i),
      .member_i      (member_i[lane]),
      .key_i         (new_key),
      .slot_i        (slot_q),
      .asks_own_i    (step_q[1]),
      .asks_rival_i  (asks_rival_q),
      .opens_i       (opens),
      .rival_node_i  (path ^ SLOT_W'(1)),
      .node_write_i  (node_write_q),
      .node_i        (node_q),
      .found_o       (group_found),
      .place_o       (group_place),
      .key_o         (group_key),
      .finds_o       (finds),
      .played_wins_o (played_wins),
      .played_place_o(played_place),
      .played_key_o  (played_key)
    );

    if (Rounds == 0) begin : g_one_group
      logic unused_group;
      assign unused_group = ^{group_found, group_place, group_key};
      assign {winner_found, new_winner, winner, winner_key} =
          {finds, played_wins, played_place, played_key};
    end else begin : g_groups
      logic unused_played;
      assign unused_played = ^{finds, played_wins, played_place, played_key};
      assign new_winner    = 1'b1;

      unison_finals #(
        .ROUNDS(Rounds), .PLACE_W(Levels), .KEY_W(Width), .LOWEST(LOWEST[lane])
      ) u_finals (
        .clk_i,
        .write_i (g_finals.write_q),
        .group_i (g_finals.group_q),
        .found_i (group_found),
        .place_i (group_place),
        .key_i   (group_key),
        .found_o (winner_found),
        .winner_o(winner),
        .key_o   (winner_key)
      );
    end

    unison_leader #(.SLOT_W(SLOT_W), .KEY_W(Width), .LOWEST(LOWEST[lane])) u_leader (
      .clk_i,
      .wipe_i,
      .change_i      (fresh_i && pending_i),
      .pending_i,
      .slot_i,
      .member_i      (member_i[lane]),
      .keyed_i,
      .key_i         (new_key),
      .replayed_i    (replayed),
      .winner_found_i(winner_found),
      .new_winner_i  (new_winner),
      .winner_i      (winner),
      .winner_key_i  (winner_key),
      .stale_o       (stale_o[lane]),
      .found_o       (found_o[lane]),
      .slot_o        (leaders_o[lane*SLOT_W+:SLOT_W]),
      .key_o         (leader_key)
    );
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
