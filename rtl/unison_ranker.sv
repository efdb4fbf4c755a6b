// The one interface to either ranker. Both give the same answers, at different cost.
module unison_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS     = 64,
  parameter int RANKER        = 0,
  parameter int DIVIDER_STEPS = 2
) (
  input  logic                                    clk_i,
  input  logic                                    rst_ni,
  input  logic [31:0]                             sram_capacity_i,
  input  logic [31:0]                             penalty_i,
  output logic [TurnW-1:0]                        hazard_turn_o,
  input  logic [HazardW-1:0]                      hazard_i,

  // The session table, for a ranker that reads it.
  output logic                                    read_o,
  output logic [$clog2(NUM_SLOTS)-1:0]            read_slot_o,
  input  row_t                                    row_i,

  // A session's new gap average. Its turn holds still from well before until the rekeying change.
  input  logic                                    rescore_i,
  input  logic [TurnW-1:0]                        turn_i,
  input  logic [31:0]                             gap_i,

  // A row's new status. With rekey_i it also takes the latest score.
  input  logic                                    clear_i,
  input  logic                                    change_i,
  output logic                                    change_ready_o,
  input  logic [$clog2(NUM_SLOTS)-1:0]            slot_i,
  input  status_t                                 status_i,
  input  logic                                    rekey_i,

  // Hold query_i until the lanes wanted are current, and make no change meanwhile.
  input  logic                                    query_i,
  output logic                                    busy_o,
  output logic [SpearLanes-1:0]                   current_o,
  output logic [SpearLanes-1:0]                   found_o,
  output logic [SpearLanes*$clog2(NUM_SLOTS)-1:0] winners_o,
  output logic                                    hbm_worse_o,  // the worst of all is in HBM
  output logic                                    swap_gains_o  // SRAM's worst outscores the promotee
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  logic [SpearLanes*KeyW-1:0] keys;
  logic [KeyW-1:0]            sram_key, hbm_key, promotee_key;
  logic [SlotW-1:0]           sram_slot, hbm_slot;
  logic                       hbm_higher, keys_tie, sram_higher;

  assign sram_key     = keys[LaneSramWorst*KeyW+:KeyW];
  assign hbm_key      = keys[LaneHbmWorst*KeyW+:KeyW];
  assign promotee_key = keys[LanePromotee*KeyW+:KeyW];
  assign sram_slot    = winners_o[LaneSramWorst*SlotW+:SlotW];
  assign hbm_slot     = winners_o[LaneHbmWorst*SlotW+:SlotW];

  if (RANKER == 0) begin : g_tree
    logic keys_valid, unused_inputs;

    unison_tree_ranker #(.NUM_SLOTS(NUM_SLOTS), .DIVIDER_STEPS(DIVIDER_STEPS)) u_ranker (
      .clk_i,
      .rst_ni,
      .sram_capacity_i,
      .penalty_i,
      .hazard_i,
      .rescore_i,
      .gap_i,
      .clear_i,
      .change_i,
      .change_ready_o,
      .slot_i,
      .status_i,
      .rekey_i,
      .busy_o,
      .current_o,
      .found_o,
      .winners_o,
      .keys_valid_o(keys_valid),
      .keys_o      (keys)
    );

    always_ff @(posedge clk_i) begin
      if (keys_valid) begin
        hbm_higher  <= hbm_key > sram_key;
        keys_tie    <= hbm_key == sram_key;
        sram_higher <= sram_key > promotee_key;
      end
    end

    assign hazard_turn_o = turn_i;
    assign read_o        = 1'b0;
    assign read_slot_o   = '0;
    assign unused_inputs = ^{row_i, query_i};
  end else begin : g_scan
    logic    current, unused_inputs;
    status_t row_status;

    unison_scan_ranker #(.NUM_SLOTS(NUM_SLOTS)) u_ranker (
      .clk_i,
      .rst_ni,
      .sram_capacity_i,
      .penalty_i,
      .hazard_i,
      .read_o,
      .read_slot_o,
      .row_i,
      .change_i (change_i || clear_i),
      .query_i,
      .busy_o,
      .current_o(current),
      .found_o,
      .winners_o,
      .keys_o   (keys)
    );

    assign hbm_higher     = hbm_key > sram_key;
    assign keys_tie       = hbm_key == sram_key;
    assign sram_higher    = sram_key > promotee_key;
    assign row_status     = row_i.status;
    assign hazard_turn_o  = row_status.turn;
    assign change_ready_o = 1'b1;
    assign current_o      = {SpearLanes{current}};
    assign unused_inputs  = ^{rescore_i, turn_i, gap_i, slot_i, status_i, rekey_i, row_status};
  end

  assign hbm_worse_o = found_o[LaneHbmWorst] &&
      (!found_o[LaneSramWorst] || hbm_higher || (keys_tie && hbm_slot < sram_slot));
  assign swap_gains_o = found_o[LaneSramWorst] && sram_higher;

endmodule
