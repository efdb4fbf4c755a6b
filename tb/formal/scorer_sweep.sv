// Scores one session in every way that the RTL can: by the scan, and by the tree's scorer at each
// DIVIDER_STEPS. Hold the inputs from three cycles before start_i until done_o.
module scorer_sweep
  import unison_pkg::*;
(
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic               start_i,
  input  logic [31:0]        gap_i,
  input  logic [HazardW-1:0] hazard_i,
  input  logic [31:0]        penalty_i,
  output logic               done_o,
  output logic [63:0]        scores_o[9]
);

  logic [8:1]                 busy;
  logic                       scanned;
  logic [SpearLanes*KeyW-1:0] keys;
  row_t                       row;

  assign row = '{status: '{used: 1'b1, tier: InSram, default: '0}, gap: gap_i, since: '0};

  unison_scan_ranker #(.NUM_SLOTS(2)) u_scan (
    .horizon_i(1'b0), .sram_capacity_i('0), .row_i(row), .change_i(start_i), .query_i(1'b1),
    .current_o(scanned), .keys_o(keys), .read_o(), .read_slot_o(), .busy_o(), .found_o(),
    .winners_o(), .*
  );

  for (genvar steps = 1; steps <= 8; steps++) begin : g_scorer
    logic [KeyW-1:0] score;
    unison_scorer #(.DIVIDER_STEPS(steps)) u_scorer (.busy_o(busy[steps]), .score_o(score), .*);
    assign scores_o[steps] = 64'(score);
  end

  assign scores_o[0] = 64'(keys[LaneSramWorst*KeyW+:KeyW]);
  assign done_o      = scanned && busy == '0;

endmodule
