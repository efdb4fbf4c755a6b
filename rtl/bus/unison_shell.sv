// Stops a build whose parameters are out of range. Icarus 11 can only stop the simulation.
// It is defined here because slang and Questa compile each file as a unit of its own.
`ifdef __ICARUS__
`define UNISON_REFUSE(reason) initial $fatal(1, reason);
`else
`define UNISON_REFUSE(reason) $fatal(1, reason);
`endif

// All that the two top modules share: the core, between its FIFOs, with its registers and counters.
module unison_shell
  import unison_pkg::*;
  import unison_reg_pkg::*;
#(
  parameter int NUM_SLOTS      = 64,
  parameter int RANKER         = 0,
  parameter int HORIZON        = 1,
  parameter int SIDEBAND       = 0,
  parameter int EVENT_DEPTH    = 8,
  parameter int DECISION_DEPTH = 16,
  parameter int DIVIDER_STEPS  = 2,
  parameter bit STREAM         = 1'b0,  // in unison_stream, which takes the decisions itself
  parameter int MOVES          = 0
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        psel_i,
  input  logic        penable_i,
  input  logic        pwrite_i,
  input  logic [11:0] paddr_i,
  input  logic [31:0] pwdata_i,
  input  logic [3:0]  pstrb_i,
  output logic [31:0] prdata_o,
  output logic        pready_o,
  output logic        pslverr_o,
  output logic        irq_o,

  output logic        enable_o,
  output logic        start_o,           // the core is being enabled
  output logic [63:0] capacities_o,      // HBM's, then SRAM's
  input  logic        dma_busy_i,
  input  logic        moves_waiting_i,   // on their way to the DMA engine, or in it

  input  logic        event_valid_i,
  output logic        event_ready_o,
  input  offer_t      event_i,
  input  logic        hold_i,            // as CONTROL.hold

  // Each descriptor as it is decided, and the number of the event in hand.
  output logic        describes_o,
  output decision_t   descriptor_o,
  output logic [15:0] sequence_o,
  input  logic        descriptors_full_i,

  // The decision FIFO's output, for unison_stream.
  output logic        oldest_valid_o,
  output decision_t   oldest_o,
  output logic [15:0] oldest_sequence_o,
  output logic        drained_o,
  input  logic        pop_i
);

  if (NUM_SLOTS < 2 || NUM_SLOTS > 4096) begin : g_bad_slots
    `UNISON_REFUSE("NUM_SLOTS must be from 2 to 4096")
  end
  if (((RANKER | HORIZON | SIDEBAND) & ~1) != 0) begin : g_bad_switch
    `UNISON_REFUSE("RANKER, HORIZON and SIDEBAND must be 0 or 1")
  end
  if (EVENT_DEPTH != 1 << $clog2(EVENT_DEPTH) || EVENT_DEPTH < 2 || EVENT_DEPTH > 2048 ||
      DECISION_DEPTH != 1 << $clog2(DECISION_DEPTH) || DECISION_DEPTH < 2 ||
      DECISION_DEPTH > 2048) begin : g_bad_depth
    `UNISON_REFUSE("FIFO depths must be powers of two from 2 to 2048")
  end
  if (DIVIDER_STEPS < 1 || DIVIDER_STEPS > 8) begin : g_bad_divider
    `UNISON_REFUSE("DIVIDER_STEPS must be from 1 to 8")
  end
  if (STREAM && (MOVES < 2 || MOVES > 16)) begin : g_bad_moves
    `UNISON_REFUSE("MOVES must be from 2 to 16")
  end

  // Wide enough for the longest event: a victim for every slot or 255 TIDE steps, each after a
  // search that a scan's length and a margin bound (docs/architecture.md has the exact formula).
  // A response time may span two such events, and has one more bit.
  localparam int MostSteps = NUM_SLOTS > 255 ? NUM_SLOTS : 255;
  localparam int AgeW = $clog2((MostSteps + 1) * (NUM_SLOTS + 60));

  settings_t settings;
  mode_t     mode;
  counters_t counters;
  offer_t    bus_event, port_event;
  event_t    arriving, queued, next_event;
  decision_t decision;

  logic [$clog2(EVENT_DEPTH):0]    events_queued;
  logic [$clog2(DECISION_DEPTH):0] decisions_queued;

  logic [31:0]        sram_free, hbm_free;
  logic [TimeW-1:0]   timer;
  logic [TurnW-1:0]   hazard_turn;
  logic [HazardW-1:0] hazard;
  logic [AgeW-1:0]    age, oldest_age, latency_max;
  logic [AgeW:0]      response, oldest_response, response_max;

  logic pause, hold, starts_next, bus_met_full, bus_push, bus_pop, mixed_clocks;
  logic event_arrives, events_full, event_waiting, event_taken, event_done, working, idle, paused;
  logic started, running, in_hand;
  logic deciding, room, decided, decisions_full, half_swap_q, engine_busy_q;

  unison_regs #(
    .PARAMS({7'b0, 5'(MOVES), 1'b0, 1'(SIDEBAND), 1'(HORIZON), 1'(RANKER), 16'(NUM_SLOTS)}),
    .DEPTHS({16'(DECISION_DEPTH), 16'(EVENT_DEPTH)})
  ) u_regs (
    .clk_i,
    .rst_ni,
    .psel_i,
    .penable_i,
    .pwrite_i,
    .paddr_i,
    .pwdata_i,
    .pstrb_i,
    .prdata_o,
    .pready_o,
    .pslverr_o,
    .irq_o,
    .enable_o,
    .pause_o            (pause),
    .hold_o             (hold),
    .starts_next_o      (starts_next),
    .start_o,
    .started_o          (started),
    .mode_o             (mode),
    .settings_o         (settings),
    .hazard_turn_i      (hazard_turn),
    .hazard_o           (hazard),
    .time_o             (timer),
    .push_o             (bus_push),
    .event_o            (bus_event),
    .met_full_o         (bus_met_full),
    .events_full_i      (events_full),
    .events_queued_i    (12'(events_queued)),
    .mixed_clocks_i     (mixed_clocks),
    .pop_o              (bus_pop),
    .decision_valid_i   (!STREAM && oldest_valid_o),
    .decision_i         (oldest_o),
    .decision_sequence_i(oldest_sequence_o),
    .decision_cycles_i  (32'(oldest_age)),
    .decision_response_i(32'(oldest_response)),
    .decisions_queued_i (12'(decisions_queued)),
    .core_idle_i        (idle),
    .core_paused_i      (paused),
    .core_error_i       (decided && decision.kind == unison_pkg::DecError),
    .sram_free_i        (sram_free),
    .hbm_free_i         (hbm_free),
    .counters_i         (counters),
    .latency_max_i      (32'(latency_max)),
    .response_max_i     (32'(response_max))
  );

  assign capacities_o = {settings.hbm_capacity, settings.sram_capacity};

  ////////////
  // Events //
  ////////////

  assign port_event = {event_i[OfferW-1:TimeW], STREAM && !mode.own_time ? event_i.stamp : timer};

  unison_event_entry #(.NUM_SLOTS(NUM_SLOTS)) u_entry (
    .clk_i,
    .rst_ni,
    .clear_i       (start_o),
    .full_i        (events_full),
    .one_left_i    (&events_queued[$clog2(EVENT_DEPTH)-1:0]),
    .dma_busy_i    (dma_busy_i && !mode.late_busy),
    .two_clocks_i  (!STREAM && !mode.own_time),
    .bus_selected_i(psel_i && pwrite_i && paddr_i == unison_reg_pkg::RegEventPush),
    .bus_met_full_i(bus_met_full),
    .bus_push_i    (bus_push),
    .bus_event_i   (bus_event),
    .port_open_i   (enable_o && (STREAM || mode.event_port)),
    .port_valid_i  (event_valid_i),
    .port_ready_o  (event_ready_o),
    .port_event_i  (port_event),
    .push_o        (event_arrives),
    .event_o       (arriving),
    .mixed_clocks_o(mixed_clocks)
  );

  unison_fifo #(.WIDTH(EventW), .DEPTH(EVENT_DEPTH)) u_events (
    .clk_i,
    .rst_ni,
    .flush_i(start_o),
    .hold_i (hold || hold_i),
    .push_i (event_arrives),
    .data_i (arriving),
    .pop_i  (event_taken),
    .data_o (queued),
    .valid_o(event_waiting),
    .full_o (events_full),
    .level_o(events_queued)
  );

  assign next_event = {queued.kinds, queued.slot, queued.turn, queued.pin,
                       queued.dma_busy || engine_busy_q, queued.amount, queued.stamp};

  //////////////
  // The core //
  //////////////

  // A disable waits for the second half of a swap. Only a restart overtakes it.
  assign running = enable_o || half_swap_q;
  assign room    = !decisions_full && !descriptors_full_i;
  assign decided = deciding && room && running;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {half_swap_q, engine_busy_q} <= '0;
    end else begin
      half_swap_q   <= !starts_next && (decided ? decision.kind == DecSwapOut : half_swap_q);
      engine_busy_q <= mode.late_busy && (dma_busy_i || moves_waiting_i || describes_o);
    end
  end

  unison_core #(
    .NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER), .HORIZON(HORIZON), .DIVIDER_STEPS(DIVIDER_STEPS)
  ) u_core (
    .clk_i,
    .rst_ni,
    .enable_i        (running),
    .pause_i         (pause),
    .settings_i      (settings),
    .hazard_turn_o   (hazard_turn),
    .hazard_i        (hazard),
    .event_valid_i   (event_waiting),
    .event_i         (next_event),
    .event_taken_o   (event_taken),
    .decision_valid_o(deciding),
    .decision_o      (decision),
    .decision_ready_i(room),
    .in_hand_o       (in_hand),
    .event_done_o    (event_done),
    .working_o       (working),
    .idle_o          (idle),
    .paused_o        (paused),
    .sram_free_o     (sram_free),
    .hbm_free_o      (hbm_free)
  );

  ///////////////
  // Decisions //
  ///////////////

  assign describes_o  = decided && is_descriptor(decision.kind) && (STREAM || mode.descriptor_port);
  assign descriptor_o = decision;
  assign sequence_o   = started ? 16'(counters.events_done) : '0;
  assign drained_o    = decisions_queued == '0;

  unison_fifo #(.WIDTH(DecisionW + 16 + 2 * AgeW + 1), .DEPTH(DECISION_DEPTH)) u_decisions (
    .clk_i,
    .rst_ni,
    .flush_i(start_o),
    .hold_i (1'b0),
    .push_i (decided),
    .data_i ({decision, sequence_o, age, response}),
    .pop_i  (STREAM ? pop_i : bus_pop),
    .data_o ({oldest_o, oldest_sequence_o, oldest_age, oldest_response}),
    .valid_o(oldest_valid_o),
    .full_o (decisions_full),
    .level_o(decisions_queued)
  );

  unison_counters #(.AGE_W(AgeW)) u_counters (
    .clk_i,
    .clear_i         (start_o),
    .paused_i        (paused),
    .event_accepted_i(event_arrives),
    .event_waiting_i (event_waiting),
    .event_taken_i   (event_taken),
    .in_hand_i       (in_hand),
    .event_done_i    (event_done),
    .working_i       (working),
    .stalled_i       (deciding && !room),
    .decided_i       (decided),
    .kind_i          (decision.kind),
    .tokens_i        (decision.tokens),
    .age_o           (age),
    .response_o      (response),
    .counters_o      (counters),
    .latency_max_o   (latency_max),
    .response_max_o  (response_max)
  );

  logic unused_fields;
  assign unused_fields = ^mode;

endmodule

`undef UNISON_REFUSE
