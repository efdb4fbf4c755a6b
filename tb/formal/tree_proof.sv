// The tree ranker returns the true worst and best. forest_checks states that for each lane; this
// drives it as the core does, and adds the comparisons across lanes. Scores are free values.
`include "properties.svh"

module tree_proof
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 4,
  parameter int LANES     = HorizonLanes
) (
  input logic                         clk_i,
  input logic                         rst_ni,
  input logic [31:0]                  sram_capacity_i,
  input logic                         clear_i,
  input logic                         change_i,
  input logic [$clog2(NUM_SLOTS)-1:0] slot_i,
  input status_t                      status_i,
  input logic                         rekey_i
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  logic                        change_ready_o, current_o, hbm_worse_o, swap_gains_o;
  logic [LANES-1:0]            found_o;
  logic [LANES-1:0][SlotW-1:0] winners_o;

  unison_ranker #(.NUM_SLOTS(NUM_SLOTS), .LANES(LANES)) dut (
    .horizon_i(1'b0), .penalty_i('0), .hazard_i('0), .row_i('0), .rescore_i(1'b0), .turn_i('0),
    .gap_i('0), .since_i('0), .query_i(1'b0), .hazard_turn_o(), .read_o(), .read_slot_o(),
    .busy_o(), .*
  );

  `define CHECKS dut.g_tree.u_ranker.u_by_key.u_checks

  // core_proof shows that the core keeps to these.
  `START_IN_RESET
  `RELY(legal_change, !change_i || (`CHECKS.cleared && !clear_i && slot_i < NUM_SLOTS &&
                                    (change_ready_o || current_o)))
  `RELY(legal_clear, !clear_i || current_o)

  logic             answers;
  logic [SlotW-1:0] worst, demotee, promotee;

  assign answers  = current_o && `CHECKS.cleared;
  assign demotee  = winners_o[LaneSramWorst];
  assign promotee = winners_o[LanePromotee];
  assign worst    = hbm_worse_o ? winners_o[LaneHbmWorst] : demotee;

  `PROMISE(current_only_at_rest, !current_o || !`CHECKS.busy_q)
  `PROMISE(worst_is_a_candidate,
           !answers || found_o[1:0] == '0 || found_o[hbm_worse_o ? LaneHbmWorst : LaneSramWorst])
  `PROMISE(swap_gains_is_true, !answers || !found_o[LanePromotee] ||
           swap_gains_o == (found_o[LaneSramWorst] &&
                            `CHECKS.keys[demotee] > `CHECKS.keys[promotee]))

  for (genvar slot = 0; slot < NUM_SLOTS; slot++) begin : g_slot
    logic candidate;
    assign candidate =
        `CHECKS.members_q[LaneSramWorst][slot] || `CHECKS.members_q[LaneHbmWorst][slot];

    `PROMISE(none_is_worse, !answers || !candidate ||
             {`CHECKS.keys[slot], ~SlotW'(slot)} <= {`CHECKS.keys[worst], ~worst})
  end

  if (LANES == HorizonLanes) begin : g_by_size
    `define SIZES dut.g_tree.u_ranker.g_by_size.u_by_size.u_checks
    `HELPER(forests_keep_step, {`SIZES.step_q, `SIZES.wiped_q, `SIZES.wiping_q} ==
                               {`CHECKS.step_q, `CHECKS.wiped_q, `CHECKS.wiping_q} &&
                               (!`CHECKS.begun || `SIZES.slot_q == `CHECKS.slot_q))
  end

  `WITNESS(higher_slot_is_worse, answers && &found_o[1:0] && hbm_worse_o && worst > demotee)
  `WITNESS(worst_and_best_differ,
           answers && found_o[LanePromotee] && promotee != winners_o[LaneHbmWorst])

endmodule
