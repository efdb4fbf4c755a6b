// unison keeps the APB rules for any legal requester, whatever the core is doing.
`include "properties.svh"

module bus_proof
  import unison_pkg::*;
  import unison_reg_pkg::*;
#(
  // One bit for each word of the first 512 bytes, from rtl/unison.rdl.
  parameter logic [127:0] READABLE      = '0,
  parameter logic [127:0] WRITABLE      = '0,
  parameter logic [127:0] WHEN_DISABLED = '0,
  parameter logic [127:0] WHEN_PAUSED   = '0
) (
  input logic        clk_i,
  input logic        rst_ni,
  input logic        psel_i,
  input logic        penable_i,
  input logic        pwrite_i,
  input logic [11:0] paddr_i,
  input logic [31:0] pwdata_i,
  input logic [3:0]  pstrb_i,
  input logic [2:0]  pprot_i,
  input logic        dma_busy_i,
  input logic        event_valid_i,
  input logic [3:0]  event_kind_i,
  input logic [15:0] event_slot_i,
  input logic [23:0] event_tokens_i,
  input logic [7:0]  event_turn_i,
  input logic        event_pin_i,
  input logic [31:0] event_estimate_i,
  input logic        desc_ready_i
);

  `include "shell_harness.svh"

  logic event_ready_o, desc_valid_o;

  unison #(.NUM_SLOTS(2), .SIDEBAND(1), .EVENT_DEPTH(2), .DECISION_DEPTH(2)) dut (
    .irq_o(), .desc_kind_o(), .desc_slot_o(), .desc_tokens_o(), .desc_sequence_o(), .*
  );

  `define SHELL dut.u_shell

  `WAS(was_running, 1, 1'b1)

  /////////////////
  // The verdict //
  /////////////////

  logic [6:0] word;
  logic       in_map, unlocked, may_read, may_write, overflows;

  assign word      = paddr_i[8:2];
  assign in_map    = paddr_i[11:9] == '0 && paddr_i[1:0] == '0;
  assign unlocked  = !enabled || !(WHEN_DISABLED[word] || (WHEN_PAUSED[word] && !paused));
  assign may_read  = in_map && READABLE[word] &&
                     (paddr_i != RegDecisionPop || `SHELL.oldest_valid_o);
  assign may_write = in_map && WRITABLE[word] && &pstrb_i && unlocked &&
                     (paddr_i != RegBandwidth || pwdata_i != '0) &&
                     (paddr_i != RegEventPush || enabled);
  assign overflows = pwrite_i && may_write && paddr_i == RegEventPush && `SHELL.events_queued == 2;

  `WAS(was_allowed, 1, (pwrite_i ? may_write && !overflows : may_read))
  `WAS(was_overflow, 1, setup && overflows)
  `WAS(overflow_completed, 1, was_overflow)

  `PROMISE(no_wait_states, pready_o)
  `PROMISE(errors_follow_the_map, pslverr_o == (access && !was_allowed))
  `PROMISE(data_only_for_a_good_read, reads || prdata_o == '0)
  `PROMISE(refusal_is_flagged, !overflow_completed || `SHELL.u_regs.refused_q)

  //////////////////
  // Side effects //
  //////////////////

  `PROMISE(pops_once_on_completion,
           `SHELL.u_decisions.pop_i == (reads && paddr_i == RegDecisionPop))
  `PROMISE(pushes_once_on_completion,
           2'(`SHELL.u_events.push_i) ==
           2'(writes && paddr_i == RegEventPush) + 2'(event_valid_i && event_ready_o))
  `PROMISE(flushes_only_on_enabling,
           starts == (writes && paddr_i == RegControl && pwdata_i[0] && !enabled))
  `PROMISE(hazards_change_only_when_written,
           `SHELL.u_regs.u_hazard_table.write_i == (writes && paddr_i >= RegHazard))

  // A register takes the data of a good write to its address, and otherwise holds.
  `define HOLDS(address, width, value) \
    if (1) begin : g_``address \
      `WAS(expected, width, (writes && paddr_i == address ? pwdata_i[width-1:0] : value)) \
      `PROMISE(changes_only_when_written, !was_running || value == expected) \
    end

  `HOLDS(RegControl, 3, {`SHELL.hold, `SHELL.pause, enabled})
  `HOLDS(RegMode, 6, `SHELL.u_regs.mode_q)
  `HOLDS(RegPrescale, 16, `SHELL.u_regs.prescale_q)
  `HOLDS(RegIrqEnable, 4, `SHELL.u_regs.irq_enable_q)
  `HOLDS(RegSramCapacity, 32, `SHELL.settings.sram_capacity)
  `HOLDS(RegHbmCapacity, 32, `SHELL.settings.hbm_capacity)
  `HOLDS(RegPenalty, 32, `SHELL.settings.penalty)
  `HOLDS(RegGapInit, 32, `SHELL.settings.gap_init)
  `HOLDS(RegBandwidth, 32, `SHELL.settings.bandwidth)
  `HOLDS(RegMaxSteps, 8, `SHELL.settings.max_steps)
  `HOLDS(RegEventTimeLo, 32, `SHELL.u_regs.event_time_q[31:0])
  `HOLDS(RegEventTimeHi, 16, `SHELL.u_regs.event_time_q[47:32])
  `HOLDS(RegEventTokens, 24, `SHELL.u_regs.tokens_q)
  `HOLDS(RegEventEstimate, 32, `SHELL.u_regs.estimate_q)

  // The verdict is a cycle old when the write lands, and must still be true.
  `PROMISE(locks_hold, !writes || unlocked)
  `PROMISE(bandwidth_is_never_0, `SHELL.settings.bandwidth != '0)

  `WAS(descriptor_waited, 1, desc_valid_o && !desc_ready_i && !starts)
  `PROMISE(descriptor_waits_for_ready, !descriptor_waited || desc_valid_o)

  `WITNESS(writes_while_paused, writes && paddr_i == RegPenalty && paused)
  `WITNESS(refuses_an_event, overflow_completed)
  `WITNESS(pops_a_decision, reads && paddr_i == RegDecisionPop)
  `WITNESS(holds_a_descriptor, descriptor_waited)

endmodule
