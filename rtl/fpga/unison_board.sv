// All that the boards share: reset, the UART bridge, the core and three LEDs.

module unison_board #(
  parameter int CLOCK_HZ  = 25_000_000,
  parameter int BAUD      = 1_000_000,
  parameter int NUM_SLOTS = 64,
  parameter int RANKER    = 0
) (
  input  logic       clk_i,
  input  logic       button_i,  // Resets while high. Asynchronous.
  input  logic       uart_rx_i,
  output logic       uart_tx_o,
  output logic [2:0] led_o      // From bit 0: out of reset, replying, a frame has been dropped.
);

  // Deep FIFOs let one round trip carry many events, and keep the core from stalling meanwhile.
  localparam int EventDepth = 32;
  localparam int DecisionDepth = 128;

  // These flops make the reset, so they have none: the FPGA's configuration loads their zeros.
  // The standard lets nothing else write a variable of an always_ff, so this is a plain always.
  logic [2:0] released_q;
  logic rst_n;

  initial {rst_n, released_q} = '0;
  always @(posedge clk_i) {rst_n, released_q} <= {released_q, !button_i};

  logic psel, penable, pwrite, pready, pslverr;
  logic [11:0] paddr;
  logic [31:0] pwdata, prdata;
  logic [3:0] pstrb;
  logic replying, dropped;

  unison_uart_bridge #(
    .CLOCKS_PER_BIT((CLOCK_HZ + BAUD / 2) / BAUD)
  ) u_bridge (
    .clk_i,
    .rst_ni    (rst_n),
    .uart_rx_i,
    .uart_tx_o,
    .replying_o(replying),
    .dropped_o (dropped),
    .psel_o    (psel),
    .penable_o (penable),
    .pwrite_o  (pwrite),
    .paddr_o   (paddr),
    .pwdata_o  (pwdata),
    .pstrb_o   (pstrb),
    .prdata_i  (prdata),
    .pready_i  (pready),
    .pslverr_i (pslverr)
  );

  logic unused_irq, unused_event_ready, unused_desc_valid;
  logic [3:0] unused_desc_kind;
  logic [15:0] unused_desc_slot, unused_desc_sequence;
  logic [23:0] unused_desc_tokens;

  unison #(
    .NUM_SLOTS     (NUM_SLOTS),
    .RANKER        (RANKER),
    .EVENT_DEPTH   (EventDepth),
    .DECISION_DEPTH(DecisionDepth)
  ) u_unison (
    .clk_i,
    .rst_ni          (rst_n),
    .psel_i          (psel),
    .penable_i       (penable),
    .pwrite_i        (pwrite),
    .paddr_i         (paddr),
    .pwdata_i        (pwdata),
    .pstrb_i         (pstrb),
    .pprot_i         (3'b0),
    .prdata_o        (prdata),
    .pready_o        (pready),
    .pslverr_o       (pslverr),
    .irq_o           (unused_irq),
    .dma_busy_i      (1'b0),
    .event_valid_i   (1'b0),
    .event_ready_o   (unused_event_ready),
    .event_kind_i    (4'b0),
    .event_slot_i    (16'b0),
    .event_tokens_i  (24'b0),
    .event_turn_i    (8'b0),
    .event_pin_i     (1'b0),
    .event_estimate_i(32'b0),
    .desc_valid_o    (unused_desc_valid),
    .desc_ready_i    (1'b0),
    .desc_kind_o     (unused_desc_kind),
    .desc_slot_o     (unused_desc_slot),
    .desc_tokens_o   (unused_desc_tokens),
    .desc_sequence_o (unused_desc_sequence)
  );

  always_ff @(posedge clk_i or negedge rst_n) begin
    if (!rst_n) led_o <= '0;
    else led_o <= {led_o[2] || dropped, replying, 1'b1};
  end

endmodule
