// Turns the ranker's lane winners into the victim, or into TIDE's promotee and demotee.
//
// Under SPEAR they are the answer already. Horizon weighs several of them first.
module unison_selector
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int LANES     = SpearLanes
) (
  input  logic                               clk_i,
  input  logic                               rst_ni,
  input  logic                               horizon_i,
  input  logic [31:0]                        sram_capacity_i,
  input  logic [31:0]                        hbm_capacity_i,
  input  logic [TimeW-TickShift-1:0]         now_i,

  input  logic                               current_i,
  input  logic [LANES-1:0]                   found_i,
  input  logic [LANES*$clog2(NUM_SLOTS)-1:0] winners_i,
  input  logic                               hbm_worse_i,
  input  logic                               swap_gains_i,

  output logic                               read_o,
  output logic [$clog2(NUM_SLOTS)-1:0]       read_slot_o,
  input  row_t                               row_i,

  // Hold query_i until ready_o. The demotee is the victim of a search for a promotee.
  input  logic                               query_i,
  input  logic                               for_promotee_i,
  input  logic                               for_slot_i,      // a reclaim, which takes either tier
  input  logic [1:0]                         able_i,
  output logic                               busy_o,
  output logic                               ready_o,
  output logic                               found_o,
  output logic [$clog2(NUM_SLOTS)-1:0]       victim_o,
  output logic [$clog2(NUM_SLOTS)-1:0]       promotee_o,
  output logic                               swap_gains_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  logic [1:0]       tiers;
  logic [SlotW-1:0] worst;

  assign tiers      = for_promotee_i ? InSram : for_slot_i ? InSram | InHbm : able_i;
  assign found_o    = for_promotee_i ? found_i[LanePromotee] : found_i[1:0] != NoTier;
  assign promotee_o = winners_i[LanePromotee*SlotW+:SlotW];
  assign worst      = tiers[Hbm] && (hbm_worse_i || !tiers[Sram]) ?
      winners_i[LaneHbmWorst*SlotW+:SlotW] : winners_i[LaneSramWorst*SlotW+:SlotW];

  if (LANES == HorizonLanes) begin : g_horizon
    logic [SlotW-1:0] heaviest;
    logic             picked, promotee_heaviest;

    unison_picker #(.NUM_SLOTS(NUM_SLOTS)) u_picker (
      .clk_i,
      .rst_ni,
      .sram_capacity_i,
      .hbm_capacity_i,
      .now_i,
      .for_slot_i,
      .query_i      (horizon_i && query_i && current_i && found_o),
      .lanes_i      (found_i & {tiers, tiers, for_promotee_i, tiers}),
      .winners_i,
      .busy_o,
      .ready_o      (picked),
      .slot_o       (heaviest),
      .is_promotee_o(promotee_heaviest),
      .read_o,
      .read_slot_o,
      .row_i
    );

    assign ready_o      = picked || (current_i && !(horizon_i && found_o));
    assign victim_o     = horizon_i ? heaviest : worst;
    assign swap_gains_o = horizon_i ? !promotee_heaviest : swap_gains_i;
  end else begin : g_spear
    logic unused_inputs;

    assign ready_o       = current_i;
    assign victim_o      = worst;
    assign swap_gains_o  = swap_gains_i;
    assign busy_o        = 1'b0;
    assign read_o        = 1'b0;
    assign read_slot_o   = '0;
    assign unused_inputs =
        ^{clk_i, rst_ni, horizon_i, sram_capacity_i, hbm_capacity_i, now_i, row_i, query_i};
  end

endmodule
