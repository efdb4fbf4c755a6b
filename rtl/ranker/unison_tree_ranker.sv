// The tree ranker: scores a session once, when it changes, and keeps each lane's winner in a
// tournament tree. See unison_ranker for the ports.
module unison_tree_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS     = 64,
  parameter int LANES         = SpearLanes,
  parameter int DIVIDER_STEPS = 2
) (
  input  logic                               clk_i,
  input  logic                               rst_ni,
  input  logic                               horizon_i,
  input  logic [31:0]                        sram_capacity_i,
  input  logic [31:0]                        penalty_i,
  input  logic [HazardW-1:0]                 hazard_i,

  input  logic                               rescore_i,
  input  logic [31:0]                        gap_i,
  input  logic [TimeW-1:0]                   since_i,

  input  logic                               clear_i,
  input  logic                               change_i,
  output logic                               change_ready_o,
  input  logic [$clog2(NUM_SLOTS)-1:0]       slot_i,
  input  status_t                            status_i,
  input  logic                               rekey_i,

  output logic                               busy_o,
  output logic [LANES-1:0]                   found_o,
  output logic [LANES*$clog2(NUM_SLOTS)-1:0] winners_o,
  output logic [SpearLanes*KeyW-1:0]         keys_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);
  localparam int ByKey = LANES < KeyLanes ? LANES : KeyLanes;

  logic                  scoring, forest_ready;
  logic [KeyW-1:0]       score, return_tick_q, key;
  logic [LANES-1:0]      member;
  logic [ByKey*KeyW-1:0] keys;

  unison_scorer #(.DIVIDER_STEPS(DIVIDER_STEPS)) u_scorer (
    .clk_i,
    .rst_ni,
    .hazard_i,
    .penalty_i,
    .start_i(rescore_i && !horizon_i),
    .gap_i,
    .busy_o (scoring),
    .score_o(score)
  );

  always_ff @(posedge clk_i) begin
    if (rescore_i) return_tick_q <= return_tick(since_i, gap_i);
  end

  assign change_ready_o = forest_ready && !scoring;
  assign member         = LANES'(lanes_of(status_i, sram_capacity_i));
  assign key            = status_i.done ? DoneKey : horizon_i ? return_tick_q : score;
  assign keys_o         = keys[SpearLanes*KeyW-1:0];

  unison_forest #(
    .NUM_SLOTS(NUM_SLOTS), .KEY_W(KeyW), .LANES(ByKey), .LOWEST(ByKey'(LowestWins))
  ) u_by_key (
    .clk_i,
    .rst_ni,
    .clear_i,
    .start_i      (change_i),
    .ready_o      (forest_ready),
    .busy_o,
    .slot_i,
    .member_i     (member[ByKey-1:0]),
    .rekey_i,
    .key_i        (key),
    .found_o      (found_o[ByKey-1:0]),
    .winners_o    (winners_o[ByKey*SlotW-1:0]),
    .winner_keys_o(keys)
  );

  if (LANES > ByKey) begin : g_by_size
    // This forest runs in step with the other, and only its winners' slots are wanted.
    logic                unused_ready, unused_busy, unused_keys;
    logic [2*TokenW-1:0] unused_sizes;

    assign unused_keys = ^keys[ByKey*KeyW-1:SpearLanes*KeyW];

    unison_forest #(.NUM_SLOTS(NUM_SLOTS), .KEY_W(TokenW), .LANES(2)) u_by_size (
      .clk_i,
      .rst_ni,
      .clear_i,
      .start_i      (change_i),
      .ready_o      (unused_ready),
      .busy_o       (unused_busy),
      .slot_i,
      .member_i     (member[LANES-1:ByKey]),
      .rekey_i      (1'b1),
      .key_i        (status_i.tokens),
      .found_o      (found_o[LANES-1:ByKey]),
      .winners_o    (winners_o[LANES*SlotW-1:ByKey*SlotW]),
      .winner_keys_o(unused_sizes)
    );
  end

endmodule
