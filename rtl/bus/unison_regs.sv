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

  input  logic               psel_i,
  input  logic               penable_i,
  input  logic               pwrite_i,
  input  logic [11:0]        paddr_i,
  input  logic [31:0]        pwdata_i,
  input  logic [3:0]         pstrb_i,
  output logic [31:0]        prdata_o,
  output logic               pready_o,
  output logic               pslverr_o,
  output logic               irq_o,

  output logic               enable_o,
  output logic               pause_o,
  output logic               hold_o,
  output logic               starts_next_o,
  output logic               start_o,        // enable is being raised
  output logic               started_o,      // it has been, since reset
  output mode_t              mode_o,
  output settings_t          settings_o,
  input  logic [TurnW-1:0]   hazard_turn_i,
  output logic [HazardW-1:0] hazard_o,
  output logic [TimeW-1:0]   time_o,

  output logic               push_o,
  output offer_t             event_o,
  output logic               met_full_o,     // a push, or a look at STATUS, found no room
  input  logic               events_full_i,
  input  logic [11:0]        events_queued_i,
  input  logic               mixed_clocks_i,

  output logic               pop_o,
  input  logic               decision_valid_i,
  input  decision_t          decision_i,
  input  logic [15:0]        decision_sequence_i,
  input  logic [31:0]        decision_cycles_i,
  input  logic [31:0]        decision_response_i,
  input  logic [11:0]        decisions_queued_i,

  input  logic               core_idle_i,
  input  logic               core_paused_i,
  input  logic               core_error_i,
  input  logic [31:0]        sram_free_i,
  input  logic [31:0]        hbm_free_i,
  input  counters_t          counters_i,
  input  logic [31:0]        latency_max_i,
  input  logic [31:0]        response_max_i
);

  // The bits of MODE whose logic this instance has.
  localparam logic [5:0] ModesBuilt = {2'b11, PARAMS[18], PARAMS[18], 1'b1, PARAMS[17]};

  // A table, since a comparison would become a slow carry chain.
  localparam logic [63:0] IsTurn = (64'd2 << LastTurn) - 64'd1;

  logic [31:0]       sram_capacity_q, hbm_capacity_q, penalty_q, gap_init_q, bandwidth_q;
  logic [31:0]       estimate_q;
  logic [TimeW-1:0]  event_time_q;
  logic [TokenW-1:0] tokens_q;
  logic [15:0]       prescale_q;
  logic [7:0]        max_steps_q;
  logic [5:0]        mode_q;
  logic [3:0]        irq_enable_q, irq_state;
  logic              enable_q, pause_q, hold_q, refused_q, error_q, claimed_q;

  logic [31:0]        read_data, prdata;
  logic [11:0]        addr;
  logic [HazardW-1:0] bus_hazard;
  logic               readable, writable, setup, read, write, overflow;
  logic               is_hazard, paused, idle, unlocked, unclaimed, asks_missing_mode;

  assign setup     = psel_i && !penable_i;
  assign addr      = {paddr_i[11:2], 2'b0};
  assign is_hazard = addr[11:8] == RegHazard[11:8] && IsTurn[addr[7:2]];
  assign paused    = enable_q && pause_q && core_paused_i;
  assign idle      = enable_q && !pause_q && core_idle_i && events_queued_i == '0;
  assign unlocked  = !enable_q || paused;
  assign unclaimed = decision_valid_i && !claimed_q;
  assign irq_state = {paused, error_q, refused_q, unclaimed};

  unison_apb u_apb (
    .clk_i,
    .rst_ni,
    .psel_i,
    .penable_i,
    .pwrite_i,
    .byte_offset_i(paddr_i[1:0]),
    .pstrb_i,
    .prdata_o     (prdata),
    .pready_o,
    .pslverr_o,
    .readable_i   (readable),
    .writable_i   (writable),
    .overflows_i  (addr == unison_reg_pkg::RegEventPush && events_full_i),
    .read_data_i  (read_data),
    .read_o       (read),
    .write_o      (write),
    .overflow_o   (overflow)
  );

  // The hazard table is a memory, so its word comes a cycle after those of the registers.
  assign prdata_o = prdata | 32'(bus_hazard);

  ////////////
  // Writes //
  ////////////

  assign asks_missing_mode = (pwdata_i[5:0] & ~ModesBuilt) != '0;

  always_comb begin
    case (addr)
      RegControl, RegIrqState, RegIrqEnable, RegEventTimeLo, RegEventTimeHi, RegEventTokens,
      RegEventEstimate:
        writable = 1'b1;
      RegPrescale, RegTimerLo, RegTimerHi, RegSramCapacity, RegHbmCapacity:
        writable = !enable_q;
      RegMode:                             writable = !enable_q && !asks_missing_mode;
      RegPenalty, RegGapInit, RegMaxSteps: writable = unlocked;
      RegBandwidth:                        writable = unlocked && pwdata_i != '0;
      RegEventPush:                        writable = enable_q;
      default:                             writable = unlocked && is_hazard;
    endcase
  end

  // The address holds through a transfer, so it is decoded a cycle before the write.
  logic [31:0] selected_q;
  logic        hazard_selected_q, claiming_q;

  assign starts_next_o = setup && pwrite_i && &pstrb_i && paddr_i == RegControl && pwdata_i[0] &&
                         !enable_q;

  always_ff @(posedge clk_i) begin
    selected_q        <= addr[8] ? '0 : 32'd1 << addr[6:2];
    hazard_selected_q <= addr[8];
    claiming_q        <= addr == RegDecisionClaim && unclaimed;
  end

  logic [31:0] written;
  assign written = write ? selected_q : '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {hold_q, pause_q, enable_q} <= '0;
      mode_q          <= '0;
      prescale_q      <= 16'd99;
      irq_enable_q    <= '0;
      sram_capacity_q <= 32'd10_000;
      hbm_capacity_q  <= 32'd50_000;
      penalty_q       <= 32'd500_000_000;
      gap_init_q      <= '0;
      bandwidth_q     <= 32'd65_536;
      max_steps_q     <= 8'd8;
      event_time_q    <= '0;
      tokens_q        <= '0;
      estimate_q      <= '0;
    end else if (write) begin
      if (selected_q[RegControl[6:2]]) {hold_q, pause_q, enable_q} <= pwdata_i[2:0];
      if (selected_q[RegMode[6:2]]) mode_q <= pwdata_i[5:0] & ModesBuilt;
      if (selected_q[RegPrescale[6:2]]) prescale_q <= pwdata_i[15:0];
      if (selected_q[RegIrqEnable[6:2]]) irq_enable_q <= pwdata_i[3:0];
      if (selected_q[RegSramCapacity[6:2]]) sram_capacity_q <= pwdata_i;
      if (selected_q[RegHbmCapacity[6:2]]) hbm_capacity_q <= pwdata_i;
      if (selected_q[RegPenalty[6:2]]) penalty_q <= pwdata_i;
      if (selected_q[RegGapInit[6:2]]) gap_init_q <= pwdata_i;
      if (selected_q[RegBandwidth[6:2]]) bandwidth_q <= pwdata_i;
      if (selected_q[RegMaxSteps[6:2]]) max_steps_q <= pwdata_i[7:0];
      if (selected_q[RegEventTimeLo[6:2]]) event_time_q[31:0] <= pwdata_i;
      if (selected_q[RegEventTimeHi[6:2]]) event_time_q[TimeW-1:32] <= pwdata_i[TimeW-33:0];
      if (selected_q[RegEventTokens[6:2]]) tokens_q <= pwdata_i[TokenW-1:0];
      if (selected_q[RegEventEstimate[6:2]]) estimate_q <= pwdata_i;
    end
  end

  // A new cause wins over a clear in the same cycle.
  logic refused_d, error_d, claimed_d, irq_d;
  assign refused_d = overflow || (refused_q && !(written[RegIrqState[6:2]] && pwdata_i[1]));
  assign error_d   = core_error_i || (error_q && !(written[RegIrqState[6:2]] && pwdata_i[2]));
  assign claimed_d = (read && claiming_q) || (claimed_q && !pop_o && !start_o);
  assign irq_d     = |(irq_state & irq_enable_q);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) {refused_q, error_q, claimed_q, irq_o, start_o, started_o} <= '0;
    else {refused_q, error_q, claimed_q, irq_o, start_o, started_o} <=
        {refused_d, error_d, claimed_d, irq_d, starts_next_o, started_o || start_o};
  end

  unison_timer u_timer (
    .clk_i,
    .rst_ni,
    .run_i      (enable_q),
    .prescale_i (prescale_q),
    .load_low_i (written[RegTimerLo[6:2]]),
    .load_high_i(written[RegTimerHi[6:2]]),
    .load_data_i(pwdata_i),
    .time_o
  );

  unison_hazard_table u_hazard_table (
    .clk_i,
    .rst_ni,
    .bus_turn_i   (addr[7:2]),
    .write_i      (write && hazard_selected_q),
    .write_data_i (pwdata_i[HazardW-1:0]),
    .read_i       (setup && !pwrite_i && paddr_i[1:0] == '0 && is_hazard),
    .bus_hazard_o (bus_hazard),
    .core_turn_i  (hazard_turn_i),
    .core_hazard_o(hazard_o)
  );

  assign push_o     = written[RegEventPush[6:2]];
  assign pop_o      = read && selected_q[RegDecisionPop[6:2]];
  assign met_full_o = overflow || (setup && !pwrite_i && paddr_i == RegStatus && events_full_i);
  assign enable_o   = enable_q;
  assign pause_o    = pause_q;
  assign hold_o     = hold_q;
  assign mode_o     = mode_q;
  assign event_o    = {pwdata_i[29:0], tokens_q, estimate_q,
                       mode_o.own_time ? time_o : event_time_q};
  assign settings_o = {mode_o.trim, mode_o.horizon, sram_capacity_q, hbm_capacity_q, penalty_q,
                       gap_init_q, bandwidth_q, max_steps_q};

  ///////////
  // Reads //
  ///////////

  logic [31:0] status, head, peek, claim, popped, cycles, response;

  assign status   = {4'b0, decisions_queued_i, events_queued_i, 2'b0, paused, idle};
  assign head     = 32'({decision_i.kind, decision_i.tokens});
  assign peek     = decision_valid_i ? head : '0;
  assign claim    = unclaimed ? head : '0;
  assign cycles   = decision_valid_i ? decision_cycles_i : '0;
  assign response = decision_valid_i ? decision_response_i : '0;
  assign popped   = {decision_sequence_i, decision_i.slot};

  // Icarus 11 cannot select from a struct inside always_comb.
  logic [31:0] events_accepted, events_done, sram_hits, hbm_hits, misses, evictions;
  logic [31:0] stall_cycles, latency_events;
  logic [47:0] tokens_moved, busy_cycles, latency_sum, response_sum;
  assign {events_accepted, events_done, sram_hits, hbm_hits, misses, evictions, tokens_moved,
          busy_cycles, stall_cycles, latency_events, latency_sum, response_sum} = counters_i;

  // The top bit says whether the word may be read.
  logic [32:0] answer;
  logic [11:0] offset;
  logic        reads_zero;

  // The counters fill the upper half of the page, and have no value until the first start.
  assign offset     = 12'(addr[7:0]);
  assign readable   = addr[11:8] == '0 ? answer[32] : is_hazard;
  assign reads_zero = addr[8] || (addr[7] && !started_o);
  assign read_data  = reads_zero ? '0 : answer[31:0];

  always_comb begin
    case (offset)
      RegId:               answer = {1'b1, IdValue};
      RegVersion:          answer = {1'b1, VersionValue};
      RegParams:           answer = {1'b1, PARAMS};
      RegDepths:           answer = {1'b1, DEPTHS};
      RegControl:          answer = {1'b1, 32'({hold_q, pause_q, enable_q})};
      RegMode:             answer = {1'b1, 32'(mode_q)};
      RegStatus:           answer = {1'b1, status};
      RegPrescale:         answer = {1'b1, 32'(prescale_q)};
      RegIrqState:         answer = {1'b1, 32'(irq_state)};
      RegIrqEnable:        answer = {1'b1, 32'(irq_enable_q)};
      RegTimerLo:          answer = {1'b1, 32'(time_o)};
      RegTimerHi:          answer = {1'b1, 32'(time_o >> 32)};
      RegSramCapacity:     answer = {1'b1, sram_capacity_q};
      RegHbmCapacity:      answer = {1'b1, hbm_capacity_q};
      RegPenalty:          answer = {1'b1, penalty_q};
      RegGapInit:          answer = {1'b1, gap_init_q};
      RegBandwidth:        answer = {1'b1, bandwidth_q};
      RegMaxSteps:         answer = {1'b1, 32'(max_steps_q)};
      RegSramFree:         answer = {1'b1, sram_free_i};
      RegHbmFree:          answer = {1'b1, hbm_free_i};
      RegEventTimeLo:      answer = {1'b1, 32'(event_time_q)};
      RegEventTimeHi:      answer = {1'b1, 32'(event_time_q >> 32)};
      RegEventTokens:      answer = {1'b1, 32'(tokens_q)};
      RegEventEstimate:    answer = {1'b1, estimate_q};
      RegWarnings:         answer = {1'b1, 32'(mixed_clocks_i)};
      RegDecisionClaim:    answer = {1'b1, claim};
      RegDecisionPeek:     answer = {1'b1, peek};
      RegDecisionCycles:   answer = {1'b1, cycles};
      RegDecisionPop:      answer = {decision_valid_i, popped};
      RegDecisionResponse: answer = {1'b1, response};
      RegEventsAccepted:   answer = {1'b1, events_accepted};
      RegEventsDone:       answer = {1'b1, events_done};
      RegSramHits:         answer = {1'b1, sram_hits};
      RegHbmHits:          answer = {1'b1, hbm_hits};
      RegMisses:           answer = {1'b1, misses};
      RegEvictions:        answer = {1'b1, evictions};
      RegTokensMovedLo:    answer = {1'b1, 32'(tokens_moved)};
      RegTokensMovedHi:    answer = {1'b1, 32'(tokens_moved >> 32)};
      RegBusyCyclesLo:     answer = {1'b1, 32'(busy_cycles)};
      RegBusyCyclesHi:     answer = {1'b1, 32'(busy_cycles >> 32)};
      RegStallCycles:      answer = {1'b1, stall_cycles};
      RegLatencyEvents:    answer = {1'b1, latency_events};
      RegLatencySumLo:     answer = {1'b1, 32'(latency_sum)};
      RegLatencySumHi:     answer = {1'b1, 32'(latency_sum >> 32)};
      RegLatencyMax:       answer = {1'b1, latency_max_i};
      RegResponseSumLo:    answer = {1'b1, 32'(response_sum)};
      RegResponseSumHi:    answer = {1'b1, 32'(response_sum >> 32)};
      RegResponseMax:      answer = {1'b1, response_max_i};
      default:             answer = '0;
    endcase
  end

endmodule
