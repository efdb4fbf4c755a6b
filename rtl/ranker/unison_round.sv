// One level of a lane's tree above unison_tournament's, in a table of over 64 slots. Its few nodes
// hold their winners' keys, and it has its own comparator, so a larger table takes no fewer passes
// a second.
//
// It stores the winner of one node, and gives that of the node's parent in the next cycle.
module unison_round #(
  parameter int NODE_W  = 1,   // there are 2^NODE_W nodes
  parameter int PLACE_W = 6,   // of 2^PLACE_W slots each
  parameter int KEY_W   = 40,
  parameter bit LOWEST  = 1'b0
) (
  input  logic               clk_i,
  input  logic               wipe_i,
  input  logic               write_i,
  input  logic [NODE_W-1:0]  node_i,   // from the cycle before write_i
  input  logic               found_i,
  input  logic [PLACE_W-1:0] place_i,
  input  logic [KEY_W-1:0]   key_i,

  output logic               found_o,
  output logic [PLACE_W:0]   place_o,
  output logic [KEY_W-1:0]   key_o
);

  logic [PLACE_W-1:0] rival_place;
  logic [KEY_W-1:0]   rival_key;
  logic               rival_found, beaten;

  unison_ram #(.WIDTH(1 + PLACE_W + KEY_W), .DEPTH(2 ** NODE_W), .FAST(1'b1)) u_nodes (
    .clk_i,
    .write_i,
    .write_addr_i(node_i),
    .write_data_i({found_i, place_i, key_i}),
    .read_i      (1'b1),
    .read_addr_i (node_i ^ NODE_W'(1)),
    .read_data_o ({rival_found, rival_place, rival_key})
  );

  unison_match #(.KEY_W(KEY_W), .SLOT_W(1), .LOWEST(LOWEST)) u_match (
    .challenger_i     (rival_found),
    .challenger_key_i (rival_key),
    .challenger_slot_i(!node_i[0]),
    .holder_i         (found_i),
    .holder_key_i     (key_i),
    .holder_slot_i    (node_i[0]),
    .wins_o           (beaten)
  );

  always_ff @(posedge clk_i) begin
    found_o <= !wipe_i && (found_i || rival_found);
    place_o <= beaten ? {!node_i[0], rival_place} : {node_i[0], place_i};
    key_o   <= beaten ? rival_key : key_i;
  end

endmodule
