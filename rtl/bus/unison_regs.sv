// The registers of rtl/unison.rdl: which may be read and written when, and what they hold.
module unison_regs
  import unison_pkg::*;
  import unison_reg_pkg::*;
#(
  parameter logic [31:0] PARAMS = '0,
  parameter logic [31:0] DEPTHS = '0
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic [11:0]        addr_i,         // word-aligned
  input  logic [31:0]        write_data_i,
  input  logic               read_i,
  input  logic               write_i,
  input  logic               overflow_i,
  output logic               readable_o,
  output logic               writable_o,
  output logic               overflows_o,
  output logic [31:0]        read_data_o,

  output logic               enable_o,
  output logic               pause_o,
  output logic               start_o,        // enable is being raised
  output logic               event_port_o,
  output logic               descriptor_port_o,
  output settings_t          settings_o,
  input  logic [TurnW-1:0]   hazard_turn_i,
  output logic [HazardW-1:0] hazard_o,
  output logic [TimeW-1:0]   time_o,

  output logic               push_o,
  output logic [TimeW-1:0]   event_time_o,
  output logic [TokenW-1:0]  event_tokens_o,
  output logic [31:0]        event_estimate_o,
  input  logic               events_full_i,
  input  logic [11:0]        events_queued_i,

  output logic               pop_o,
  input  logic               decision_valid_i,
  input  decision_t          decision_i,
  input  logic [15:0]        decision_sequence_i,
  input  logic [31:0]        decision_cycles_i,
  input  logic [11:0]        decisions_queued_i,

  input  logic               core_idle_i,
  input  logic               core_paused_i,
  input  logic               core_error_i,
  input  logic [31:0]        sram_free_i,
  input  logic [31:0]        hbm_free_i,
  input  counters_t          counters_i,
  input  logic [31:0]        latency_max_i,
  output logic               irq_o
);

  // MODE bits whose logic this instance has: policy, own_time, event_port, descriptor_port.
  localparam logic [3:0] ModesBuilt = {PARAMS[18], PARAMS[18], 1'b1, PARAMS[17]};

  logic [31:0]       sram_capacity_q, hbm_capacity_q, penalty_q, gap_init_q, bandwidth_q;
  logic [31:0]       estimate_q;
  logic [TimeW-1:0]  event_time_q;
  logic [TokenW-1:0] tokens_q;
  logic [15:0]       prescale_q;
  logic [7:0]        max_steps_q;
  logic [3:0]        mode_q, irq_enable_q, irq_state;
  logic              enable_q, pause_q, refused_q, error_q;

  logic [HazardW-1:0] bus_hazard;
  logic               is_hazard, paused, idle, unlocked, asks_missing_mode;

  assign is_hazard = addr_i[11:8] == RegHazard[11:8] && addr_i[7:2] <= LastTurn;
  assign paused    = enable_q && pause_q && core_paused_i;
  assign idle      = enable_q && !pause_q && core_idle_i && events_queued_i == '0;
  assign unlocked  = !enable_q || paused;
  assign irq_state = {paused, error_q, refused_q, decision_valid_i};

  ////////////
  // Writes //
  ////////////

  assign asks_missing_mode = (write_data_i[3:0] & ~ModesBuilt) != '0;

  always_comb begin
    case (addr_i)
      RegControl, RegIrqState, RegIrqEnable, RegEventTimeLo, RegEventTimeHi, RegEventTokens,
      RegEventEstimate:
        writable_o = 1'b1;
      RegPrescale, RegTimerLo, RegTimerHi, RegSramCapacity, RegHbmCapacity:
        writable_o = !enable_q;
      RegMode:                             writable_o = !enable_q && !asks_missing_mode;
      RegPenalty, RegGapInit, RegMaxSteps: writable_o = unlocked;
      RegBandwidth:                        writable_o = unlocked && write_data_i != '0;
      RegEventPush:                        writable_o = enable_q;
      default:                             writable_o = unlocked && is_hazard;
    endcase
  end

  // The address holds through a transfer, so it is decoded a cycle before the write.
  logic [31:0] selected_q;
  logic        hazard_selected_q, rising_q;

  always_ff @(posedge clk_i) begin
    selected_q        <= addr_i[8] ? '0 : 32'd1 << addr_i[6:2];
    hazard_selected_q <= addr_i[8];
    rising_q          <= addr_i == RegControl && write_data_i[0] && !enable_q;
  end

  logic [31:0] written;
  assign written = write_i ? selected_q : '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {pause_q, enable_q} <= '0;
      mode_q              <= '0;
      prescale_q          <= 16'd99;
      irq_enable_q        <= '0;
      sram_capacity_q     <= 32'd10_000;
      hbm_capacity_q      <= 32'd50_000;
      penalty_q           <= 32'd500_000_000;
      gap_init_q          <= '0;
      bandwidth_q         <= 32'd65_536;
      max_steps_q         <= 8'd8;
      event_time_q        <= '0;
      tokens_q            <= '0;
      estimate_q          <= '0;
      refused_q           <= 1'b0;
      error_q             <= 1'b0;
      irq_o               <= 1'b0;
    end else begin
      if (written[RegControl[6:2]]) {pause_q, enable_q} <= write_data_i[1:0];
      if (written[RegMode[6:2]]) mode_q <= write_data_i[3:0] & ModesBuilt;
      if (written[RegPrescale[6:2]]) prescale_q <= write_data_i[15:0];
      if (written[RegIrqEnable[6:2]]) irq_enable_q <= write_data_i[3:0];
      if (written[RegSramCapacity[6:2]]) sram_capacity_q <= write_data_i;
      if (written[RegHbmCapacity[6:2]]) hbm_capacity_q <= write_data_i;
      if (written[RegPenalty[6:2]]) penalty_q <= write_data_i;
      if (written[RegGapInit[6:2]]) gap_init_q <= write_data_i;
      if (written[RegBandwidth[6:2]]) bandwidth_q <= write_data_i;
      if (written[RegMaxSteps[6:2]]) max_steps_q <= write_data_i[7:0];
      if (written[RegEventTimeLo[6:2]]) event_time_q[31:0] <= write_data_i;
      if (written[RegEventTimeHi[6:2]]) event_time_q[TimeW-1:32] <= write_data_i[TimeW-33:0];
      if (written[RegEventTokens[6:2]]) tokens_q <= write_data_i[TokenW-1:0];
      if (written[RegEventEstimate[6:2]]) estimate_q <= write_data_i;

      // A new cause wins over a clear in the same cycle.
      refused_q <= overflow_i || (refused_q && !(written[RegIrqState[6:2]] && write_data_i[1]));
      error_q   <= core_error_i || (error_q && !(written[RegIrqState[6:2]] && write_data_i[2]));
      irq_o     <= |(irq_state & irq_enable_q);
    end
  end

  unison_timer u_timer (
    .clk_i,
    .rst_ni,
    .run_i      (enable_q),
    .prescale_i (prescale_q),
    .load_low_i (written[RegTimerLo[6:2]]),
    .load_high_i(written[RegTimerHi[6:2]]),
    .load_data_i(write_data_i),
    .time_o
  );

  unison_hazard_table u_hazard_table (
    .clk_i,
    .rst_ni,
    .bus_turn_i   (addr_i[7:2]),
    .write_i      (write_i && hazard_selected_q),
    .write_data_i (write_data_i[HazardW-1:0]),
    .bus_hazard_o (bus_hazard),
    .core_turn_i  (hazard_turn_i),
    .core_hazard_o(hazard_o)
  );

  assign overflows_o       = addr_i == RegEventPush && events_full_i;
  assign start_o           = write_i && rising_q;
  assign push_o            = written[RegEventPush[6:2]];
  assign enable_o          = enable_q;
  assign pause_o           = pause_q;
  assign event_port_o      = mode_q[2];
  assign descriptor_port_o = mode_q[3];
  assign event_time_o      = mode_q[1] ? time_o : event_time_q;
  assign event_tokens_o    = tokens_q;
  assign event_estimate_o  = estimate_q;
  assign settings_o = {1'b0, mode_q[0], sram_capacity_q, hbm_capacity_q, penalty_q, gap_init_q,
                       bandwidth_q, max_steps_q};

  ///////////
  // Reads //
  ///////////

  logic [31:0] status, peek, popped, cycles;
  logic        pop_selected_q;

  assign status = {4'b0, decisions_queued_i, events_queued_i, 2'b0, paused, idle};
  assign peek   = decision_valid_i ? 32'({decision_i.kind, decision_i.tokens}) : '0;
  assign cycles = decision_valid_i ? decision_cycles_i : '0;
  assign popped = {decision_sequence_i, decision_i.slot};

  always_ff @(posedge clk_i) pop_selected_q <= addr_i == RegDecisionPop;
  assign pop_o = read_i && pop_selected_q;

  // Icarus 11 cannot select from a struct inside always_comb.
  logic [31:0] events_accepted, events_done, sram_hits, hbm_hits, misses, evictions;
  logic [31:0] stall_cycles, latency_events;
  logic [47:0] tokens_moved, busy_cycles, latency_sum;
  assign {events_accepted, events_done, sram_hits, hbm_hits, misses, evictions, tokens_moved,
          busy_cycles, stall_cycles, latency_events, latency_sum} = counters_i;

  // The top bit says whether the word may be read.
  function automatic logic [32:0] word(input logic [31:0] value);
    return {1'b1, value};
  endfunction

  logic [32:0] answer;
  assign {readable_o, read_data_o} = answer;

  always_comb begin
    case (addr_i)
      RegId:             answer = word(IdValue);
      RegVersion:        answer = word(VersionValue);
      RegParams:         answer = word(PARAMS);
      RegDepths:         answer = word(DEPTHS);
      RegControl:        answer = word(32'({pause_q, enable_q}));
      RegMode:           answer = word(32'(mode_q));
      RegStatus:         answer = word(status);
      RegPrescale:       answer = word(32'(prescale_q));
      RegIrqState:       answer = word(32'(irq_state));
      RegIrqEnable:      answer = word(32'(irq_enable_q));
      RegTimerLo:        answer = word(32'(time_o));
      RegTimerHi:        answer = word(32'(time_o >> 32));
      RegSramCapacity:   answer = word(sram_capacity_q);
      RegHbmCapacity:    answer = word(hbm_capacity_q);
      RegPenalty:        answer = word(penalty_q);
      RegGapInit:        answer = word(gap_init_q);
      RegBandwidth:      answer = word(bandwidth_q);
      RegMaxSteps:       answer = word(32'(max_steps_q));
      RegSramFree:       answer = word(sram_free_i);
      RegHbmFree:        answer = word(hbm_free_i);
      RegEventTimeLo:    answer = word(32'(event_time_q));
      RegEventTimeHi:    answer = word(32'(event_time_q >> 32));
      RegEventTokens:    answer = word(32'(tokens_q));
      RegEventEstimate:  answer = word(estimate_q);
      RegDecisionPeek:   answer = word(peek);
      RegDecisionCycles: answer = word(cycles);
      RegDecisionPop:    answer = {decision_valid_i, popped};
      RegEventsAccepted: answer = word(events_accepted);
      RegEventsDone:     answer = word(events_done);
      RegSramHits:       answer = word(sram_hits);
      RegHbmHits:        answer = word(hbm_hits);
      RegMisses:         answer = word(misses);
      RegEvictions:      answer = word(evictions);
      RegTokensMovedLo:  answer = word(32'(tokens_moved));
      RegTokensMovedHi:  answer = word(32'(tokens_moved >> 32));
      RegBusyCyclesLo:   answer = word(32'(busy_cycles));
      RegBusyCyclesHi:   answer = word(32'(busy_cycles >> 32));
      RegStallCycles:    answer = word(stall_cycles);
      RegLatencyEvents:  answer = word(latency_events);
      RegLatencySumLo:   answer = word(32'(latency_sum));
      RegLatencySumHi:   answer = word(32'(latency_sum >> 32));
      RegLatencyMax:     answer = word(latency_max_i);
      default:           answer = {is_hazard, 32'(bus_hazard)};
    endcase
  end

endmodule
