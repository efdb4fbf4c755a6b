// Part of core_proof: whatever the keys and weights, a search gives an unpinned resident.

logic [HorizonLanes-1:0][NUM_SLOTS-1:0] members;

function automatic logic [HorizonLanes-1:0] lanes_for(input residence_t row);
  return lanes_of(row.tier, row.pinned, row.tokens <= settings_i.sram_capacity, dut.horizon,
                  dut.trim);
endfunction

for (genvar index = 0; index < NUM_SLOTS; index++) begin : g_member
  logic [HorizonLanes-1:0] lanes;

  // A change that leaves the lanes alone is not told to the ranker.
  assign lanes = lanes_for(dut.change_pending ? table_rows[index] : rows[index]);

  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    assign members[lane][index] = lanes[lane];
  end

  `HELPER(untold_changes_keep_their_lanes, !live || dut.change_wipes ||
          lanes == lanes_for(table_rows[index]))
end

if (RANKER == 0) begin : g_tree
  // Takes the place of the forest, which is absent.
  forest_contract #(.SLOT_W(3), .KEY_W(KeyW), .LANES(HorizonLanes)) u_contract (
    .clk_i,
    .rst_ni,
    .wipe_i       (dut.u_ranker.wipe_i),
    .fresh_i      (dut.u_ranker.fresh_i),
    .pending_i    (dut.u_ranker.pending_i),
    .ready_o      (dut.u_ranker.ready_o),
    .slot_i       (dut.u_ranker.slot_i),
    .member_i     (dut.u_ranker.g_tree.lanes),
    .keyed_i      (dut.u_ranker.keyed_i),
    .keys_i       (dut.u_ranker.g_tree.keys),
    .busy_o       (dut.u_ranker.busy_o),
    .catching_up_o(dut.u_ranker.catching_up_o),
    .stale_o      (dut.u_ranker.stale_o),
    .found_o      (dut.u_ranker.found_o),
    .leaders_o    (dut.u_ranker.leaders_o),
    .leader_keys_o(dut.u_ranker.leader_keys_o)
  );

  `PROMISE(keeps_the_forests_rules,
           !live || (dut.change_wipes ? &u_contract.wiped_q : u_contract.in_force_q))

  `HELPER(counts_the_wipes,
          !dut.clearing || u_contract.wiped_q == (dut.change_wipes ? dut.change_slot : '0))

  for (genvar index = 0; index < NUM_SLOTS; index++) begin : g_slot
    `HELPER(resident_has_a_key, !live || table_rows[index].tier == NoTier ||
            dut.change_wipes || u_contract.keyed_q[index])
  end

  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    `HELPER(trees_hold_the_table, !live || u_contract.g_lane[lane].members_q == 8'(members[lane]))
    `HELPER(idle_lanes_are_current, !live || !dut.stale[lane] || dut.change_wipes ||
            lane < SpearLanes || (dut.horizon && (lane < LaneLargest || !dut.trim)))
  end
end else begin : g_scan
  `define SCAN dut.u_ranker.g_scan.u_scan

  logic stale;
  assign stale = dut.stale[0];

  // The scan ends within the cycles that the induction looks back.
  `HELPER(scans_when_asked, !live || !dut.ranker_busy || (stale && dut.query && !dut.change_fresh))
  `HELPER(scans_each_row_once, (!dut.scans || dut.scanned_slot < NUM_SLOTS))
  `HELPER(clearing_spoils_the_scan, !dut.clearing || dut.slot < 2 || stale)

  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    `HELPER(leader_is_a_member, !live || stale ||
            (dut.found[lane] ? 1'(members[lane] >> dut.leaders[3*lane+:3]) : members[lane] == '0))
  end
end

// SPEAR's comparisons across lanes.
logic [KeyW+2:0] worst[2];
logic [KeyW-1:0] promotee_key;

for (genvar tier = 0; tier < 2; tier++) begin : g_worst
  localparam int Lane = LaneWorst + tier;
  assign worst[tier] = {dut.leader_keys[KeyW*Lane+:KeyW], ~dut.leaders[3*Lane+:3]};
end

assign promotee_key = dut.leader_keys[KeyW*LanePromotee+:KeyW];

`PROMISE(none_is_worse, !live || dut.horizon || !(&dut.victims_ready) || !dut.query ||
         (dut.victims == dut.leaders[3*LaneWorst+:6] && dut.hbm_worse ==
          (dut.found[LaneWorst+Hbm] && (!dut.found[LaneWorst+Sram] || worst[Hbm] > worst[Sram]))))
`PROMISE(swap_gains_is_true, !dut.tiering || dut.horizon || !dut.gain_ready || dut.change_fresh ||
         dut.gains == (dut.found[LaneWorst+Sram] && worst[Sram] >> 3 > promotee_key))

`define PICKER dut.u_selector.u_picker

// The answer so far is the leader of a lane that was asked for.
logic [HorizonLanes-1:0] gave_it;

for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_asked
  assign gave_it[lane] = dut.leaders[3*lane+:3] == `PICKER.slot_o &&
      `PICKER.is_promotee_o == (lane == LanePromotee) &&
      `PICKER.in_hbm_o == (lane inside {LanePromotee, LaneWorst + Hbm, LaneEarliest + Hbm,
                                        LaneLargest + Hbm});
end

logic runs, has_read, has_best;

assign runs     = live && `PICKER.run_i;
assign has_read = `PICKER.read_q != '0;
assign has_best = has_read && (`PICKER.stage_q == '0 || !`PICKER.first_q);

`HELPER(reads_what_is_asked, !runs || (`PICKER.read_q & ~`PICKER.lanes_i) == '0)
`HELPER(best_is_a_leader, !runs || !has_best || (gave_it & `PICKER.lanes_i) != '0)
