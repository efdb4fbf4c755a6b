// Part of core_proof: what is true between the stages, which induction proves too. It names the
// wires that join them, and inside a stage only what that holds for as long as it is stalled. The
// induction looks back far enough to follow their pipelines by itself.

`define PLACER dut.u_placer
`define TIDER dut.u_tider

logic [SlotW-1:0] slot;
residence_t       table_rows[2**SlotW], rows[2**SlotW], victim;
job_t             job;
logic             live, starting, evicting, has_left, moving;

assign slot     = SlotW'(dut.slot);
assign job      = dut.job;
assign starting = dut.u_intake.state_q.off || dut.clearing;
assign live     = !starting;
assign evicting = `PLACER.evicting_q;
assign victim   = {`PLACER.tier_q, 1'b0, `PLACER.victim_tokens_q};
assign has_left = evicting && !`PLACER.suffices_q;  // A whole victim leaves before its decision.
assign moving   = `TIDER.moving_q;

function automatic logic is_sound(input residence_t row);
  return row.tier == NoTier ? row == '0 : row.tier != 2'b11 && row.tokens != '0;
endfunction

function automatic logic is_candidate(input logic [2:0] which, input logic [1:0] among);
  return which < NUM_SLOTS && !rows[SlotW'(which)].pinned &&
         (rows[SlotW'(which)].tier & among) != NoTier;
endfunction

function automatic logic offers(input logic [2:0] which, input logic [1:0] tier,
                                input logic [TokenW-1:0] tokens);
  return which < NUM_SLOTS && rows[SlotW'(which)] == {tier, 1'b0, tokens};
endfunction

////////////////
// The intake //
////////////////

logic reading, looking, handed_over, in_hand, unpinning, reclaims;

assign reading     = dut.u_intake.state_q.reading;
assign looking     = dut.u_intake.state_q.fetching || dut.checking;
assign handed_over = dut.lends_table && !dut.reclaiming;
assign in_hand     = reading || looking || handed_over;
assign reclaims    = event_kind_q == EvReclaim;
assign unpinning   = looking && !reclaims && (job.gap_start || job.complete || job.free_slot);

`HELPER(runs_while_enabled, (running_q || (starting && !dut.clearing)) && (!running_q || enabled_q))
`HELPER(is_in_a_state, $countones(dut.u_intake.state_q) == 1)
`HELPER(one_stage_has_the_event, handed_over == (dut.placing || dut.tiering) &&
        (!dut.placing || job.request) && (!dut.tiering || job.gap_start) &&
        !(evicting && `PLACER.choosing_q) && !(moving && `TIDER.judging_q))
`HELPER(knows_its_job, !(in_hand || dut.reclaiming) || job == '0 ||
        ((job.rescore ? job == 6'd1 && !dut.horizon : job ==
          {event_kind_q == EvRequest, event_kind_q == EvGapStart, event_kind_q == EvGapEnd,
           event_kind_q == EvComplete, event_kind_q == EvRelease || reclaims, 1'b0}) &&
         (dut.reclaiming || dut.u_intake.slot_q < NUM_SLOTS)))
`HELPER(knows_its_slot, !in_hand || job == '0 || job.rescore ||
        (reclaims ? is_candidate(slot, 2'b11) : slot == event_slot_q))
`HELPER(knows_its_request,
        !in_hand || !job.request || (dut.tokens != '0 && dut.pin == event_pin_q))
`HELPER(reads_to_reclaim_or_rescore, !(dut.reclaiming || reading) ||
        (job.rescore ? reading : reclaims && dut.written))
`HELPER(owes_for_its_event, !running_q || (dut.waiting ? in_core_q == dut.deciding_q :
        in_core_q == dut.owing_q && in_core_q == (dut.reclaiming || (in_hand && !job.rescore))))
`HELPER(starts_owing_nothing, live || !dut.owing_q)
`HELPER(looks_at_a_settled_row, !looking || (dut.written && (dut.checking || read_cycles(NUM_SLOTS) > 1)))
`HELPER(pauses_at_rest, !paused_o || dut.quiet)
`HELPER(clears_in_order, starting && !dut.clearing || (dut.clearing ?
        !dut.updating && !dut.change_pending && !dut.ranker_busy &&
        (dut.slot == '0 ? !dut.change_fresh : dut.change_wipes && dut.change_slot == dut.slot - 1) :
        !dut.change_wipes || (dut.waiting && &dut.change_slot)))

///////////////
// The table //
///////////////

`HELPER(change_is_sound, !dut.change_fresh || !live || dut.change_wipes ||
        (dut.change_slot < NUM_SLOTS && is_sound(dut.change)))
`HELPER(knows_what_fits_sram, !live || !dut.change_pending || !dut.change.tier[Hbm] ||
        dut.change_fits_sram == dut.change.tokens <= settings_i.sram_capacity)
`HELPER(wipes_are_empty, !dut.change_wipes || (dut.change_fresh && dut.change == '0))
`HELPER(updates_a_session, !dut.updating || (live && dut.updater_slot < NUM_SLOTS && !moving))
`HELPER(average_is_under_way, !dut.updating || !dut.u_updater.averaging_q ||
        dut.u_updater.averaged_q || dut.u_updater.step_q[4:1] != '0)
`HELPER(updates_the_requester, !dut.placing || (dut.updater_slot == dut.slot &&
        {dut.u_updater.pinned_q, dut.u_updater.tokens_q} == {dut.pin, dut.tokens}))

for (genvar index = 0; index < 2 ** SlotW; index++) begin : g_row
  if (index < NUM_SLOTS) begin : g_slot
    life_t      life;
    residence_t expected;
    logic       in_update, in_change;

    assign life              = dut.u_table.u_life.u_ram.words[index];
    assign table_rows[index] = dut.u_table.u_residence.u_ram.words[index];
    assign in_change         = dut.change_fresh && dut.change_slot == index;
    assign in_update         = dut.updating && dut.updater_slot == index;
    assign rows[index]       = in_change ? dut.change : table_rows[index];

    always_comb begin
      expected = !live ? '0 : !in_update ? rows[index] : dut.placing ? '0 : dut.updater_change;
      if (has_left && `PLACER.victim_q == index) expected = victim;
      if (unpinning && slot == index) expected.pinned = 1'b0;
    end

    logic is_valid, pinned;
    assign is_valid = live || (dut.clearing && index < dut.slot);
    assign pinned   = in_update ? dut.placing || dut.updater_change.pinned : rows[index].pinned;

    `HELPER(ledger_is_the_table, !running_q || ledger_q[index] == expected)
    `HELPER(row_is_sound, !is_valid || (is_sound(rows[index]) && is_sound(expected)))
    `HELPER(cleared_so_far, !is_valid || live || rows[index] == '0)
    `HELPER(resident_is_used,
            !live || life.used || (expected.tier == NoTier && !(in_update && dut.placing)))
    `HELPER(pinned_is_running, !live || !pinned || !(life.done || life.gap_open))
    `HELPER(copies_agree, !is_valid || (in_change && dut.change_wipes) ||
            {dut.u_table.g_copy[0].u_tokens.u_ram.words[index],
             dut.u_table.g_copy[1].u_tokens.u_ram.words[index],
             dut.u_table.g_copy[2].u_tokens.u_ram.words[index]} == {3{table_rows[index].tokens}})
  end else begin : g_none
    assign {rows[index], table_rows[index]} = '0;
  end
end

`HELPER(checks_the_row, !dut.checking || job == '0 || dut.residence == rows[slot])

//////////////
// The room //
//////////////

sum_t spare[2];  // By the ledger.

`HELPER(settles_before_the_next_step, !dut.u_room.decided_q || !live ||
        (!dut.written && !dut.placing))

for (genvar tier = 0; tier < 2; tier++) begin : g_tier
  `define ROOM dut.u_room.g_tier[tier]

  sum_t capacity, reserved, due, freed, still_pinned, free, unpinned;

  // Running totals spare the solver from reordering whole sums. Side 1 counts only pinned tokens.
  for (genvar side = 0; side < 2; side++) begin : g_side
    sum_t growth, total_q, spare_q;

    assign growth =
        decided && decision_o.slot < NUM_SLOTS ?
            share(after_decision(named), tier, side) - share(named, tier, side) :
        side == 1 && unpins && event_i.slot < NUM_SLOTS ?
            -share(ledger_q[SlotW'(event_i.slot)], tier, side) : '0;

    always_ff @(posedge clk_i) begin
      total_q <= running_q ? total_q + growth : '0;
      spare_q <= running_q ? spare_q - growth : capacity;
    end

    `HELPER(total_is_the_sum, !running_q || total_q == tokens_in(tier, side))
    `HELPER(spare_is_the_rest, !running_q || spare_q == capacity - total_q)
  end

  assign capacity     = sum_t'(tier == Sram ? settings_i.sram_capacity : settings_i.hbm_capacity);
  assign spare[tier]  = g_side[0].spare_q;
  assign reserved     = in_hand && job.request ? dut.tokens : '0;
  assign due          = dut.u_room.decided_tokens_q;
  assign freed        = evicting ? share(victim, tier, 1'b0) : '0;
  assign still_pinned = unpinning ? share(rows[slot], tier, 1'b1) : '0;

  assign free     = spare[tier] - reserved + freed -
                    (!`ROOM.free_due_q ? sum_t'(0) : `ROOM.enters_q ? -due : due);
  assign unpinned = g_side[1].spare_q - reserved - still_pinned -
                    (`ROOM.unpinned_due_q ? due : sum_t'(0));

  `HELPER(victim_is_at_hand, !dut.frees_victim[tier] ||
          offers(dut.victims[3*tier+:3], 2'(1 << tier), dut.victim_tokens[TokenW*tier+:TokenW]))
  `HELPER(due_after_a_decision, !live || !(`ROOM.free_due_q || `ROOM.unpinned_due_q) ||
          (dut.u_room.decided_q && !(`ROOM.unpinned_due_q && `ROOM.enters_q)))
  `HELPER(pinned_are_among_all, !running_q || g_side[1].spare_q >= spare[tier])
  `HELPER(free_adds_up, !live || `ROOM.free_q == 33'(free))
  `HELPER(unpinned_adds_up, !live || `ROOM.unpinned_q == 33'(unpinned))
  `HELPER(victim_makes_up_a_lack, freed == 0 ||
          (`PLACER.lack_q != '0 && free == freed - sum_t'(`PLACER.lack_q)))
end

////////////////////////////
// The placer, and TIDE's //
////////////////////////////

`HELPER(evicts_a_candidate, !evicting || (victim.tier inside {InSram, InHbm} &&
        `PLACER.victim_q < NUM_SLOTS && rows[SlotW'(`PLACER.victim_q)] == (has_left ? '0 : victim) &&
        (victim.tier == InSram || `PLACER.was_large_q == victim.tokens > settings_i.sram_capacity)))
`HELPER(trims_what_suffices,
        `PLACER.suffices_q == (evicting && dut.trim && (victim.tier & dut.fits) != NoTier))

sum_t moved, returned;
assign moved    = `TIDER.tokens_q;
assign returned = `TIDER.up_tokens_q;

logic move_is_sound;

always_comb begin
  case (`TIDER.kind_q)
    DecEvict: move_is_sound = offers(`TIDER.slot_q, InSram, `TIDER.tokens_q);
    DecPromote, DecSwapIn:
      move_is_sound = offers(`TIDER.slot_q, InHbm, `TIDER.tokens_q) &&
                      moved <= spare[Sram] && spare[Hbm] + moved >= 0;
    DecSwapOut:
      move_is_sound = offers(`TIDER.slot_q, InSram, `TIDER.tokens_q) &&
                      offers(`TIDER.up_q, InHbm, `TIDER.up_tokens_q) &&
                      returned <= spare[Sram] + moved && moved <= spare[Hbm] + returned;
    default: move_is_sound = 1'b0;
  endcase
end

`HELPER(moves_what_fits, !moving || move_is_sound)
`HELPER(swap_is_open, !running_q || swapping_q == (moving && `TIDER.kind_q == DecSwapIn))
`HELPER(has_a_step_left, !dut.tiering || `TIDER.steps_left_q inside {[1:3]})

////////////////////
// The steps left //
////////////////////

logic [3:0] steps_due;

always_comb begin
  steps_due = '0;
  if (dut.placing) begin
    for (int index = 0; index < NUM_SLOTS; index++) steps_due += ledger_q[index].tier != NoTier;
    if (!evicting && dut.fits != NoTier) steps_due = '0;
    steps_due += `PLACER.was_q == NoTier ? 4'd1 : 4'd2;
  end else if (dut.tiering) begin
    steps_due = {3'(`TIDER.steps_left_q), 1'b0} - swapping_q;
  end else if (in_hand || dut.reclaiming) begin
    steps_due = job.rescore ? 4'(NUM_SLOTS) - slot : most_steps(event_kind_q);
  end
end

`HELPER(allowance_suffices, allowance_q >= steps_due)

`include "search_invariants.svh"
