// The one interface to either ranker: changes in, and the leader of each lane out. Both give the
// same answers, at different cost.
//
// A lane's leader is current while it is not stale, except in the cycle of fresh_i.
module unison_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int SLOT_W    = 6,
  parameter int RANKER    = 0,
  parameter int LANES     = SpearLanes
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,
  input  logic                    horizon_i,
  input  logic                    trim_i,

  // From unison_change_register.
  input  logic                    wipe_i,
  input  logic                    fresh_i,
  input  logic                    pending_i,
  output logic                    ready_o,
  input  logic [SLOT_W-1:0]       slot_i,
  input  residence_t              residence_i,
  input  logic                    fits_sram_i,
  input  logic                    keyed_i,
  input  logic [KeyW-1:0]         key_i,

  output logic                    busy_o,
  output logic                    catching_up_o,  // a lane will be stale in the next cycle too
  output logic [LANES-1:0]        stale_o,
  output logic [LANES-1:0]        found_o,
  output logic [LANES*SLOT_W-1:0] leaders_o,
  output logic [LANES*KeyW-1:0]   leader_keys_o,  // as lane_key gives them

  // The scan works only when asked, and reads the table.
  input  logic                    query_i,
  input  logic [31:0]             sram_capacity_i,
  input  logic [31:0]             penalty_i,
  input  logic [HazardW-1:0]      hazard_i,
  output logic                    reads_o,
  output logic [SLOT_W-1:0]       read_slot_o,
  input  logic                    row_done_i,
  input  residence_t              row_residence_i,
  input  logic [31:0]             row_gap_i
);

  if (RANKER == 0) begin : g_tree
    logic [HorizonLanes-1:0] lanes;
    logic [LANES*KeyW-1:0]   keys;
    logic                    unused_inputs;

    assign lanes = lanes_of(residence_i.tier, residence_i.pinned, fits_sram_i, horizon_i, trim_i);

    for (genvar lane = 0; lane < LANES; lane++) begin : g_key
      assign keys[lane*KeyW+:KeyW] = lane_key(lane, key_i, residence_i.tokens);
    end

    unison_forest #(
      .SLOT_W(SLOT_W), .KEY_W(KeyW), .LANES(LANES), .LOWEST(LowestWins[LANES-1:0]),
      .NARROW_FROM(LaneLargest), .NARROW_W(TokenW)
    ) u_forest (
      .clk_i,
      .rst_ni,
      .wipe_i,
      .fresh_i,
      .pending_i,
      .ready_o,
      .slot_i,
      .member_i(lanes[LANES-1:0]),
      .keyed_i,
      .keys_i  (keys),
      .busy_o,
      .catching_up_o,
      .stale_o,
      .found_o,
      .leaders_o,
      .leader_keys_o
    );

    assign reads_o       = 1'b0;
    assign read_slot_o   = '0;
    assign unused_inputs = ^{lanes, NUM_SLOTS, query_i, sram_capacity_i, penalty_i, hazard_i,
                             row_done_i, row_residence_i, row_gap_i};
  end else begin : g_scan
    logic stale, unused_inputs;

    unison_scan_ranker #(.NUM_SLOTS(NUM_SLOTS), .SLOT_W(SLOT_W), .LANES(LANES)) u_scan (
      .clk_i,
      .rst_ni,
      .horizon_i,
      .trim_i,
      .sram_capacity_i,
      .penalty_i,
      .hazard_i,
      .reads_o,
      .read_slot_o,
      .done_i     (row_done_i),
      .residence_i(row_residence_i),
      .gap_i      (row_gap_i),
      .change_i   (pending_i || wipe_i),
      .slot_i,
      .keyed_i,
      .key_i,
      .query_i,
      .busy_o,
      .stale_o    (stale),
      .found_o,
      .leaders_o,
      .leader_keys_o
    );

    assign ready_o       = 1'b1;
    assign catching_up_o = 1'b0;
    assign stale_o       = {LANES{stale}};
    assign unused_inputs = ^{fresh_i, residence_i, fits_sram_i};
  end

endmodule
