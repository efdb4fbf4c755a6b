// Bound into the shipped core, it writes each value that a decision may rest on, as the core comes
// to rely on it, to the file named by +probe=. probe.py holds them to the model.
module unison_probe
  import unison_pkg::*;
#(
  parameter int RANKER = 0
) (
  input logic clk_i,
  input logic rst_ni,
  input logic horizon
);

  int    file;
  string path;
  logic  paused_q, clocked_q = 1'b0, started_q = 1'b0, scored, unscanned, divides;
  int    scored_slot;
  logic [KeyW-1:0] score;

  initial if ($value$plusargs("probe=%s", path)) file = $fopen(path, "w");

  function automatic void note(input string name, input int slot, input logic [63:0] value);
    $fdisplay(file, "%s %0d %0d", name, slot, value);
  endfunction

  if (RANKER == 0) begin : g_tree
    assign {scored, scored_slot, score, unscanned} = 1;
    assign divides = u_updater.g_score.u_terms.u_reciprocal.busy_o;
  end else begin : g_scan
    assign scored      = u_ranker.g_scan.u_scan.stage_q[$high(u_ranker.g_scan.u_scan.stage_q)] &&
                         u_ranker.g_scan.u_scan.lanes != '0;
    assign scored_slot = u_ranker.g_scan.u_scan.slot;
    assign score       = u_ranker.g_scan.u_scan.key;
    assign unscanned   = u_ranker.g_scan.u_scan.stale_o;
    assign divides     = 1'b0;
  end

  always @(posedge clk_i) begin
    clocked_q <= 1'b1;
    paused_q  <= u_intake.paused_o;
    if (rst_ni && u_intake.enable_i) started_q <= 1'b1;

    if (clocked_q && !started_q) begin
      note("astir", 0, {u_intake.waiting_o, u_intake.clearing_o, u_intake.quiet_i == 1'b0,
                        u_placer.busy_o, u_placer.change_valid_o, u_tider.busy_o, u_change.wipes_o,
                        !u_ranker.ready_o, !unscanned, unison_core.decision_valid_o,
                        unison_core.working_o, unison_core.deciding_q, divides,
                        u_room.g_tier[0].free_due_q, u_room.g_tier[1].free_due_q});
    end

    if (started_q) begin
      if (u_updater.gap_write_o) note("average", u_updater.change_slot_o, u_updater.gap_o);
      if (u_updater.change_valid_o && u_updater.change_o != '0 && (horizon || RANKER == 0)) begin
        note("key", u_updater.change_slot_o, u_updater.change_key_o);
      end
      // A requester's row is being rewritten, and it is withdrawn if it leads.
      if (scored && !(u_placer.busy_o && scored_slot == u_intake.slot_o)) begin
        note("key", scored_slot, score);
      end
      if (u_tider.query_o && u_tider.judged_i) note("budget", 0, u_budget.budget_o);
      if (u_selector.u_picker.run_i && !u_selector.u_picker.stage_q) note("weighs", 0, 1);
      if (u_selector.u_picker.stage_q[$high(u_selector.u_picker.stage_q)] &&
          !u_selector.u_picker.done) begin
        note("weight", u_selector.u_picker.slot, u_selector.u_picker.weight);
      end
      if (unison_core.event_taken_o && horizon) begin
        note("astir", 0, divides);
        note("pool", 0, u_updater.u_rhythm.pool_o);
        note("now", 0, u_updater.now_o);
      end
      if (unison_core.event_taken_o || (u_intake.paused_o && !paused_q)) note("step", 0, 0);
    end
  end

endmodule

bind unison_core unison_probe #(.RANKER(RANKER)) u_probe (.*);
