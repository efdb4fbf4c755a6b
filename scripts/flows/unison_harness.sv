// Either top with a register on every pin, as a bus bridge would give it, for place and route.
module unison_harness #(
  parameter int NUM_SLOTS      = 64,
  parameter int RANKER         = 0,
  parameter int HORIZON        = 1,
  parameter int SIDEBAND       = 0,
  parameter int EVENT_DEPTH    = 8,
  parameter int DECISION_DEPTH = 16,
  parameter int DIVIDER_STEPS  = 2,
  parameter int MOVES          = 0   // any other builds unison_stream
) (
  input  logic clk_i,
  input  logic rst_ni,
  input  logic serial_i,
  input  logic capture_i,
  output logic serial_o
);

  // The core has more pins than the package, so they are shifted in and out.
  localparam int InW = MOVES == 0 ? 142 : 194;
  localparam int OutW = MOVES == 0 ? 97 : 107;

  logic [InW-1:0]  in_q;
  logic [OutW-1:0] out, out_q;
  logic            reset_nq;

  always_ff @(posedge clk_i) begin
    reset_nq <= rst_ni;
    in_q     <= {in_q[InW-2:0], serial_i};
    out_q    <= capture_i ? out : out_q >> 1;
  end

  assign serial_o = out_q[0];

  if (MOVES == 0) begin : g_bus
    unison #(
      .NUM_SLOTS     (NUM_SLOTS),
      .RANKER        (RANKER),
      .HORIZON       (HORIZON),
      .SIDEBAND      (SIDEBAND),
      .EVENT_DEPTH   (EVENT_DEPTH),
      .DECISION_DEPTH(DECISION_DEPTH),
      .DIVIDER_STEPS (DIVIDER_STEPS)
    ) u_unison (
      .clk_i,
      .rst_ni          (reset_nq),
      .psel_i          (in_q[0]),
      .penable_i       (in_q[1]),
      .pwrite_i        (in_q[2]),
      .paddr_i         (in_q[14:3]),
      .pwdata_i        (in_q[46:15]),
      .pstrb_i         (in_q[50:47]),
      .pprot_i         (in_q[53:51]),
      .dma_busy_i      (in_q[54]),
      .event_valid_i   (in_q[55]),
      .event_kind_i    (in_q[59:56]),
      .event_slot_i    (in_q[75:60]),
      .event_tokens_i  (in_q[99:76]),
      .event_turn_i    (in_q[107:100]),
      .event_pin_i     (in_q[108]),
      .event_estimate_i(in_q[140:109]),
      .desc_ready_i    (in_q[141]),
      .prdata_o        (out[31:0]),
      .pready_o        (out[32]),
      .pslverr_o       (out[33]),
      .irq_o           (out[34]),
      .event_ready_o   (out[35]),
      .desc_valid_o    (out[36]),
      .desc_kind_o     (out[40:37]),
      .desc_slot_o     (out[56:41]),
      .desc_tokens_o   (out[80:57]),
      .desc_sequence_o (out[96:81])
    );
  end else begin : g_stream
    unison_stream #(
      .NUM_SLOTS     (NUM_SLOTS),
      .RANKER        (RANKER),
      .HORIZON       (HORIZON),
      .MOVES         (MOVES),
      .EVENT_DEPTH   (EVENT_DEPTH),
      .DECISION_DEPTH(DECISION_DEPTH),
      .DIVIDER_STEPS (DIVIDER_STEPS)
    ) u_unison (
      .clk_i,
      .rst_ni           (reset_nq),
      .psel_i           (in_q[0]),
      .penable_i        (in_q[1]),
      .pwrite_i         (in_q[2]),
      .paddr_i          (in_q[14:3]),
      .pwdata_i         (in_q[46:15]),
      .pstrb_i          (in_q[50:47]),
      .pprot_i          (in_q[53:51]),
      .dma_busy_i       (in_q[54]),
      .event_tvalid_i   (in_q[55]),
      .event_tdata_i    (in_q[183:56]),
      .done_tvalid_i    (in_q[184]),
      .done_tdata_i     (in_q[192:185]),
      .prdata_o         (out[31:0]),
      .pready_o         (out[32]),
      .pslverr_o        (out[33]),
      .irq_o            (out[34]),
      .event_tready_o   (out[35]),
      .done_tready_o    (out[36]),
      .decision_tready_i(in_q[193]),
      .decision_tvalid_o(out[37]),
      .decision_tlast_o (out[38]),
      .decision_tuser_o (out[42:39]),
      .decision_tdata_o (out[106:43])
    );
  end

endmodule
