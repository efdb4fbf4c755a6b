// The one interface to either ranker. Both give the same answers, at different cost.
module unison_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS     = 64,
  parameter int RANKER        = 0,
  parameter int LANES         = SpearLanes,
  parameter int DIVIDER_STEPS = 2
) (
  input  logic                               clk_i,
  input  logic                               rst_ni,
  input  logic                               horizon_i,
  input  logic [31:0]                        sram_capacity_i,
  input  logic [31:0]                        penalty_i,
  output logic [TurnW-1:0]                   hazard_turn_o,
  input  logic [HazardW-1:0]                 hazard_i,

  // The session table, for a ranker that reads it.
  output logic                               read_o,
  output logic [$clog2(NUM_SLOTS)-1:0]       read_slot_o,
  input  row_t                               row_i,

  // What a session's next key is made from. The turn holds still from well before until its use.
  input  logic                               rescore_i,
  input  logic [TurnW-1:0]                   turn_i,
  input  logic [31:0]                        gap_i,
  input  logic [TimeW-1:0]                   since_i,

  // A row's new status; with rekey_i it also takes that key. A change needs change_ready_o, except
  // that one without rekey_i may come whenever the answers are current.
  input  logic                               clear_i,
  input  logic                               change_i,
  output logic                               change_ready_o,
  input  logic [$clog2(NUM_SLOTS)-1:0]       slot_i,
  input  status_t                            status_i,
  input  logic                               rekey_i,

  // Hold query_i until the answers are current. They stay so until the next change.
  input  logic                               query_i,
  output logic                               busy_o,
  output logic                               current_o,
  output logic [LANES-1:0]                   found_o,
  output logic [LANES*$clog2(NUM_SLOTS)-1:0] winners_o,
  output logic                               hbm_worse_o,  // the worst of all is in HBM
  output logic                               swap_gains_o  // SRAM's worst outscores the promotee
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  logic [SpearLanes*KeyW-1:0] keys;
  logic [KeyW+SlotW-1:0]      sram_rank, hbm_rank;
  logic                       hbm_worse, swap_gains, horizon;

  // Without its lanes none of horizon's logic is built, even if this block is synthesized alone.
  assign horizon = LANES == HorizonLanes && horizon_i;

  // With the slot inverted below the key, the lowest slot wins a tie.
  assign sram_rank = {keys[LaneSramWorst*KeyW+:KeyW], ~winners_o[LaneSramWorst*SlotW+:SlotW]};
  assign hbm_rank  = {keys[LaneHbmWorst*KeyW+:KeyW], ~winners_o[LaneHbmWorst*SlotW+:SlotW]};
  assign hbm_worse = found_o[LaneHbmWorst] && (!found_o[LaneSramWorst] || hbm_rank > sram_rank);
  assign swap_gains = found_o[LaneSramWorst] &&
      keys[LaneSramWorst*KeyW+:KeyW] > keys[LanePromotee*KeyW+:KeyW];

  if (RANKER == 0) begin : g_tree
    logic walking, current_q, unused_inputs;

    unison_tree_ranker #(
      .NUM_SLOTS(NUM_SLOTS), .LANES(LANES), .DIVIDER_STEPS(DIVIDER_STEPS)
    ) u_ranker (
      .clk_i,
      .rst_ni,
      .horizon_i(horizon),
      .sram_capacity_i,
      .penalty_i,
      .hazard_i,
      .rescore_i,
      .gap_i,
      .since_i,
      .clear_i,
      .change_i,
      .change_ready_o,
      .slot_i,
      .status_i,
      .rekey_i,
      .busy_o(walking),
      .found_o,
      .winners_o,
      .keys_o(keys)
    );

    // Comparing across lanes takes one more cycle after the trees have settled.
    always_ff @(posedge clk_i) begin
      hbm_worse_o  <= hbm_worse;
      swap_gains_o <= swap_gains;
    end

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) current_q <= 1'b0;
      else current_q <= !change_i && !walking;
    end

    assign busy_o        = !current_q;
    assign current_o     = current_q;
    assign hazard_turn_o = turn_i;
    assign read_o        = 1'b0;
    assign read_slot_o   = '0;
    assign unused_inputs = ^{row_i, query_i};
  end else begin : g_scan
    logic    unused_inputs;
    status_t row_status;

    unison_scan_ranker #(.NUM_SLOTS(NUM_SLOTS), .LANES(LANES)) u_ranker (
      .clk_i,
      .rst_ni,
      .horizon_i(horizon),
      .sram_capacity_i,
      .penalty_i,
      .hazard_i,
      .read_o,
      .read_slot_o,
      .row_i,
      .change_i(change_i || clear_i),
      .query_i,
      .busy_o,
      .current_o,
      .found_o,
      .winners_o,
      .keys_o  (keys)
    );

    assign hbm_worse_o    = hbm_worse;
    assign swap_gains_o   = swap_gains;
    assign row_status     = row_i.status;
    assign hazard_turn_o  = row_status.turn;
    assign change_ready_o = 1'b1;
    assign unused_inputs =
        ^{rescore_i, turn_i, gap_i, since_i, slot_i, status_i, rekey_i, row_status};
  end

endmodule
