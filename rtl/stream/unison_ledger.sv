// What the memory really holds, which lags the core's table by the moves in flight: the room that
// is free in each tier, and for each slot its tier and whether a failed move has spoilt it.
module unison_ledger
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic                         clk_i,
  input  logic                         clear_i,
  input  logic [63:0]                  capacities_i,

  input  logic [$clog2(NUM_SLOTS)-1:0] read_slot_i,
  output logic                         slot_in_hbm_o,   // both in the next cycle
  output logic                         slot_lost_o,

  // The decision that the fence has in hand.
  input  logic                         in_hbm_i,
  input  logic [TokenW:0]              need_i,
  output logic                         fits_o,
  input  logic                         passed_i,
  input  logic                         offered_i,
  input  logic [3:0]                   offered_kind_i,
  input  logic [$clog2(NUM_SLOTS)-1:0] offered_slot_i,

  // A move that is over. Neither of its two requests comes with passed_i.
  input  logic                         vacate_i,
  input  logic                         vacate_hbm_i,
  input  logic [TokenW-1:0]            vacate_tokens_i,
  input  logic                         spoil_i,
  input  logic [$clog2(NUM_SLOTS)-1:0] spoil_slot_i
);

  logic [31:0] sram_room_q, hbm_room_q, gain;
  logic        places, settles, to_hbm;

  assign fits_o = need_i[TokenW] ||
                  32'(need_i[TokenW-1:0]) <= (in_hbm_i ? hbm_room_q : sram_room_q);
  // Less one for a decision, whose carry in completes the negation.
  assign gain   = passed_i ? ~{{31 - TokenW{need_i[TokenW]}}, need_i} : 32'(vacate_tokens_i);

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      {hbm_room_q, sram_room_q} <= capacities_i;
    end else if (passed_i || vacate_i) begin
      if (passed_i ? in_hbm_i : vacate_hbm_i) hbm_room_q <= hbm_room_q + gain + 32'(passed_i);
      else sram_room_q <= sram_room_q + gain + 32'(passed_i);
    end
  end

  // A demote is left out, since a place always follows it.
  assign places  = offered_kind_i == DecPlaceSram || offered_kind_i == DecPlaceHbm;
  assign settles = places || offered_kind_i == DecPromote || offered_kind_i == DecSwapOut ||
                   offered_kind_i == DecSwapIn;
  assign to_hbm  = offered_kind_i == DecPlaceHbm || offered_kind_i == DecSwapOut;

  // The fence never uses a word that was read in the cycle of its write.
  unison_ram #(.WIDTH(1), .DEPTH(NUM_SLOTS)) u_tiers (
    .clk_i,
    .write_i     (offered_i && settles),
    .write_addr_i(offered_slot_i),
    .write_data_i(to_hbm),
    .read_i      (1'b1),
    .read_addr_i (read_slot_i),
    .read_data_o (slot_in_hbm_o)
  );

  unison_ram #(.WIDTH(1), .DEPTH(NUM_SLOTS)) u_lost (
    .clk_i,
    .write_i     (spoil_i || (passed_i && places)),
    .write_addr_i(spoil_i ? spoil_slot_i : offered_slot_i),
    .write_data_i(spoil_i),
    .read_i      (1'b1),
    .read_addr_i (read_slot_i),
    .read_data_o (slot_lost_o)
  );

endmodule
