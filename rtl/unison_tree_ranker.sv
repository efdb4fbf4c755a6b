// The tree ranker: scores a session once, when it changes, and keeps each lane's winner in a
// tournament tree. See unison_ranker for the ports.
module unison_tree_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS     = 64,
  parameter int DIVIDER_STEPS = 2
) (
  input  logic                                    clk_i,
  input  logic                                    rst_ni,
  input  logic [31:0]                             sram_capacity_i,
  input  logic [31:0]                             penalty_i,
  input  logic [HazardW-1:0]                      hazard_i,

  input  logic                                    rescore_i,
  input  logic [31:0]                             gap_i,

  input  logic                                    clear_i,
  input  logic                                    change_i,
  output logic                                    change_ready_o,
  input  logic [$clog2(NUM_SLOTS)-1:0]            slot_i,
  input  status_t                                 status_i,
  input  logic                                    rekey_i,

  output logic                                    busy_o,
  output logic [SpearLanes-1:0]                   current_o,
  output logic [SpearLanes-1:0]                   found_o,
  output logic [SpearLanes*$clog2(NUM_SLOTS)-1:0] winners_o,
  output logic                                    keys_valid_o,
  output logic [SpearLanes*KeyW-1:0]              keys_o
);

  logic            scoring, forest_ready;
  logic [KeyW-1:0] score;

  unison_scorer #(.DIVIDER_STEPS(DIVIDER_STEPS)) u_scorer (
    .clk_i,
    .rst_ni,
    .hazard_i,
    .penalty_i,
    .start_i(rescore_i),
    .gap_i,
    .busy_o (scoring),
    .score_o(score)
  );

  // Victims leave the trees while the requester's score is still being worked out.
  assign change_ready_o = forest_ready && !(rekey_i && scoring);

  unison_forest #(
    .NUM_SLOTS(NUM_SLOTS),
    .KEY_W    (KeyW),
    .LANES    (SpearLanes),
    .LOWEST   (SpearLanes'(1 << LanePromotee))
  ) u_by_key (
    .clk_i,
    .rst_ni,
    .clear_i,
    .start_i      (change_i && change_ready_o),
    .ready_o      (forest_ready),
    .busy_o,
    .slot_i,
    .member_i     (lanes_of(status_i, sram_capacity_i)),
    .rekey_i,
    .key_i        (status_i.done ? DoneKey : score),
    .current_o,
    .found_o,
    .winners_o,
    .keys_valid_o,
    .winner_keys_o(keys_o)
  );

endmodule
