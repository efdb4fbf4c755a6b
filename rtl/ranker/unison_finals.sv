// The levels of a lane's tree above unison_tournament's, in a table of over 64 slots. Their few
// nodes hold their winners' keys, and each level has its own comparators, so a larger table takes
// no fewer passes a second.
//
// It takes one group's winner with write_i, and gives the winner of all in the next cycle: the best
// of the other groups has been found meanwhile. The nodes catch up a level a cycle.
//
// A wipe writes each group empty 2^PLACE_W times, and every round of that empties one more level.
module unison_finals #(
  parameter int ROUNDS  = 1,   // there are 2^ROUNDS groups
  parameter int PLACE_W = 6,   // of 2^PLACE_W slots each; at least ROUNDS
  parameter int KEY_W   = 40,
  parameter bit LOWEST  = 1'b0
) (
  input  logic                      clk_i,
  input  logic                      write_i,
  input  logic [ROUNDS-1:0]         group_i,   // from PLACE_W cycles before write_i
  input  logic                      found_i,
  input  logic [PLACE_W-1:0]        place_i,
  input  logic [KEY_W-1:0]          key_i,

  output logic                      found_o,
  output logic [ROUNDS+PLACE_W-1:0] winner_o,
  output logic [KEY_W-1:0]          key_o
);

  localparam int SlotW = ROUNDS + PLACE_W;

  typedef struct packed {
    logic             found;
    logic [SlotW-1:0] slot;
    logic [KEY_W-1:0] key;
  } entrant_t;

  localparam int EntrantW = 1 + SlotW + KEY_W;

  // As unison_match. The two are never of one group, so their groups settle a tie.
  function automatic entrant_t better(input entrant_t first, input entrant_t second);
    entrant_t          winner;
    logic [ROUNDS-1:0] first_group, second_group;
    logic              ahead;
    first_group  = ROUNDS'(first.slot >> PLACE_W);
    second_group = ROUNDS'(second.slot >> PLACE_W);
    ahead = LOWEST ? {first.key, first_group} > {second.key, second_group}
                   : {second.key, first_group} > {first.key, second_group};
    winner       = second.found && (!first.found || ahead) ? second : first;
    winner.found = first.found || second.found;
    return winner;
  endfunction

  entrant_t group, group_q, overall;

  assign group.found = found_i;
  assign group.slot  = {group_i, place_i};
  assign group.key   = key_i;

  for (genvar round = 0; round < ROUNDS; round++) begin : g_round
    localparam int NodeW = ROUNDS - round;

    logic [NodeW-1:0] node;
    logic             write;
    entrant_t         own, rival;
    entrant_t         outside;  // the best of the rivals up to this level

    if (round == 0) begin : g_first
      assign {write, node, own, outside} = {write_i, group_i, group, rival};
    end else begin : g_later
      entrant_t parent, wider;

      assign parent = better(g_round[round-1].own, g_round[round-1].rival);
      assign wider  = better(g_round[round-1].outside, rival);

      always_ff @(posedge clk_i) begin
        write   <= g_round[round-1].write;
        node    <= g_round[round-1].node[NodeW:1];
        own     <= parent;
        outside <= wider;
      end
    end

    unison_ram #(.WIDTH(EntrantW), .DEPTH(2 ** NodeW), .FAST(1'b1)) u_nodes (
      .clk_i,
      .write_i     (write),
      .write_addr_i(node),
      .write_data_i(own),
      .read_i      (1'b1),
      .read_addr_i (node ^ NodeW'(1)),
      .read_data_o (rival)
    );
  end

  always_ff @(posedge clk_i) group_q <= group;

  assign overall  = better(group_q, g_round[ROUNDS-1].outside);
  assign found_o  = overall.found;
  assign winner_o = overall.slot;
  assign key_o    = overall.key;

endmodule
