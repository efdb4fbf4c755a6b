// Part of core_proof, for witnesses and planted faults only. They lie about 100 cycles from reset,
// too far to search blindly, so the inputs follow a script: fill SRAM with a pinned session and
// another, put a third in HBM, swap it in, and let it outgrow SRAM.

logic [2:0] stop_q = '0;
event_t     scripted;

always_ff @(posedge clk_i) stop_q <= stop_q + event_taken_o;

always_comb begin
  case (stop_q)
    0: scripted = '{kind: EvRequest, slot: 0, amount: 1, pin: 1, default: 0};
    1: scripted = '{kind: EvRequest, slot: 1, amount: 1, default: 0};
    2: scripted = '{kind: EvRequest, slot: 2, amount: 1, default: 0};
    3: scripted = '{kind: EvGapStart, slot: 2, amount: 7, default: 0};
    default: scripted = '{kind: EvRequest, slot: 2, amount: 2, default: 0};
  endcase
end

// The tree is quicker under horizon, and the scan under SPEAR.
`RELY(follows_the_script, event_i == scripted && event_valid_i && decision_ready_i && enable_i &&
      !pause_i && rst_ni == started_q && capacity == {32'd2, 32'd2} && settings_i.max_steps == 1 &&
      settings_i.horizon == (RANKER == 0))

// Remembered, so that the solver need only look at the last cycle.
logic swapped_q = 1'b0, evicted_q = 1'b0;

always_ff @(posedge clk_i) begin
  if (displaces && ledger_q[0].pinned && at_work_q) begin
    swapped_q <= swapped_q || kind == DecSwapIn;
    evicted_q <= evicted_q || (kind == DecEvict && !of_requester);
  end
end

`WITNESS(swaps_and_evicts_past_a_pinned_session, swapped_q && evicted_q)
