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

  decision_t   descriptor, unused_oldest;
  logic [63:0] unused_capacities;
  logic [15:0] sequence_number, unused_sequence;
  logic        start, describes, descriptors_full, descriptor_waiting;
  logic        unused_enable, unused_valid, unused_drained, unused_protection;

  assign unused_protection = ^pprot_i;

  unison_shell #(
    .NUM_SLOTS     (NUM_SLOTS),
    .RANKER        (RANKER),
    .HORIZON       (HORIZON),
    .SIDEBAND      (SIDEBAND),
    .EVENT_DEPTH   (EVENT_DEPTH),
    .DECISION_DEPTH(DECISION_DEPTH),
    .DIVIDER_STEPS (DIVIDER_STEPS)
  ) u_shell (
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
    .enable_o          (unused_enable),
    .start_o           (start),
    .capacities_o      (unused_capacities),
    .dma_busy_i,
    .moves_waiting_i   (descriptor_waiting),
    .event_valid_i,
    .event_ready_o,
    .event_i           ({1'b0, event_pin_i, event_kind_i, event_turn_i, event_slot_i,
                         event_tokens_i, event_estimate_i, 48'b0}),
    .hold_i            (1'b0),
    .describes_o       (describes),
    .descriptor_o      (descriptor),
    .sequence_o        (sequence_number),
    .descriptors_full_i(descriptors_full),
    .oldest_valid_o    (unused_valid),
    .oldest_o          (unused_oldest),
    .oldest_sequence_o (unused_sequence),
    .drained_o         (unused_drained),
    .pop_i             (1'b0)
  );

  if (SIDEBAND != 0) begin : g_descriptors
    unison_descriptor_port u_port (
      .clk_i,
      .rst_ni,
      .flush_i   (start),
      .push_i    (describes),
      .decision_i(descriptor),
      .sequence_i(sequence_number),
      .full_o    (descriptors_full),
      .waiting_o (descriptor_waiting),
      .desc_valid_o,
      .desc_ready_i,
      .desc_kind_o,
      .desc_slot_o,
      .desc_tokens_o,
      .desc_sequence_o
    );
  end else begin : g_no_descriptors
    logic unused_port;

    assign unused_port = ^{desc_ready_i, start, describes, descriptor, sequence_number};
    assign {descriptors_full, descriptor_waiting} = '0;
    assign {desc_valid_o, desc_kind_o, desc_slot_o, desc_tokens_o, desc_sequence_o} = '0;
  end

endmodule
