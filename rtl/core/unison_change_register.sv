// The one way to change a session's residence or key. A change taken in one cycle is written to the
// table in the next, when the ranker sees it too, and stays here until the ranker has taken it.
//
// At most one stage has changes to make at a time, so there is no arbiter: the placer goes before
// the updater, which waits for it, and TIDE waits for the updater.
module unison_change_register
  import unison_pkg::*;
#(
  parameter int SLOT_W = 6
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic [31:0]       sram_capacity_i,
  output logic              ready_o,

  input  logic              clearing_i,        // a change to no residence in every cycle
  input  logic [SLOT_W-1:0] cleared_slot_i,

  input  logic              placing_i,
  input  logic              placer_valid_i,
  input  logic              placer_reorders_i, // it may alter the lanes that the session is in
  input  logic [SLOT_W-1:0] placer_slot_i,
  input  residence_t        placer_i,

  input  logic              updating_i,
  input  logic              updater_valid_i,
  input  logic [SLOT_W-1:0] updater_slot_i,
  input  residence_t        updater_i,
  input  logic [KeyW-1:0]   updater_key_i,

  input  logic              tiering_i,
  input  logic              tider_valid_i,
  input  logic [SLOT_W-1:0] tider_slot_i,
  input  residence_t        tider_i,

  output logic              fresh_o,           // the change's first cycle here
  output logic              wipes_o,           // it is one of clearing's
  output logic              pending_o,         // the ranker has yet to take it
  input  logic              ranker_ready_i,
  output logic [SLOT_W-1:0] slot_o,
  output residence_t        residence_o,
  output logic              fits_sram_o,       // of a pending change that is in HBM
  output logic              keyed_o,           // without a key, the session keeps its old one
  output logic [KeyW-1:0]   key_o
);

  logic from_updater, others_valid;

  assign ready_o      = !pending_o || ranker_ready_i;
  assign from_updater = updating_i && !placing_i;
  assign others_valid = updater_valid_i || tider_valid_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {fresh_o, wipes_o, pending_o} <= '0;
    end else begin
      fresh_o   <= ready_o && (clearing_i || placer_valid_i || others_valid);
      wipes_o   <= clearing_i;
      pending_o <= !ready_o || (placer_valid_i && placer_reorders_i) || others_valid;
    end
  end

  always_ff @(posedge clk_i) begin
    if (ready_o) begin
      keyed_o <= from_updater;
      key_o   <= updater_key_i;

      // TIDE brings to HBM only what SRAM held, and a trim is pending only if the rest would fit.
      fits_sram_o <= !from_updater || 32'(updater_i.tokens) <= sram_capacity_i;

      if (clearing_i) {slot_o, residence_o} <= {cleared_slot_i, ResidenceW'(0)};
      else if (from_updater) {slot_o, residence_o} <= {updater_slot_i, updater_i};
      else if (tiering_i) {slot_o, residence_o} <= {tider_slot_i, tider_i};
      else {slot_o, residence_o} <= {placer_slot_i, placer_i};
    end
  end

`ifdef UNISON_ASSERTIONS
  unison_assert a_updater_follows_the_placer (
    .clk_i, .rst_ni, .when_i(updater_valid_i), .holds_i(!placing_i)
  );
  unison_assert a_tide_follows_both (
    .clk_i, .rst_ni, .when_i(tider_valid_i), .holds_i(!placing_i && !updating_i)
  );
  unison_assert a_clearing_finds_nothing_pending (
    .clk_i, .rst_ni, .when_i(clearing_i), .holds_i(!pending_o)
  );
`endif

endmodule
