// Part of core_proof: what is true of the core in each state. Induction proves these too.

state_e     state;
job_t       job;
status_t    subject, row, rows[NUM_SLOTS];
logic [1:0] tiers;
logic       live, horizon, settled, has_victim, querying, current, placing_request;

logic [SlotW-1:0]                   subject_slot, row_slot;
logic [HorizonLanes-1:0][SlotW-1:0] winners;

assign state           = dut.state;
assign job             = dut.job;
assign subject         = dut.subject;
assign subject_slot    = dut.subject_slot;
assign row             = dut.row_status;
assign row_slot        = dut.u_datapath.row_slot_q;
assign settled         = dut.u_datapath.settled;
assign has_victim      = dut.u_datapath.has_victim_q;
assign tiers           = dut.u_selector.tiers;
assign winners         = dut.winners;
assign querying        = dut.query;
assign current         = dut.current;
assign horizon         = settings_i.horizon;
assign live            = state != StOff && state != StClear;
assign placing_request = state == StChoose || (state == StRank && job.request);

function automatic logic is_candidate(input logic [SlotW-1:0] slot, input logic [1:0] among);
  return slot < NUM_SLOTS && !rows[slot].pinned && (rows[slot].tier & among) != NoTier;
endfunction

function automatic logic is_sound(input status_t status);
  return status.tier != 2'b11 && status.tokens >> TOKEN_BITS == '0 &&
      (status.tier == NoTier ? !status.pinned && status.tokens == '0 : status.used);
endfunction

function automatic holding_t holding(input status_t status);
  return status.tier == NoTier ? '0 : {status.tier, status.pinned, status.tokens};
endfunction

////////////////////////
// The state and job //
////////////////////////

logic job_suits_state, in_range, unpinning, looking_at_subject, tiering;

always_comb begin
  case (state)
    StOff, StClear, StIdle, StPaused: job_suits_state = 1'b1;
    StLookup, StChoose:               job_suits_state = job.request;
    StCheck:                          job_suits_state = !job.reclaim;
    StError:                          job_suits_state = !job.commit;
    StReclaim:                        job_suits_state = job.reclaim;
    StEvict:           job_suits_state = job.reclaim || job.free_slot || job.gap_start;
    StRank:            job_suits_state = job != '0 && !job.reclaim;
    StRecall, StNext:  job_suits_state = job.commit;
    StSeek, StTakeUp, StWeigh, StJudge, StPromote, StSwapOut, StSwapIn:
                       job_suits_state = job.gap_start;
    default:           job_suits_state = 1'b0;
  endcase
end

logic busy;
assign busy      = live && state != StIdle && state != StPaused;
assign in_range  = job.commit || event_slot_q < NUM_SLOTS;
assign unpinning = in_range && (job.gap_start || job.complete || job.free_slot);
assign tiering   = state inside {StWeigh, StJudge, StPromote, StSwapOut, StSwapIn};
assign looking_at_subject = state inside {StLookup, StCheck} || (state == StEvict && job.free_slot);

`HELPER(runs_while_enabled, (state == StOff || running_q) && (!running_q || enabled_q))
`HELPER(knows_its_job, job_suits_state && (!busy || (job.commit ? job == 7'd1 && !horizon :
        job[6:1] == {event_kind_q == EvRequest, event_kind_q == EvGapStart,
                     event_kind_q == EvGapEnd, event_kind_q == EvComplete,
                     event_kind_q == EvRelease, event_kind_q == EvReclaim})))
`HELPER(knows_the_range, state != StCheck || job.commit || dut.u_datapath.in_range_q == in_range)
`HELPER(subject_is_the_events, !(looking_at_subject || placing_request) || job.commit ||
        (state == StCheck && !in_range) || subject_slot == event_slot_q)
`HELPER(subject_exists, !busy || state inside {StError, StReclaim} || job.reclaim ||
        (state == StCheck && !in_range) || subject_slot < NUM_SLOTS)
`HELPER(request_is_kept, !(state == StLookup || placing_request) ||
        (subject.used && !subject.done && !subject.gap_open && subject.pinned == event_pin_q &&
         subject.tokens >> TOKEN_BITS == '0 && subject.tier != 2'b11))
`HELPER(swap_is_open, !running_q || swapping_q == (state == StSwapIn))

/////////////////////////////
// The table and the tiers //
/////////////////////////////

for (genvar slot = 0; slot < NUM_SLOTS; slot++) begin : g_row
  holding_t expected;
  logic     is_subject, leaving_pin;

  assign rows[slot]  = dut.u_table.u_status.words[slot];
  assign is_subject  = subject_slot == slot;
  assign leaving_pin = is_subject && state == StRank && job.gap_start;

  // The table lags the ledger only for the subject.
  always_comb begin
    expected = live ? holding(rows[slot]) : '0;
    if (is_subject && state == StChoose) expected = '0;
    if (is_subject && state == StRank) expected = holding(subject);
    if (is_subject && looking_at_subject && unpinning) expected.pinned = 1'b0;
  end

  `HELPER(ledger_is_the_table, !running_q || ledger_q[slot] == expected)
  `HELPER(cleared_so_far, state != StClear || slot >= subject_slot || rows[slot] == '0)
  `HELPER(row_is_sound, !live || is_sound(rows[slot]))
  `HELPER(pinned_is_running,
          !live || !rows[slot].pinned || leaving_pin || !(rows[slot].done || rows[slot].gap_open))
end

`HELPER(subject_is_sound, state != StRank || job.request || (is_sound(subject) &&
        (!subject.pinned || !(subject.done || subject.gap_open)) &&
        (!job.free_slot || subject.tier == NoTier) && (!job.gap_start || !subject.pinned)))

// Running totals spare the solver from reordering whole sums. Side 1 counts only pinned tokens.
for (genvar tier = 0; tier < 2; tier++) begin : g_tier
  logic [32:0] free;
  assign free = dut.g_tier[tier].u_tier.free_q;

  for (genvar side = 0; side < 2; side++) begin : g_side
    logic [32:0] room;
    sum_t        total_q, reserved, still_pinned, expected;

    always_ff @(posedge clk_i) begin
      if (!running_q) begin
        total_q <= '0;
      end else if (decided && decision_o.slot < NUM_SLOTS) begin
        total_q <= total_q - share(named, tier, side) + share(after_decision(named), tier, side);
      end else if (side == 1 && unpins && event_i.slot < NUM_SLOTS) begin
        total_q <= total_q - share(ledger_q[SlotW'(event_i.slot)], tier, side);
      end
    end

    assign room         = side == 0 ? free : dut.g_tier[tier].u_tier.unpinned_q;
    assign still_pinned = side == 1 && state == StCheck && unpinning ?
                          share(holding(row), tier, side) : '0;
    assign reserved     = state inside {StLookup, StChoose} || (placing_request &&
                          !(subject.tier[tier] && (side == 0 || subject.pinned))) ?
                          subject.tokens[TOKEN_BITS-1:0] : '0;
    assign expected     = sum_t'(capacity[tier]) - total_q - (reserved | still_pinned);

    `HELPER(total_is_the_sum, !running_q || total_q == tokens_in(tier, side))
    `HELPER(room_adds_up, !live || room == 33'(expected))
  end
end

////////////////////////////
// The row that was read //
////////////////////////////

logic row_is_fresh, has_demotee;
assign row_is_fresh = row_slot < NUM_SLOTS && row == rows[row_slot];
assign has_demotee  = state == StSwapOut ||
    (state inside {StWeigh, StJudge} && (horizon ? dut.swap_gains : dut.found[Sram]));

`HELPER(read_the_subject, !looking_at_subject || (state == StCheck && !in_range) ||
        (row_is_fresh && row_slot == subject_slot))
`HELPER(read_a_victim, !(state == StChoose && has_victim && !settled) ||
        (row_is_fresh && is_candidate(row_slot, 2'b11) &&
         dut.u_datapath.is_requester_q == (row_slot == subject_slot)))
`HELPER(evicts_a_resident, state != StEvict ||
        (row_is_fresh && (job.free_slot ? row.tier != NoTier : is_candidate(row_slot, 2'b11))))
`HELPER(read_a_promotee, state != StTakeUp || (row_is_fresh && is_candidate(row_slot, InHbm)))
`HELPER(read_a_demotee, !has_demotee || (row_is_fresh && is_candidate(row_slot, InSram)))
`HELPER(subject_is_the_promotee, !tiering || (is_candidate(subject_slot, InHbm) && subject.used &&
        holding(subject) == {InSram, 1'b0, rows[subject_slot].tokens}))
`HELPER(hidden_requester_is_out, state != StChoose || !(RANKER != 0 || horizon) ||
        !is_candidate(subject_slot, 2'b11))

logic [32:0] sram_after, hbm_after, outgoing;
assign outgoing   = state == StSwapOut ? 33'(row.tokens) : '0;
assign sram_after = g_tier[Sram].free + outgoing - subject.tokens;
assign hbm_after  = g_tier[Hbm].free - outgoing + subject.tokens;

`HELPER(sums_are_ready, state != StJudge ||
        (dut.up_fits == (subject.tokens <= g_tier[Sram].free) &&
         dut.u_swap_check.growth_q == {1'b0, subject.tokens} - {1'b0, row.tokens}))
`HELPER(move_fits, !(state inside {StPromote, StSwapOut, StSwapIn}) ||
        !(sram_after[32] || hbm_after[32]))

`include "search_invariants.svh"
`include "time_invariants.svh"
