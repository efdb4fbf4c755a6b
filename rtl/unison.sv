// unison-kv: a scheduler for the KV caches of LLM-agent sessions, behind an APB4 completer.
//
// docs/integration.md describes the ports, and rtl/unison.rdl the registers.
module unison
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS      = 64,  // rows of the session table, 2 to 4096
  parameter int RANKER         = 0,   // 0: tournament trees; 1: the paper's scan
  parameter int HORIZON        = 1,   // 0 leaves out the horizon policy
  parameter int SIDEBAND       = 0,   // 1 builds the event and descriptor ports
  parameter int EVENT_DEPTH    = 8,   // FIFO entries: a power of two, 2 to 2048
  parameter int DECISION_DEPTH = 16,
  parameter int DIVIDER_STEPS  = 2    // the tree ranker's quotient bits a cycle, 1 to 8
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        psel_i,
  input  logic        penable_i,
  input  logic        pwrite_i,
  input  logic [11:0] paddr_i,
  input  logic [31:0] pwdata_i,
  input  logic [3:0]  pstrb_i,
  input  logic [2:0]  pprot_i,
  output logic [31:0] prdata_o,
  output logic        pready_o,
  output logic        pslverr_o,

  output logic        irq_o,
  input  logic        dma_busy_i,

  input  logic        event_valid_i,
  output logic        event_ready_o,
  input  logic [3:0]  event_kind_i,
  input  logic [15:0] event_slot_i,
  input  logic [23:0] event_tokens_i,
  input  logic [7:0]  event_turn_i,
  input  logic        event_pin_i,
  input  logic [31:0] event_estimate_i,

  output logic        desc_valid_o,
  input  logic        desc_ready_i,
  output logic [3:0]  desc_kind_o,
  output logic [15:0] desc_slot_o,
  output logic [23:0] desc_tokens_o,
  output logic [15:0] desc_sequence_o
);

  function automatic bit legal_depth(input int depth);
    return depth >= 2 && depth <= 2048 && (depth & (depth - 1)) == 0;
  endfunction

  if (NUM_SLOTS < 2 || NUM_SLOTS > 4096) begin : g_bad_slots
    initial $fatal(1, "NUM_SLOTS must be from 2 to 4096");
  end
  if (((RANKER | HORIZON | SIDEBAND) & ~1) != 0) begin : g_bad_switch
    initial $fatal(1, "RANKER, HORIZON and SIDEBAND must be 0 or 1");
  end
  if (!legal_depth(EVENT_DEPTH) || !legal_depth(DECISION_DEPTH)) begin : g_bad_depth
    initial $fatal(1, "FIFO depths must be powers of two from 2 to 2048");
  end
  if (DIVIDER_STEPS < 1 || DIVIDER_STEPS > 8) begin : g_bad_divider
    initial $fatal(1, "DIVIDER_STEPS must be from 1 to 8");
  end

  // Wide enough for the longest event: a victim for every slot or 255 TIDE steps, each after a
  // search that a scan's length and a margin bound (docs/architecture.md has the exact formula).
  localparam int MostSteps = NUM_SLOTS > 255 ? NUM_SLOTS : 255;
  localparam int AgeW = $clog2((MostSteps + 1) * (NUM_SLOTS + 60));

  settings_t settings;
  counters_t counters;
  event_t    arriving, next_event;
  decision_t decision, oldest;

  logic [$clog2(EVENT_DEPTH):0]    events_queued;
  logic [$clog2(DECISION_DEPTH):0] decisions_queued;

  logic [11:0]        word_addr;
  logic [31:0]        read_data, staged_estimate, sram_free, hbm_free;
  logic [TimeW-1:0]   timer, staged_time;
  logic [TokenW-1:0]  staged_tokens;
  logic [TurnW-1:0]   hazard_turn;
  logic [HazardW-1:0] hazard;
  logic [15:0]        sequence_number, oldest_sequence;
  logic [AgeW-1:0]    age, oldest_age, latency_max;

  logic readable, writable, overflows, read, write, overflow;
  logic enable, pause, start, event_port, descriptor_port, bus_push, pop;
  logic event_arrives, events_full, event_waiting, event_taken, event_done, working, idle, paused;
  logic deciding, decided, room, decisions_full, descriptors_full, decision_waiting, errs;

  logic unused_protection;
  assign unused_protection = ^pprot_i;

  assign word_addr = {paddr_i[11:2], 2'b0};

  unison_apb u_apb (
    .clk_i,
    .rst_ni,
    .psel_i,
    .penable_i,
    .pwrite_i,
    .byte_offset_i(paddr_i[1:0]),
    .pstrb_i,
    .prdata_o,
    .pready_o,
    .pslverr_o,
    .readable_i   (readable),
    .writable_i   (writable),
    .overflows_i  (overflows),
    .read_data_i  (read_data),
    .read_o       (read),
    .write_o      (write),
    .overflow_o   (overflow)
  );

  unison_regs #(
    .PARAMS({13'b0, 1'(SIDEBAND), 1'(HORIZON), 1'(RANKER), 16'(NUM_SLOTS)}),
    .DEPTHS({16'(DECISION_DEPTH), 16'(EVENT_DEPTH)})
  ) u_regs (
    .clk_i,
    .rst_ni,
    .addr_i             (word_addr),
    .write_data_i       (pwdata_i),
    .read_i             (read),
    .write_i            (write),
    .overflow_i         (overflow),
    .readable_o         (readable),
    .writable_o         (writable),
    .overflows_o        (overflows),
    .read_data_o        (read_data),
    .enable_o           (enable),
    .pause_o            (pause),
    .start_o            (start),
    .event_port_o       (event_port),
    .descriptor_port_o  (descriptor_port),
    .settings_o         (settings),
    .hazard_turn_i      (hazard_turn),
    .hazard_o           (hazard),
    .time_o             (timer),
    .push_o             (bus_push),
    .event_time_o       (staged_time),
    .event_tokens_o     (staged_tokens),
    .event_estimate_o   (staged_estimate),
    .events_full_i      (events_full),
    .events_queued_i    (12'(events_queued)),
    .pop_o              (pop),
    .decision_valid_i   (decision_waiting),
    .decision_i         (oldest),
    .decision_sequence_i(oldest_sequence),
    .decision_cycles_i  (32'(oldest_age)),
    .decisions_queued_i (12'(decisions_queued)),
    .core_idle_i        (idle),
    .core_paused_i      (paused),
    .core_error_i       (errs),
    .sram_free_i        (sram_free),
    .hbm_free_i         (hbm_free),
    .counters_i         (counters),
    .latency_max_i      (32'(latency_max)),
    .irq_o
  );

  // The sideband waits out both cycles of a bus push, so the room seen in setup is still there.
  assign event_ready_o = event_port && enable && !events_full &&
      !(psel_i && pwrite_i && paddr_i == unison_reg_pkg::RegEventPush);
  assign event_arrives = bus_push || (event_valid_i && event_ready_o);

  function automatic event_t packed_event(
      input logic [3:0] kind, input logic [15:0] slot, input logic [7:0] turn, input logic pin,
      input logic dma_busy, input logic [TokenW-1:0] tokens, input logic [31:0] estimate,
      input logic [TimeW-1:0] stamp);
    return {kind, slot, turn > 8'(LastTurn) ? LastTurn : turn[TurnW-1:0], pin, dma_busy,
            kind == EvRequest ? 32'(tokens) : estimate, stamp};
  endfunction

  assign arriving = bus_push || SIDEBAND == 0 ?
      packed_event(pwdata_i[27:24], pwdata_i[15:0], pwdata_i[23:16], pwdata_i[28],
                   pwdata_i[29] || dma_busy_i, staged_tokens, staged_estimate, staged_time) :
      packed_event(event_kind_i, event_slot_i, event_turn_i, event_pin_i,
                   dma_busy_i, event_tokens_i, event_estimate_i, timer);

  unison_fifo #(.WIDTH(EventW), .DEPTH(EVENT_DEPTH)) u_events (
    .clk_i,
    .rst_ni,
    .flush_i(start),
    .push_i (event_arrives),
    .data_i (arriving),
    .pop_i  (event_taken),
    .data_o (next_event),
    .valid_o(event_waiting),
    .full_o (events_full),
    .level_o(events_queued)
  );

  // The core takes a hazard in the cycle after it names the turn.
  logic [HazardW-1:0] hazard_q;
  always_ff @(posedge clk_i) hazard_q <= hazard;

  unison_core #(
    .NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER), .HORIZON(HORIZON), .DIVIDER_STEPS(DIVIDER_STEPS)
  ) u_core (
    .clk_i,
    .rst_ni,
    .enable_i        (enable),
    .pause_i         (pause),
    .settings_i      (settings),
    .hazard_turn_o   (hazard_turn),
    .hazard_i        (hazard_q),
    .event_valid_i   (event_waiting),
    .event_i         (next_event),
    .event_taken_o   (event_taken),
    .decision_valid_o(deciding),
    .decision_o      (decision),
    .decision_ready_i(room),
    .event_done_o    (event_done),
    .working_o       (working),
    .idle_o          (idle),
    .paused_o        (paused),
    .sram_free_o     (sram_free),
    .hbm_free_o      (hbm_free)
  );

  assign room            = !decisions_full && !descriptors_full;
  assign decided         = deciding && room;
  assign errs            = decided && decision.kind == DecError;
  assign sequence_number = 16'(counters.events_done);

  unison_fifo #(.WIDTH(DecisionW + 16 + AgeW), .DEPTH(DECISION_DEPTH)) u_decisions (
    .clk_i,
    .rst_ni,
    .flush_i(start),
    .push_i (decided),
    .data_i ({decision, sequence_number, age}),
    .pop_i  (pop),
    .data_o ({oldest, oldest_sequence, oldest_age}),
    .valid_o(decision_waiting),
    .full_o (decisions_full),
    .level_o(decisions_queued)
  );

  if (SIDEBAND != 0) begin : g_descriptors
    logic [DecisionW+15:0] descriptor;
    logic [1:0]                  unused_level;

    // Two entries let both halves of a swap out back to back, and keep desc_ready_i off the core.
    unison_fifo #(.WIDTH(DecisionW + 16), .DEPTH(2)) u_descriptors (
      .clk_i,
      .rst_ni,
      .flush_i(start),
      .push_i (decided && descriptor_port && is_descriptor(decision.kind)),
      .data_i ({decision, sequence_number}),
      .pop_i  (desc_valid_o && desc_ready_i),
      .data_o (descriptor),
      .valid_o(desc_valid_o),
      .full_o (descriptors_full),
      .level_o(unused_level)
    );

    assign {desc_kind_o, desc_slot_o, desc_tokens_o, desc_sequence_o} =
        desc_valid_o ? descriptor : '0;
  end else begin : g_no_descriptors
    logic unused_port;

    assign unused_port      = desc_ready_i ^ descriptor_port;
    assign descriptors_full = 1'b0;
    assign {desc_valid_o, desc_kind_o, desc_slot_o, desc_tokens_o, desc_sequence_o} = '0;
  end

  unison_counters #(.AGE_W(AgeW)) u_counters (
    .clk_i,
    .rst_ni,
    .clear_i         (start),
    .event_accepted_i(event_arrives),
    .event_taken_i   (event_taken),
    .event_done_i    (event_done),
    .working_i       (working),
    .stalled_i       (deciding && !room),
    .decided_i       (decided),
    .kind_i          (decision.kind),
    .tokens_i        (decision.tokens),
    .age_o           (age),
    .counters_o      (counters),
    .latency_max_o   (latency_max)
  );

endmodule
