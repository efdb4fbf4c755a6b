// One lane's leader, kept ahead of its tree.
//
// A change to any other session can only put that session in the lead, so one match settles it, in
// one cycle. Only a leader that leaves or gets no better, or an entry without its key, leaves the
// lane stale until the tree has replayed every change.
module unison_leader #(
  parameter int SLOT_W = 6,
  parameter int KEY_W  = 40,
  parameter bit LOWEST = 1'b0
) (
  input  logic              clk_i,
  input  logic              wipe_i,

  input  logic              change_i,
  input  logic              pending_i,    // its pass has yet to start, or starts now
  input  logic [SLOT_W-1:0] slot_i,
  input  logic              member_i,
  input  logic              keyed_i,
  input  logic [KEY_W-1:0]  key_i,

  // The tree's winner so far in its pass, as it will be in the next cycle.
  input  logic              replayed_i,   // it is final, and allows for every change
  input  logic              winner_found_i,
  input  logic              new_winner_i, // the two below count only with this
  input  logic [SLOT_W-1:0] winner_i,
  input  logic [KEY_W-1:0]  winner_key_i,

  output logic              stale_o,
  output logic              found_o,
  output logic [SLOT_W-1:0] slot_o,
  output logic [KEY_W-1:0]  key_o
);

  logic             overtakes, leads, unsettles, follows, loads;
  logic [KEY_W-1:0] next_key;

  unison_match #(.KEY_W(KEY_W), .SLOT_W(SLOT_W), .LOWEST(LOWEST)) u_match (
    .challenger_i     (change_i && member_i && keyed_i),
    .challenger_key_i (key_i),
    .challenger_slot_i(slot_i),
    .holder_i         (found_o),
    .holder_key_i     (key_o),
    .holder_slot_i    (slot_o),
    .wins_o           (overtakes)
  );

  assign leads     = found_o && slot_o == slot_i;
  assign unsettles = change_i &&
                     (leads ? !member_i || (keyed_i && !overtakes) : member_i && !keyed_i);

  // A stale leader follows the winner so far, and a pass starts with its own slot as that winner.
  assign follows = stale_o && !pending_i;
  assign loads   = stale_o ? pending_i || new_winner_i
                           : overtakes || (change_i && keyed_i && leads);

  // Not a `?:`, from which Yosys would make a slow synchronous set for a key's constant bit.
  assign next_key = (winner_key_i & {KEY_W{follows}}) | (key_i & {KEY_W{!follows}});

  always_ff @(posedge clk_i) begin
    stale_o <= !wipe_i && (unsettles || (stale_o && !replayed_i));
    found_o <= !wipe_i && (stale_o ? winner_found_i : found_o || (change_i && member_i));
    if (loads) {slot_o, key_o} <= {follows ? winner_i : slot_i, next_key};
  end

endmodule
