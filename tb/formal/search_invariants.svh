// Part of core_proof: whatever the keys and weights, a search gives an unpinned resident.

logic [HorizonLanes-1:0][NUM_SLOTS-1:0] members;
logic [5:0]                             ranker_left, scorer_left, picker_left;

for (genvar slot = 0; slot < NUM_SLOTS; slot++) begin : g_member
  logic [HorizonLanes-1:0] lanes;
  assign lanes = lanes_of(rows[slot], capacity[Sram]);
  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    assign members[lane][slot] = lanes[lane];
  end
end

`HELPER(answers_are_current, current || !(state inside {StTakeUp, StWeigh, StJudge} ||
        (RANKER == 0 && (state inside {StLookup, StEvict, StSwapOut, StPaused} ||
                         state == StClear || (state == StCheck && !job.commit) ||
                         (state == StChoose && has_victim && !settled)))))

if (RANKER == 0) begin : g_tree
  `define BY_KEY dut.u_ranker.g_tree.u_ranker.u_by_key.u_checks
  `define BY_SIZE dut.u_ranker.g_tree.u_ranker.g_by_size.u_by_size.u_checks
  `define WAIT_TERM dut.u_ranker.g_tree.u_ranker.u_scorer.u_wait_term

  logic [HorizonLanes-1:0][2**SlotW-1:0] in_trees;
  logic [2**SlotW-1:0]                   reached;
  logic [SlotW-1:0]                      last_wiped;

  assign in_trees   = {`BY_SIZE.members_q, `BY_KEY.members_q};
  assign last_wiped = subject_slot - 1'b1;
  assign reached    = `BY_KEY.wiped_q | 1 << last_wiped;

  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    `HELPER(trees_hold_the_table, !live || in_trees[lane] == members[lane])
  end

  `HELPER(forests_keep_step, {`BY_SIZE.step_q, `BY_SIZE.wiped_q, `BY_SIZE.wiping_q} ==
                             {`BY_KEY.step_q, `BY_KEY.wiped_q, `BY_KEY.wiping_q} &&
                             (!`BY_KEY.begun || `BY_SIZE.slot_q == `BY_KEY.slot_q))
  `HELPER(current_only_at_rest, !current || !`BY_KEY.busy_q)
  `HELPER(clears_in_order, state != StClear || (subject_slot == '0 ? !`BY_KEY.wiping_q :
          `BY_KEY.wiping_q && `BY_KEY.slot_q == last_wiped && reached == (1 << subject_slot) - 1))
  `HELPER(trees_are_cleared, !live || `BY_KEY.cleared ||
          (state == StIdle && `BY_KEY.wiping_q && &reached && `BY_KEY.slot_q == last_wiped))
  `HELPER(lanes_are_compared, !live || !current ||
          ((dut.hbm_worse ? dut.found[Hbm] : dut.found[1:0] != InHbm) &&
           (!dut.key_gains || dut.found[Sram])))
  `HELPER(scorer_counts_down, !`WAIT_TERM.busy_q || `WAIT_TERM.left_q < Scoring - 1)

  always_comb begin
    ranker_left = 6'(!current);
    for (int step = 0; step < SlotW + 2; step++) begin
      if (`BY_KEY.step_q[step]) ranker_left = 6'(Settling - step);
    end
  end

  assign scorer_left = `WAIT_TERM.busy_q ? `WAIT_TERM.left_q + 1'b1 : '0;
end else begin : g_scan
  `define SCAN dut.u_ranker.g_scan.u_ranker

  // Cycles since the scan began. Row n is in stage s at cycle n + s.
  logic [5:0] cycle_q;
  logic       scanning;

  always_ff @(posedge clk_i) cycle_q <= scanning ? cycle_q + 1'b1 : '0;

  assign scanning    = dut.ranker_busy;
  assign ranker_left = current || !querying ? '0 : 6'(Scanning) - (scanning ? cycle_q + 1'b1 : '0);
  assign scorer_left = '0;

  logic [4:0][SlotW-1:0]        slots;
  logic [4:2][HorizonLanes-1:0] lanes;

  assign slots = {`SCAN.s4_q.slot, `SCAN.s3_q.slot, `SCAN.s2_q.slot, `SCAN.s1_slot_q,
                  `SCAN.s0_slot_q};
  assign lanes = {`SCAN.s4_q.lanes, `SCAN.s3_q.lanes, `SCAN.s2_q.lanes};

  `HELPER(scans_when_asked, !scanning || (!current && (querying || state == StOff)))
  `HELPER(clear_spoils_answers, state != StClear || subject_slot == '0 || !current)
  `HELPER(reads_the_table, !live || !`SCAN.stage_q[1] || row == rows[slots[1]])

  for (genvar stage = 0; stage < 5; stage++) begin : g_stage
    logic holds_a_row;
    assign holds_a_row = `SCAN.stage_q[stage];

    `HELPER(fills_and_drains,
            !scanning || holds_a_row == (cycle_q >= stage && cycle_q < stage + NUM_SLOTS))
    `HELPER(rows_come_in_order, !holds_a_row || slots[stage] == SlotW'(cycle_q - stage))
    if (stage >= 2) begin : g_tagged
      `HELPER(knows_its_lanes, !live || !holds_a_row ||
              lanes[stage] == lanes_of(rows[slots[stage]], capacity[Sram]))
    end
  end

  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    logic [2**SlotW-1:0] seen;
    assign seen = members[lane] & (current ? '1 : cycle_q < 4 ? '0 : (1 << cycle_q - 4) - 1);

    `HELPER(winner_is_a_member, !live || !(current || scanning) ||
            (dut.found[lane] ? seen[winners[lane]] : seen == '0))
  end
end

////////////////
// The picker //
////////////////

`define PICKER dut.u_selector.g_horizon.u_picker

logic [7:0] flow;
logic       picking, picked;

assign flow    = {`PICKER.stage_q, `PICKER.left_q != '0};
assign picking = `PICKER.busy_q;
assign picked  = `PICKER.ready_q;

// A tag is {is the promotee, inverted slot}.
function automatic logic is_wanted(input logic [SlotW:0] tag);
  return tag[SlotW] ? job.gap_start : is_candidate(~tag[SlotW-1:0], tiers);
endfunction

always_comb begin
  picker_left = picked ? 6'd1 : querying ? 6'(Picking) : '0;
  for (int stage = 7; stage >= 0; stage--) begin
    if (flow[stage]) picker_left = 6'(9 - stage);
  end
  if (flow[0]) picker_left = 6'(8 + $countones(`PICKER.left_q));
end

`HELPER(candidates_flow_unbroken, picking == (flow != '0) && !(picking && picked) &&
        $countones(flow & ~(flow << 1)) <= 1)
`HELPER(picks_when_asked, !(picking || picked) || state == StOff ||
        (state == StClear && subject_slot == '0 && !picking) ||
        (querying && current && horizon && dut.search_found))
`HELPER(asks_live_lanes, !live || (`PICKER.left_q & ~`PICKER.lanes_i) == '0)
`HELPER(best_is_wanted, !live ||
        !(picked || (picking && flow[7] && !`PICKER.first_q) ||
          (horizon && state inside {StTakeUp, StWeigh, StJudge})) ||
        is_wanted(`PICKER.best_q[SlotW:0]))
`HELPER(first_is_marked, !picking || flow[7] || `PICKER.first_q)

for (genvar stage = 0; stage < 7; stage++) begin : g_candidate
  `HELPER(is_a_candidate,
          !live || !flow[stage+1] || is_wanted(`PICKER.tags_q[stage*(SlotW+1)+:SlotW+1]))
end
