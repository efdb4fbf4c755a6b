// Part of core_proof: a bound on the cycles still to go, which the allowance always exceeds.

`define AVERAGE dut.u_rhythm.u_average

logic [3:0]  average_stages;
logic [5:0]  average_left, keying_left;
logic [15:0] tide_left, commit_left, state_left, cycles_left;
logic [7:0]  steps_left;
int          residents;

assign average_stages = {`AVERAGE.dividing, `AVERAGE.divide_q, `AVERAGE.cap_q, `AVERAGE.clamp_q};

always_comb begin
  case (average_stages)
    4'b0001: average_left = 6'(Averaging);
    4'b0010: average_left = 6'(Averaging - 1);
    4'b0100: average_left = 6'(Averaging - 2);
    4'b1000: average_left = 6'(`AVERAGE.u_tenth.left_q) + 6'd2;
    default: average_left = 6'd1;
  endcase
end

`HELPER(averages_in_stages, $countones(average_stages) <= dut.averaging &&
        (!`AVERAGE.dividing || average_left < Averaging - 2))
`HELPER(averages_before_ranking, !dut.averaging || state inside {StOff, StChoose, StRank})
`HELPER(has_a_step_left, !(state inside {StSeek, StTakeUp}) || steps_left != '0)
`HELPER(work_is_timed, at_work_q ? live : !busy)

assign keying_left = dut.averaging ? average_left + 6'(Scoring) : scorer_left;
assign steps_left  = dut.u_sequencer.steps_left_q;
assign tide_left   = job.gap_start ? 16'(TideStep) * steps_left : '0;
assign commit_left = job.commit ? 16'(Rescore + 2) * SlotW'(NUM_SLOTS - 1 - subject_slot) + 1 : '0;

always_comb begin
  residents = 0;
  for (int slot = 0; slot < NUM_SLOTS; slot++) residents += rows[slot].tier != NoTier;

  case (state)
    StLookup:  state_left = 16'(Rescore + (NUM_SLOTS + 1) * Victim + 2);
    StChoose:  state_left = 16'(keying_left + Settling + 2 + !dut.placing + residents * Victim);
    StCheck:   state_left = 16'(Rescore);
    StRecall:  state_left = 16'(Rescore + 1);
    StError:   state_left = 16'd1;
    StReclaim: state_left = 16'(Settling + 2);
    StEvict:   state_left = 16'(Settling + 1);
    StRank:    state_left = 16'(keying_left + Settling + 1);
    StSeek:    state_left = 16'(2 * Settling + 7 - TideStep);
    StTakeUp:  state_left = 16'(2 * Settling + 6 - TideStep);
    StWeigh:   state_left = 16'(2 * Settling + 5);
    StJudge:   state_left = 16'(2 * Settling + 4);
    StSwapOut: state_left = 16'(2 * Settling + 3);
    StPromote, StSwapIn: state_left = 16'(Settling + 2);
    default:   state_left = '0;
  endcase

  // A score that an abandoned event began may still be under way.
  if (tiering || (job.gap_start && state inside {StSeek, StTakeUp, StEvict})) begin
    state_left += 16'(scorer_left);
  end

  cycles_left = 16'(ranker_left) + 16'(picker_left);
  if (busy) cycles_left += state_left + commit_left + (state == StError ? '0 : tide_left);
end

`HELPER(allowance_suffices, !at_work_q || allowance_q > cycles_left)
