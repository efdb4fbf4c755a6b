// The lowest LEVELS levels of one lane's tournament tree, on one comparator. They find the winner
// of each group of 2^LEVELS slots.
//
// Node n of level l covers slots n * 2^l to (n + 1) * 2^l - 1. It holds whether any of them is a
// member, and the winner's place in its group. A key is stored once, with its slot.
//
// A pass replays the matches on one slot's path, a level a cycle. The rivals on that path do not
// depend on the results, so they are fetched ahead. With R = read_cycles, at the pass's step:
//
//   0          write the slot's key and membership; ask for its neighbour's
//   1          ask for its own key
//   l + 1 - R  read the rival's node at level l
//   l + 1      ask for that rival's key, which is played R cycles later
//   l + 1 + R  write the slot's node at level l, or at the last level give the winner
//
// With SEATS, a new key is the winner so far from step 0 on, and its pass needs no step 1.
module unison_tournament
  import unison_pkg::*;
#(
  parameter int SLOT_W = 6,
  parameter int LEVELS = 6,
  parameter int KEY_W  = 40,
  parameter bit LOWEST = 1'b0,
  parameter bit SEATS  = 1'b0   // only if a pass is at its last match when the next may start
) (
  input  logic              clk_i,
  input  logic              wipe_i,         // no slot is a member

  // The change whose pass may start.
  input  logic              ready_i,
  input  logic              write_i,
  input  logic              rekey_i,
  input  logic [SLOT_W-1:0] next_slot_i,
  input  logic              member_i,
  input  logic [KEY_W-1:0]  key_i,

  // The pass under way, from unison_forest.
  input  logic [SLOT_W-1:0] slot_i,
  input  logic              asks_own_i,
  input  logic              asks_rival_i,
  input  logic              opens_i,        // the neighbour's key arrives
  input  logic [SLOT_W-1:0] rival_node_i,
  input  logic              node_write_i,
  input  logic [SLOT_W-1:0] node_i,

  // The winner so far on the path.
  output logic              found_o,
  output logic [LEVELS-1:0] place_o,
  output logic [KEY_W-1:0]  key_o,

  // The same a cycle sooner: whether there will be one, and whether it will be the one now played.
  output logic              finds_o,
  output logic              played_wins_o,
  output logic [LEVELS-1:0] played_place_o,
  output logic [KEY_W-1:0]  played_key_o
);

  localparam int Slots = 2 ** SLOT_W;
  localparam int ReadCycles = read_cycles(Slots);
  localparam logic [SLOT_W-1:0] GroupMask = SLOT_W'(Slots - 2 ** LEVELS);

  logic [SLOT_W-1:0] neighbour, asked_slot;
  logic [LEVELS-1:0] rival_place, asked_place;
  logic              member_q, neighbour_found, rival_found, asked_found, played_found, beaten;
  logic              seats, restarts, challenges;

  assign neighbour = next_slot_i ^ SLOT_W'(1);

  unison_slot_ram #(.WIDTH(1), .DEPTH(Slots), .SLOT_W(SLOT_W)) u_members (
    .clk_i,
    .write_i,
    .write_slot_i(next_slot_i),
    .write_data_i(member_i),
    .read_slot_i (neighbour),
    .read_data_o (neighbour_found)
  );

  unison_slot_ram #(.WIDTH(LEVELS + 1), .DEPTH(Slots), .SLOT_W(SLOT_W)) u_nodes (
    .clk_i,
    .write_i     (node_write_i),
    .write_slot_i(node_i),
    .write_data_i({found_o, place_o}),
    .read_slot_i (rival_node_i),
    .read_data_o ({rival_found, rival_place})
  );

  assign asked_found = asks_own_i ? member_q : asks_rival_i && rival_found;
  assign asked_place = ready_i ? neighbour[LEVELS-1:0] :
                       asks_own_i ? slot_i[LEVELS-1:0] : rival_place;
  assign asked_slot  = ((ready_i ? next_slot_i : slot_i) & GroupMask) | SLOT_W'(asked_place);

  unison_slot_ram #(.WIDTH(KEY_W), .DEPTH(Slots), .SLOT_W(SLOT_W)) u_keys (
    .clk_i,
    .write_i     (rekey_i),
    .write_slot_i(next_slot_i),
    .write_data_i(key_i),
    .read_slot_i (asked_slot),
    .read_data_o (played_key_o)
  );

  unison_delay #(.WIDTH(LEVELS + 1), .CYCLES(ReadCycles)) u_played (
    .clk_i,
    .data_i({asked_found, asked_place}),
    .data_o({played_found, played_place_o})
  );

  assign seats      = SEATS && ready_i;
  assign restarts   = !SEATS && opens_i;
  assign challenges = opens_i ? neighbour_found : played_found;

  unison_match #(.KEY_W(KEY_W), .SLOT_W(LEVELS), .LOWEST(LOWEST)) u_match (
    .challenger_i     (challenges),
    .challenger_key_i (played_key_o),
    .challenger_slot_i(played_place_o),
    .holder_i         (found_o),
    .holder_key_i     (key_o),
    .holder_slot_i    (place_o),
    .wins_o           (beaten)
  );

  assign finds_o       = challenges || (found_o && !restarts);
  assign played_wins_o = restarts || beaten;

  always_ff @(posedge clk_i) begin
    member_q <= member_i;
    found_o  <= !wipe_i && (seats ? rekey_i && member_i : finds_o);
    if (seats) {place_o, key_o} <= {next_slot_i[LEVELS-1:0], key_i};
    else if (played_wins_o) {place_o, key_o} <= {played_place_o, played_key_o};
  end

endmodule
